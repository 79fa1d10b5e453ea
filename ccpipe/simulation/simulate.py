"""Run a model on the compiled integrator."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_number, as_times, rms
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.simulation.force import Force, force_pieces
from ccpipe.simulation.integrator import TAPE_COLUMNS, Equation, integrate

Status = Literal["ok", "diverged", "step_limit"]


@dataclass(frozen=True, eq=False)
class Run:
    """A simulated trajectory. If the status is not "ok", x and v are NaN from where it ended."""

    t: Array
    x: Array
    v: Array
    status: Status
    excursion: float
    """How far it left the training ranges, as a share of their width; 0 if it stayed inside."""

    def rmse(self, x: Array) -> float:
        """The error against a true position; infinite for a run that did not finish."""
        return rms(self.x - x) if self.status == "ok" else np.inf


def simulate(
    model: Model,
    t: ArrayLike,
    force: Force = None,
    x0: float = 0.0,
    v0: float = 0.0,
    *,
    tolerance: float = 1e-10,
    max_steps: int = 1_000_000,
) -> Run:
    """Run from (x0, v0) at t[0]. `force` is samples at t, a function of time, or None.

    `tolerance` bounds a step's error relative to the training ranges, so it has no unit.
    The run may take `max_steps`, and 2,000 more for each sample that it reaches.
    """
    t = as_times(t)
    # Time is counted from the start, where floating point resolves it best.
    drive = force_table(force_pieces(force, t, model.held_force), start=t[0])
    states = np.full((2, t.size), np.nan)
    code, _ = integrate(
        equation_of(model, drive),
        t - t[0],
        as_number("x0", x0),
        as_number("v0", v0),
        as_number("tolerance", tolerance, positive=True),
        int(max_steps),
        states,
        np.empty((0, TAPE_COLUMNS)),
    )
    x, v = states
    return Run(t, x, v, get_args(Status)[code], model.excursion(x, v))


def acceleration(model: Model, x: Array, v: Array, force: Array) -> Array:
    """ẍ along a run. At rest on a jump in the friction, it is zero until one side gives way."""
    up, down = (
        force
        - sum(
            model.curve(t).pieces.limit(t.argument_at(x, v), from_above=side) * t.factor_at(v)
            for t in model.terms
        )
        for side in (True, False)
    )
    return (np.maximum(up, 0) + np.minimum(down, 0)) / model.mass


def force_table(force: Piecewise, start: float) -> Array:
    return _table(force, force.degree, start)


def equation_of(model: Model, force: Array, far: float = 1e6) -> Equation:
    curves = [model.curve(term).pieces for term in model.terms]
    degree = max(curve.degree for curve in curves)
    ends = np.cumsum([curve.origins.size for curve in curves])
    terms = [
        (end - curve.origins.size, end - 1, term.argument == "v", term.times_velocity)
        for term, curve, end in zip(model.terms, curves, ends, strict=True)
    ]
    return Equation(
        mass=float(model.mass),
        terms=np.array(terms, dtype=np.int64),
        curves=np.concatenate([_table(curve, degree) for curve in curves]),
        force=force,
        x_middle=model.x_range.middle,
        x_scale=model.x_range.width / 2,
        v_scale=float(np.abs(model.v_range).max()),
        far=far,
    )


def _table(function: Piecewise, degree: int, zero: float = 0.0) -> Array:
    ends = np.append(function.breaks, np.inf)
    columns = [ends - zero, function.origins - zero, 1 / function.scales, function.padded(degree)]
    return np.ascontiguousarray(np.column_stack(columns))
