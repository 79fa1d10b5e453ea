"""Score a model by a free run against a record."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.errors import InputError
from ccpipe.model.model import Model
from ccpipe.records.record import Record
from ccpipe.simulation.force import TabulatedForce, sampled_force
from ccpipe.simulation.simulate import Run, acceleration, simulate

INIT_SAMPLES = 50
_MISSED = 1e3
"""The scaled error that stands for a sample which a trial run did not reach."""
_MARGIN = 24
"""Samples beyond which a spline's end has no effect."""


@dataclass(frozen=True, eq=False)
class Validation:
    rmse: float
    """Of the measured signal, in its unit. Infinite if the run did not finish."""
    nrmse: float
    """The RMSE over the standard deviation of the scored samples."""
    run: Run
    predicted: Array
    """The run's value of the record's measured signal, at each time."""


def validate(model: Model, record: Record, init_samples: int = INIT_SAMPLES) -> Validation:
    """Fit the start on the first samples, run free, and score on the rest."""
    known = ~np.isnan(record.signal)
    if init_samples < 2 or min(known[:init_samples].sum(), known[init_samples:].sum()) < 2:
        raise InputError(
            f"{record.name}: --init-samples is {init_samples}, but it must take at least 2 and "
            f"leave some of the record's {known.sum()} samples to score."
        )
    start = _fit_start(model, record[: init_samples + _MARGIN], init_samples)
    return run_from(model, record, start, skip=init_samples)


def run_from(
    model: Model, record: Record, start: Array, bias: float | None = None, skip: int = 0
) -> Validation:
    """Run under the record's force, and score all but the first `skip` samples.

    A sensor of velocity or acceleration has a `bias`, which by default is the mean difference.
    """
    force = _force_of(record, model)
    run = simulate(model, record.t, force, *start, tolerance=1e-9)
    predicted = _signal(model, run, record, force)
    if bias is None:
        bias = 0.0 if record.measured == "x" else _mean(record.signal - predicted)
    scored = np.flatnonzero(~np.isnan(record.signal[skip:])) + skip
    rmse = rms((predicted + bias - record.signal)[scored]) if run.status == "ok" else np.inf
    spread = float(np.std(record.signal[scored]))
    return Validation(rmse, rmse / spread if spread else np.inf, run, predicted + bias)


def _fit_start(model: Model, early: Record, samples: int) -> Array:
    from scipy.optimize import least_squares  # Slow to import, and a known start needs none.

    force, early = _force_of(early, model), early[:samples]
    units = np.array([model.x_range.width, model.v_range.width])
    unit = {"x": units[0], "v": units[1], "a": units[1] ** 2 / units[0]}[early.measured]
    known = ~np.isnan(early.signal)

    def miss(start: Array) -> Array:
        run = simulate(model, early.t, force, *start, max_steps=0)
        error = (_signal(model, run, early, force) - early.signal)[known] / unit
        # So few samples cannot tell a bias from a start, so a bias still costs a little.
        error -= 0.0 if early.measured == "x" else 0.99 * _mean(error)
        return np.nan_to_num(error, nan=_MISSED)

    guess = min(_guesses(model, early[known]), key=lambda start: float(np.sum(miss(start) ** 2)))
    fitted = least_squares(
        lambda change: miss(guess + units * (change - 1)), np.ones(2), diff_step=1e-6, gtol=1e-14
    )
    return guess + units * (fitted.x - 1)


def _guesses(model: Model, early: Record) -> Array:
    t, x = early.t, early.x
    if x is None:
        return np.array(list(product(model.x_range.grid(7), model.v_range.grid(7))))
    # One guess of the velocity suits coarse samples, and the other noisy ones.
    slopes = [(x[n] - x[0]) / (t[n] - t[0]) for n in (1, t.size // 2)]
    measured = [] if early.v is None or np.isnan(early.v[0]) else [early.v[0]]
    return np.array([(x[0], v) for v in slopes + measured])


def _force_of(record: Record, model: Model) -> TabulatedForce:
    force = np.zeros(len(record)) if record.force is None else record.force
    if (known := ~np.isnan(force)).sum() < 2:
        raise InputError(f"{record.name}: the force has no samples at the start. Give --window.")
    if np.ptp(force[known]) == 0:
        return sampled_force(record.t[[0, -1]], force[known][:2])
    bridged = np.interp(record.t, record.t[known], force[known])
    return sampled_force(record.t, bridged, hold=model.held_force)


def _signal(model: Model, run: Run, record: Record, force: TabulatedForce) -> Array:
    if record.measured == "a":
        return acceleration(model, run.x, run.v, force(run.t))
    return run.x if record.measured == "x" else run.v


def _mean(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if finite.size else 0.0
