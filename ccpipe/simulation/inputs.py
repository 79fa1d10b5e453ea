"""Every way to give a force or a motion, brought to piecewise polynomials."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import factorial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_number, as_signal, as_signals, as_times, columns_of
from ccpipe.errors import InputError
from ccpipe.model.approximate import approximate
from ccpipe.model.dynamics import BASE_MOTION, TIME, Dynamics
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.system import IMPOSED, Drive, System
from ccpipe.records.record import FORCES

Force = ArrayLike | Callable[[Any], Any] | None

SPLINE_DEGREE = 3
MOTION_DEGREE = 5
"""A motion's spline is differentiated twice, which leaves a cubic."""
TOLERANCE, MOTION_TOLERANCE = 1e-11, 1e-10
MOST_PIECES = 2**20
MIN_PIECES = 4096
"""A function is probed 15 times on each piece, so a pulse of 1/35,000 of the run is found."""
_NOTHING, _CLOCK = Piecewise.polynomial([0.0]), Piecewise.polynomial([0.0, 1.0])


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
    if degree == SPLINE_DEGREE < t.size:
        return Piecewise(t[1:-1], starts, steps, _cubic_spline(steps, samples))
    from scipy.interpolate import make_interp_spline

    spline = make_interp_spline(t, samples, k=degree if t.size > degree else 1)
    taylor = [spline(starts, nu=j) * steps**j / factorial(j) for j in range(spline.k + 1)]
    return Piecewise(t[1:-1], starts, steps, np.column_stack(taylor))


def _cubic_spline(h: Array, y: Array) -> Array:
    """The coefficients on each step h of the not-a-knot spline, from its slopes (de Boor, 1978).

    A fit of a delay joins its input thousands of times, and SciPy's splines take 6 times as long.
    """
    from scipy.linalg.lapack import dgtsv

    rises = np.diff(y)
    chords, first, last = rises / h, h[0] + h[1], h[-1] + h[-2]
    ends = (
        ((h[0] + 2 * first) * h[1] * chords[0] + h[0] ** 2 * chords[1]) / first,
        ((h[-1] + 2 * last) * h[-2] * chords[-1] + h[-1] ** 2 * chords[-2]) / last,
    )
    right = np.concatenate([ends[:1], 3 * (h[1:] * chords[:-1] + h[:-1] * chords[1:]), ends[1:]])
    diagonal = np.concatenate([h[1:2], 2 * (h[:-1] + h[1:]), h[-2:-1]])
    slopes = dgtsv(np.append(h[1:], last), diagonal, np.append(first, h[:-1]), right)[3]
    left, right = slopes[:-1] * h, slopes[1:] * h
    return np.column_stack([y[:-1], left, 3 * rises - 2 * left - right, left + right - 2 * rises])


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
    forces: Mapping[str, Piecewise]
    """The forces and the further inputs, by name."""
    movement: Movement | None = None

    @property
    def by_name(self) -> dict[str, Piecewise]:
        names = IMPOSED if self.drive == "imposed" else BASE_MOTION
        return {TIME: _CLOCK, **dict(zip(names, self.movement or (), strict=False)), **self.forces}

    def functions(self, system: System) -> list[Piecewise]:
        """In the order of a system's inputs. One that is not given is 0."""
        given = self.by_name
        return [given.get(name, _NOTHING) for name in system.inputs]

    def at(self, system: System, t: Array) -> dict[str, Array]:
        pairs = zip(system.inputs, self.functions(system), strict=True)
        return {name: each.limit(t, from_above=True) for name, each in pairs}

    def imposed_states(self, dynamics: Dynamics) -> int:
        """How many of the first states follow from an imposed motion."""
        return next(iter(dynamics.orders.values())) if self.drive == "imposed" else 0

    def base_at(self, t: Array) -> Array:
        """Rows of the base's x, v and ẍ, which a sensor reads beside the coordinates."""
        return self.movement.at(t) if self.movement and self.drive == "base" else np.zeros((3, 1))


def forces_of(
    dynamics: Dynamics, t: Array, force: Force, inputs: Mapping[str, Force] | None, hold: bool
) -> dict[str, Piecewise]:
    """Several forces are columns of samples, or a list of functions. Any left out are 0."""
    forces: list[Any] = [force]
    if isinstance(force, list | tuple) and any(map(callable, force)):
        forces = list(force)
    elif not (force is None or callable(force)):
        forces = list(columns_of(as_signals("force", force)).T)
    taken = max(n for n, name in enumerate(FORCES, start=1) if name in dynamics.inputs)
    if len(forces) > taken:
        raise InputError(f"{len(forces)} forces are given, but the model takes {taken}.")
    found = {name: force_pieces(each, t, hold) for name, each in zip(FORCES, forces, strict=False)}
    for name, each in checked_inputs(dynamics, inputs or {}).items():
        steady = not callable(each) and np.ndim(each) == 0
        samples = np.full(t.size, as_number(name, each)) if steady else each
        found[name] = force_pieces(samples, t, hold or steady, f"input {name}")
    return found


def checked_inputs(dynamics: Dynamics, given: Mapping[str, Any]) -> Mapping[str, Any]:
    wanted = dynamics.measured_inputs
    if lacking := [name for name in wanted if name not in given]:
        raise InputError(
            f"The equations take the input {lacking[0]}, which is not given. Give it, as in "
            f"--input {lacking[0]}=COLUMN or inputs={{{lacking[0]!r}: samples}}."
        )
    if unused := [name for name in given if name not in wanted]:
        raise InputError(
            f"The input {unused[0]} is given, but no equation uses it. The model's further inputs "
            f"are: {', '.join(wanted) or 'none'}; and its numbers: "
            f"{', '.join(dynamics.numbers) or 'none'}."
        )
    return given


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
        return _NOTHING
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
