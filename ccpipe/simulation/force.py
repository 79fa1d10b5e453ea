"""Every way to give a force, brought to the piecewise polynomial that the integrator takes."""

from collections.abc import Callable
from dataclasses import dataclass
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_signal, as_times
from ccpipe.errors import InputError
from ccpipe.model.approximate import approximate
from ccpipe.model.piecewise import Piecewise

Force = ArrayLike | Callable[[Any], Any] | None

SPLINE_DEGREE = 3
TOLERANCE = 1e-11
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

    def check_covers(self, start: float, end: float) -> None:
        rounding = 1e-12 * (self.end - self.start) + 4 * np.spacing(abs(self.end))
        if end > self.end + rounding:
            raise InputError(
                f"The force's last sample is at t = {self.end:g}, but the run goes past it, to "
                f"{end:g}. End the run there, or give more samples."
            )
        if start < self.start - rounding:
            raise InputError(
                f"The force's first sample is at t = {self.start:g}, but the run starts before "
                f"it, at {start:g}. Start the run there, or give more samples."
            )


def sampled_force(t: ArrayLike, samples: ArrayLike, *, hold: bool = False) -> TabulatedForce:
    """A force from its samples: a spline through them, or each one held until the next."""
    t, samples = as_times(t), as_signal("force", samples)
    if samples.size != t.size:
        past = ", so the run would go past its last sample" if samples.size < t.size else ""
        raise InputError(
            f"The force has {samples.size} samples for {t.size} times{past}. "
            "Give one for each time, or a function of time."
        )
    starts, steps = t[:-1], np.diff(t)
    if hold:
        coefficients = samples[:-1, None]
    else:
        from scipy.interpolate import make_interp_spline

        spline = make_interp_spline(t, samples, k=SPLINE_DEGREE if t.size > SPLINE_DEGREE else 1)
        taylor = [spline(starts, nu=j) * steps**j / factorial(j) for j in range(spline.k + 1)]
        coefficients = np.column_stack(taylor)
    return TabulatedForce(Piecewise(t[1:-1], starts, steps, coefficients), t[0], t[-1])


def function_force(function: Callable[[Any], Any], knots: Array) -> TabulatedForce:
    """A function of time, followed to near rounding from probes between the knots."""
    pieces = approximate(lambda t: _evaluate(function, t), knots, TOLERANCE)
    return TabulatedForce(pieces, knots[0], knots[-1])


def force_pieces(force: Force, t: Array, hold: bool) -> Piecewise:
    """The force of a run over the times t."""
    if force is None:
        return Piecewise.polynomial([0.0])
    if isinstance(force, TabulatedForce):
        force.check_covers(t[0], t[-1])
        return force.pieces
    if callable(force):
        pieces = max(MIN_PIECES, t.size - 1)
        return function_force(force, np.linspace(t[0], t[-1], pieces + 1)).pieces
    return sampled_force(t, force, hold=hold).pieces


def _evaluate(function: Callable[[Any], Any], t: Array) -> Array:
    try:
        values = np.asarray(function(t), dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != t.shape:  # It takes one time at once.
        values = np.array([function(time) for time in t.tolist()], dtype=float)
    if values.shape != t.shape:
        raise InputError("The force function must return one number for one time.")
    if not (finite := np.isfinite(values)).all():
        raise InputError(f"The force function is not finite at t = {t[~finite][0]:g}.")
    return values
