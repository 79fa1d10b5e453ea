"""Score a model by a free run against a record."""

from dataclasses import dataclass

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.model import Model
from ccpipe.records.record import Record
from ccpipe.simulation.force import sampled_force
from ccpipe.simulation.simulate import Run, simulate

INIT_SAMPLES = 50
_MISSED = 1e3
"""The scaled error that stands for a sample which a trial run did not reach."""


@dataclass(frozen=True, eq=False)
class Validation:
    rmse: float
    """Of x, in its unit. Infinite if the run did not finish."""
    nrmse: float
    """The RMSE over the standard deviation of the scored samples."""
    run: Run
    predicted: Array
    """The run's value of the record's measured signal, at each time."""


def validate(model: Model, record: Record, init_samples: int = INIT_SAMPLES) -> Validation:
    """Fit the start on the first samples, run free, and score on the rest."""
    if not 2 <= init_samples <= len(record) - 2:
        raise InputError(
            f"{record.name}: --init-samples is {init_samples}, but it must be at least 2 and "
            f"leave some of the record's {len(record)} samples to score."
        )
    return _score(free_run(model, record, init_samples), record, skip=init_samples)


def replay(model: Model, record: Record) -> Validation:
    """A free run scored over the whole record."""
    init_samples = min(INIT_SAMPLES, max(len(record) // 4, 2))
    return _score(free_run(model, record, init_samples), record, skip=0)


def free_run(model: Model, record: Record, init_samples: int) -> Run:
    """Simulate under the record's force, from the start that best explains its first samples."""
    from scipy.optimize import least_squares  # Slow to import, and a known start needs none.

    t, x = record.t[:init_samples], record.signal[:init_samples]
    force = None if record.force is None else sampled_force(record.t, record.force)
    # The first samples' own spline, with a margin for its end effects, keeps the trials short.
    early = record[: init_samples + 16]
    early_force = None if early.force is None else sampled_force(early.t, early.force)
    units = np.array([model.x_range.width, model.v_range.width])

    def miss(start: Array) -> Array:
        run = simulate(model, t, early_force, *start, max_steps=0)
        return np.nan_to_num((run.x - x) / units[0], nan=_MISSED)

    # Two guesses of the velocity: one suits coarse samples and the other noisy ones.
    guesses = [np.array([x[0], (x[n] - x[0]) / (t[n] - t[0])]) for n in (1, t.size // 2)]
    if record.v is not None:
        guesses.append(np.array([x[0], record.v[0]]))
    guess = min(guesses, key=lambda start: float(np.sum(miss(start) ** 2)))
    fitted = least_squares(
        lambda change: miss(guess + units * (change - 1)), np.ones(2), diff_step=1e-6, gtol=1e-14
    )
    return simulate(model, record.t, force, *(guess + units * (fitted.x - 1)))


def _score(run: Run, record: Record, skip: int) -> Validation:
    rmse, spread = run.rmse(record.signal, skip), float(np.std(record.signal[skip:]))
    return Validation(rmse, rmse / spread if spread else np.inf, run, run.x)
