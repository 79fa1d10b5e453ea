"""Score a model by a free run against a record."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array, rms
from ccpipe.errors import InputError
from ccpipe.estimation.descent import descend
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, scales_of
from ccpipe.estimation.structure import Finished
from ccpipe.estimation.track import Track
from ccpipe.model.conditioned import ConditionedModel
from ccpipe.model.instrument import Instrument
from ccpipe.model.model import Model
from ccpipe.preparation.base import base_position
from ccpipe.preparation.excerpt import SAMPLES_A_PERIOD
from ccpipe.preparation.prepare import with_smooth_motion
from ccpipe.records.record import NAMES, Record
from ccpipe.records.spectrum import dominant_period
from ccpipe.simulation.conditioned import conditions_along, run_through
from ccpipe.simulation.one_mass import run_under
from ccpipe.simulation.run import Run
from ccpipe.simulation.tables import FAR_OUT

INIT_SAMPLES = 50
MARGIN = 24
"""Samples beyond which a spline's end has no effect."""
_MOST_SAMPLES = 4000
TOLERANCE = 1e-9
_CLOSELY: dict[str, Any] = {"enough": 1e-3, "steps": 30}
_HIDDEN_GUESSES = np.linspace(-1, 1, 9)
BIAS_COST = 1e-4
"""So few samples cannot tell a bias from a start, so a bias costs this share of a misfit."""


@dataclass(frozen=True, eq=False)
class Validation:
    rmse: float
    """Of the measured signal, in its unit. Infinite if the run did not finish."""
    nrmse: float
    """The RMSE over the standard deviation of the scored samples."""
    run: Run
    predicted: Array
    """The run's value of the record's measured signal. Several sensors have a column each."""
    instruments: Sequence[Instrument] = ()
    """The flaws that were taken out of the record before it was scored."""


def free_run(model: Model, record: Record, init_samples: int = INIT_SAMPLES) -> Validation:
    """Fit the start, hidden states too, on the first samples; run free; and score on the rest.

    Under imposed motion the force is scored. Only the hidden start is then unknown, and since play
    shows nothing of it until it closes, it is fitted to the record at large.
    """
    if record.is_multichannel:
        raise InputError(
            f"{record.name} has several sensors or forces, but the model has one. Give one column."
        )
    record = as_driven(model, record)
    check_init_samples(record, ~np.isnan(record.signal), init_samples)
    record = with_smooth_motion(record)
    early = _thinned(record) if record.imposed else record
    start = _fit_start(model, early, len(early) if record.imposed else init_samples)
    return run_from(model, record, start, skip=init_samples)


def changing_run(model: ConditionedModel, record: Record, init_samples: int) -> Validation:
    """The same, while the record's conditions change."""
    along = conditions_along(model, record.t, record.conditions)
    record = with_smooth_motion(as_driven(model, replace(record, conditions={})))
    check_init_samples(record, ~np.isnan(record.signal), init_samples)
    start = _fit_start(model.bare_at(along[:, :init_samples].mean(axis=1)), record, init_samples)
    loading = Track(record, 1.0).loading(model.held_force)
    run = run_through(model, record.t, along, loading, start, TOLERANCE)
    return _scored(record, run, None, init_samples)


def check_init_samples(record: Record, known: NDArray[np.bool_], init_samples: int) -> None:
    if init_samples < 2 or min(known[:init_samples].sum(), known[init_samples:].sum()) < 2:
        raise InputError(
            f"{record.name}: --init-samples is {init_samples}, but it must take at least 2 and "
            f"leave some of the record's {known.sum()} samples to score."
        )


def as_driven(model: Model, record: Record) -> Record:
    """Imposed if the model's motion was, and with the blanks in its inputs bridged."""
    return _without_blank_inputs(
        replace(record, imposed=record.imposed or model.drive == "imposed")
    )


def run_from(
    model: Model, record: Record, start: Array, bias: float | None = None, skip: int = 0
) -> Validation:
    """Run under the record's inputs, and score all but the first `skip` samples.

    A signal with no origin of its own has a `bias`, which by default is the mean difference.
    """
    loading = Track(record, 1.0).loading(model.held_force)
    return _scored(record, run_under(model, record.t, loading, start, TOLERANCE), bias, skip)


def _scored(record: Record, run: Run, bias: float | None, skip: int) -> Validation:
    predicted = getattr(run, record.measured)
    if bias is None:
        bias = 0.0 if record.has_origin else _mean(record.signal - predicted)
    scored = np.flatnonzero(~np.isnan(record.signal[skip:])) + skip
    rmse = rms((predicted + bias - record.signal)[scored]) if run.status == "ok" else np.inf
    spread = float(np.std(record.signal[scored]))
    return Validation(rmse, rmse / spread if spread else np.inf, run, predicted + bias)


def _thinned(record: Record) -> Record:
    """Its first samples, or a dense record's every so many, up to a number that fits quickly."""
    swing = dominant_period(record.channels["x"])
    step = int(np.clip(len(record) / _MOST_SAMPLES + 1, 1, max(swing / SAMPLES_A_PERIOD, 1)))
    return record[::step][:_MOST_SAMPLES]


def _fit_start(model: Model, record: Record, samples: int) -> Array:
    if record.imposed and not model.memory:
        return np.empty(0)
    # The drift of an integrated base is found from the whole record.
    whole = {"base": base_position(record), "base_acceleration": None} if record.has_base else {}
    early = record.with_channels(whole)[: samples + MARGIN]
    weights = np.isfinite(early.signal) & (np.arange(len(early)) < samples)
    track = Track(early, float(np.nanstd(record.signal)) or 1.0)
    objective = SimulationError(
        [track], len(early), [weights.astype(float)], TOLERANCE, TOLERANCE, FAR_OUT
    )
    structure = objective.with_biases(Finished.of(model))
    structure = replace(structure, precisions={"bias 0": BIAS_COST * samples / track.unit**2})

    def attempt(start: Array) -> Estimate:
        estimate = objective.attempt(structure, start[None])
        if not track.has_bias:
            return estimate
        bias = -track.unit * np.mean(estimate.residual[weights])
        return objective.attempt(structure.with_values({"bias 0": bias}), start[None])

    def best_of(estimates: Iterable[Estimate]) -> Estimate:
        """Of starts that the samples cannot tell apart, the first."""
        first, *others = estimates
        best = min(others, key=lambda each: each.cost, default=first)
        return best if best.cost * (1 + 1 / samples) < first.cost else first

    relaxed = np.zeros(len(model.memory))
    guesses = (attempt(np.append(each, relaxed)) for each in _guesses(model, track, samples))
    best = descend(best_of(guesses), **_CLOSELY)
    # A slider forgets its start once it slips, which leaves flats that no slope leads out of.
    for place in range(-len(model.memory), 0):
        starts = np.tile(best.starts[0], (_HIDDEN_GUESSES.size, 1))
        starts[:, place] = _HIDDEN_GUESSES
        likely = sorted(map(attempt, starts), key=lambda each: each.cost)[:2]
        best = best_of([best, *(descend(each, **_CLOSELY) for each in likely)])
    return best.starts[0] * scales_of(best)


def _guesses(model: Model, track: Track, samples: int) -> Array:
    """Of x and v, relative to any base."""
    if track.drive == "imposed":
        return np.empty((1, 0))
    if track.record.x is None:
        return np.array(list(product(model.x_range.grid(7), model.v_range.grid(7))))
    relative = track.record.signal - track.carried
    known = np.flatnonzero(~np.isnan(relative[:samples]))
    t, x, v = track.t[known], relative[known], track.record.v
    # One guess of the velocity suits coarse samples, and the other noisy ones.
    slopes = [(x[n] - x[0]) / (t[n] - t[0]) for n in (1, t.size // 2)]
    measured = [] if v is None or np.isnan(v[0]) else [v[0] - track.given[1, 0]]
    return np.array([(x[0], each) for each in slopes + measured])


def _without_blank_inputs(record: Record) -> Record:
    filled = {}
    for channel, values in record.inputs.items():
        if (known := ~np.isnan(values)).sum() < 2:
            raise InputError(
                f"{record.name}: the {NAMES[channel]} has no samples. Check its column."
            )
        filled[channel] = np.interp(record.t, record.t[known], values[known])
    return record.with_channels(filled)


def _mean(values: Array) -> float:
    finite = values[np.isfinite(values)]
    return float(finite.mean()) if finite.size else 0.0
