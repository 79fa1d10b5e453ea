"""Score a model by a free run against a record."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ccpipe.arrays import Array, columns_of, rms, squeezed
from ccpipe.assessment.start import TOLERANCE, fitted_start
from ccpipe.errors import InputError
from ccpipe.estimation.experiment import Experiment
from ccpipe.model.conditioned import bare_at
from ccpipe.model.instrument import Instrument
from ccpipe.model.model import Model
from ccpipe.preparation.excerpt import SAMPLES_A_PERIOD
from ccpipe.preparation.prepare import with_smooth_motion
from ccpipe.records.record import MOTIONS, Record, channel_name
from ccpipe.records.sensors import channels_of, drives_of, sensors_of, with_drives
from ccpipe.records.spectrum import dominant_period
from ccpipe.simulation.conditioned import conditions_along, run_through
from ccpipe.simulation.inputs import checked_inputs
from ccpipe.simulation.run import Run
from ccpipe.simulation.running import run_under

INIT_SAMPLES = 50
_MOST_SAMPLES = 4000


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

    @property
    def status(self) -> str:
        return self.run.status

    @property
    def excursion(self) -> float:
        return self.run.excursion


def free_run(model: Model, record: Record, init_samples: int = INIT_SAMPLES) -> Validation:
    """Fit the start, hidden states too, on the first samples; run free; and score on the rest.

    Under imposed motion the force is scored. Only the hidden start is then unknown, and since play
    shows nothing of it until it closes, it is fitted to the record at large. A campaign's model
    follows the record's conditions.
    """
    along = conditions_along(model, record.t, record.conditions) if model.conditions else None
    record = as_sensed(model, replace(record, conditions={}) if model.conditions else record)
    _check_init_samples(model, record, init_samples)
    record = with_smooth_motion(record)
    early, samples = record, init_samples
    if record.imposed:
        samples = len(early := _thinned(record))
    first = model if along is None else bare_at(model, along[:, :init_samples].mean(axis=1))
    start = fitted_start(first, early, samples)
    if along is None:
        return run_from(model, record, start, skip=init_samples)
    loading = _experiment(model, record).loading(model.held_force)
    run = run_through(model, record.t, along, loading, start, TOLERANCE)
    return _scored(model, record, run, None, init_samples)


def _check_init_samples(model: Model, record: Record, init_samples: int) -> None:
    known = np.any([np.isfinite(each.signal) for each in sensed(model, record)], axis=0)
    if init_samples < 2 or min(known[:init_samples].sum(), known[init_samples:].sum()) < 2:
        raise InputError(
            f"{record.name}: --init-samples is {init_samples}, but it must take at least 2 and "
            f"leave some of the record's {known.sum()} samples to score."
        )


def sensed(model: Model, record: Record) -> list[Record]:
    """The record as each of the model's sensors gave it."""
    return channels_of(record, apart=len(model.sensors) > 1)


def _experiment(model: Model, record: Record) -> Experiment:
    return Experiment.of(record, apart=len(model.sensors) > 1)


def as_sensed(model: Model, record: Record) -> Record:
    """With the channels of the model's sensors, driven as the model was, with no blank input."""
    checked_inputs(model.dynamics, record.inputs)
    if model.drive == "imposed" and not record.imposed:
        record = replace(record, imposed=True)
    wanted, given = [s.motion for s in model.sensors], [s.motion for s in sensors_of(record)]
    # One mass is scored on the first of x, v and a. Any other model keeps to its sensors' kinds.
    if len(given) != len(wanted) and (record.is_multichannel or not model.is_one_mass):
        if [motion for motion in given if motion in wanted] != wanted:
            names = ", ".join(f"{each.name!r} ({MOTIONS[each.motion]})" for each in model.sensors)
            raise InputError(
                f"{record.name} has {len(given)} sensor(s), but the model has {len(wanted)}: "
                f"{names}. Give a column for each, in that order."
            )
        record = record.with_channels(dict.fromkeys({*given} - {*wanted}))
    filled = {}
    for channel, values in drives_of(record).items():
        if channel[5:].isdecimal() and channel not in model.dynamics.inputs:
            raise InputError(f"{record.name} has several forces, but the model takes no {channel}.")
        if (known := ~np.isnan(values)).sum() < 2:
            raise InputError(
                f"{record.name}: the {channel_name(channel)} has no samples. Check its column."
            )
        filled[channel] = np.interp(record.t, record.t[known], values[known])
    return with_drives(record, filled)


def run_from(
    model: Model,
    record: Record,
    start: Sequence[float] | Array,
    biases: Sequence[float] | None = None,
    skip: int = 0,
) -> Validation:
    """Run under the record's inputs, and score all but the first `skip` samples.

    A signal with no origin of its own has a bias, which by default is the mean difference.
    """
    loading = _experiment(model, record).loading(model.held_force)
    run = run_under(model, record.t, loading, np.asarray(start, dtype=float), TOLERANCE)
    return _scored(model, record, run, biases, skip)


def by_sensor(
    model: Model, record: Record, replay: Validation
) -> Iterator[tuple[Record, Validation]]:
    """A record and its run, as each sensor alone would have given them."""
    for n, channel in enumerate(sensed(model, record)):
        x, v, a = (columns_of(getattr(replay.run, motion))[:, n] for motion in MOTIONS)
        run, predicted = replace(replay.run, x=x, v=v, a=a), columns_of(replay.predicted)[:, [n]]
        yield channel, _compared(run, predicted, channel.signal[:, None])


def _scored(
    model: Model, record: Record, run: Run, biases: Sequence[float] | None, skip: int
) -> Validation:
    channels, predicted = sensed(model, record), []
    for n, channel in enumerate(channels):
        own = columns_of(getattr(run, "x" if n in model.dynamics.readings else channel.measured))
        differences = (channel.signal - own[:, n])[np.isfinite(channel.signal - own[:, n])]
        mean = differences.mean() if differences.size and not channel.has_origin else 0.0
        predicted.append(own[:, n] + (mean if biases is None else biases[n]))
    measured = np.column_stack([each.signal for each in channels])
    return _compared(run, np.column_stack(predicted), measured, skip)


def _compared(run: Run, predicted: Array, measured: Array, skip: int = 0) -> Validation:
    """The NRMSE is that of the worst sensor."""
    errors, shares = [], []
    for own, signal in zip(predicted[skip:].T, measured[skip:].T, strict=True):
        known = ~np.isnan(signal)
        errors.append(rms((own - signal)[known]) if run.status == "ok" and known.any() else np.inf)
        shares.append(
            errors[-1] / spread if known.any() and (spread := signal[known].std()) else np.inf
        )
    return Validation(rms(np.array(errors)), float(max(shares)), run, squeezed(predicted))


def _thinned(record: Record) -> Record:
    """Its first samples, or a dense record's every so many, up to a number that fits quickly."""
    swing = dominant_period(drives_of(record)["x"])
    step = int(np.clip(len(record) / _MOST_SAMPLES + 1, 1, max(swing / SAMPLES_A_PERIOD, 1)))
    return record[::step][:_MOST_SAMPLES]
