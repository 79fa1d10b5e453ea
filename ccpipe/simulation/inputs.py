"""Every way to give a force or a motion, brought to piecewise polynomials."""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_signal, as_times
from ccpipe.errors import InputError
from ccpipe.model.approximate import approximate
from ccpipe.model.model import Drive
from ccpipe.model.piecewise import Piecewise

Force = ArrayLike | Callable[[Any], Any] | None

SPLINE_DEGREE = 3
MOTION_DEGREE = 5
"""A motion's spline is differentiated twice, which leaves a cubic."""
TOLERANCE, MOTION_TOLERANCE = 1e-11, 1e-10
MOST_PIECES = 2**20
MIN_PIECES = 4096
"""A function is probed 15 times on each piece, so a pulse of 1/35,000 of the run is found."""


@dataclass(frozen=True)
class TabulatedForce:
    """A force that is known from one time to another."""

    pieces: Piecewise
    start: float
    end: float

    def __call__(self, t: ArrayLike) -> Array:
        t = np.asarray(t, dtype=float)
        self.check_covers(t.min(), t.max())
        return self.pieces.limit(t, from_above=True)

    def check_covers(self, start: float, end: float, name: str = "force") -> None:
        rounding = 1e-12 * (self.end - self.start) + 4 * np.spacing(abs(self.end))
        if end > self.end + rounding:
            raise InputError(
                f"The {name}'s last sample is at t = {self.end:g}, but the run goes past it, to "
                f"{end:g}. End the run there, or give more samples."
            )
        if start < self.start - rounding:
            raise InputError(
                f"The {name}'s first sample is at t = {self.start:g}, but the run starts before "
                f"it, at {start:g}. Start the run there, or give more samples."
            )


def sampled_force(t: ArrayLike, samples: ArrayLike, *, hold: bool = False) -> TabulatedForce:
    """A force from its samples: a spline through them, or each one held until the next."""
    t = as_times(t)
    return TabulatedForce(_joined("force", t, samples, 0 if hold else SPLINE_DEGREE), t[0], t[-1])


def sampled_motion(t: Array, samples: Array) -> TabulatedForce:
    """A position from its samples, for a run on other times."""
    return TabulatedForce(_joined("motion", t, samples, MOTION_DEGREE), t[0], t[-1])


def _joined(name: str, t: Array, samples: ArrayLike, degree: int) -> Piecewise:
    """A spline with a break at each sample."""
    samples = as_signal(name, samples)
    if samples.size != t.size:
        past = ", so the run would go past its last sample" if samples.size < t.size else ""
        raise InputError(
            f"The {name} has {samples.size} samples for {t.size} times{past}. "
            "Give one for each time, or a function of time."
        )
    starts, steps = t[:-1], np.diff(t)
    if not degree:
        return Piecewise(t[1:-1], starts, steps, samples[:-1, None])
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(t, samples, k=degree if t.size > degree else 1)
    taylor = [spline(starts, nu=j) * steps**j / factorial(j) for j in range(spline.k + 1)]
    return Piecewise(t[1:-1], starts, steps, np.column_stack(taylor))


class Movement(NamedTuple):
    """A motion that is given: of a base, or imposed on a part."""

    x: Piecewise
    v: Piecewise
    a: Piecewise

    @classmethod
    def of_position(cls, name: str, given: Force, t: Array) -> "Movement":
        """From samples at t, or from a function, which is sampled closely."""
        if isinstance(given, TabulatedForce) and given.pieces.degree:
            x = force_pieces(given, t, hold=False, name=name)
        elif callable(given):
            x = _followed(name, given, t)
        else:
            x = _joined(name, t, [] if given is None else given, MOTION_DEGREE)
        return cls(x, x.slope(), x.slope().slope())

    @classmethod
    def of_acceleration(cls, name: str, given: Force, t: Array) -> "Movement":
        """From rest at zero."""
        a = force_pieces(given, t, hold=False, name=name)
        v = a.integral(t[0])
        return cls(v.integral(t[0]), v, a)

    def at(self, t: Array) -> Array:
        """Rows of x, v and ẍ."""
        return np.array([each.limit(t, from_above=True) for each in self])


class Loading(NamedTuple):
    """All that moves a rig in one run."""

    drive: Drive
    force: Piecewise
    movement: Movement | None = None

    @property
    def functions(self) -> list[Piecewise]:
        """In the order of an equation's inputs."""
        return [self.force, *(self.movement or ())]


def base_movement(position: Force, acceleration: Force, t: Array) -> Movement | None:
    if position is not None and acceleration is not None:
        raise InputError("Give the base's position or its acceleration, not both.")
    if acceleration is not None:
        return Movement.of_acceleration("base acceleration", acceleration, t)
    return None if position is None else Movement.of_position("base", position, t)


def _followed(name: str, function: Callable[[Any], Any], t: Array) -> Piecewise:
    """A spline through ever closer samples. Separate pieces would lose the impulse at a corner."""
    pieces = max(MIN_PIECES, t.size - 1)
    while True:
        knots = np.linspace(t[0], t[-1], pieces + 1)
        samples = _evaluate(function, knots, name)
        spline, between = (
            _joined(name, knots, samples, MOTION_DEGREE),
            knots[:-1] + 0.382 * np.diff(knots),
        )
        # A corner or a step spoils a few pieces however short they are.
        miss = np.quantile(np.abs(spline(between) - _evaluate(function, between, name)), 0.99)
        if miss <= MOTION_TOLERANCE * np.abs(samples).max() * (1 if pieces < MOST_PIECES else 1e5):
            return spline
        if pieces >= MOST_PIECES:
            raise InputError(
                f"The {name} function is too fast or rough to follow. Give its samples."
            )
        pieces *= 2


def function_force(
    function: Callable[[Any], Any], knots: Array, name: str = "force"
) -> TabulatedForce:
    """A function of time, followed to near rounding from probes between the knots."""
    pieces = approximate(lambda t: _evaluate(function, t, name), knots, TOLERANCE)
    return TabulatedForce(pieces, knots[0], knots[-1])


def force_pieces(force: Force, t: Array, hold: bool, name: str = "force") -> Piecewise:
    """The force of a run over the times t."""
    if force is None:
        return Piecewise.polynomial([0.0])
    if isinstance(force, TabulatedForce):
        force.check_covers(t[0], t[-1], name)
        return force.pieces
    if callable(force):
        pieces = max(MIN_PIECES, t.size - 1)
        return function_force(force, np.linspace(t[0], t[-1], pieces + 1), name).pieces
    return _joined(name, t, force, 0 if hold else SPLINE_DEGREE)


def _evaluate(function: Callable[[Any], Any], t: Array, name: str) -> Array:
    try:
        values = np.asarray(function(t), dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != t.shape:  # It takes one time at once.
        values = np.array([function(time) for time in t.tolist()], dtype=float)
    if values.shape != t.shape:
        raise InputError(f"The {name} function must return one number for one time.")
    if not (finite := np.isfinite(values)).all():
        raise InputError(f"The {name} function is not finite at t = {t[~finite][0]:g}.")
    return values
