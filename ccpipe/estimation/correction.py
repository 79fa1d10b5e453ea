"""What a fit's instruments were, and the records as ideal ones would have taken them."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.estimation import delta_method
from ccpipe.estimation.finished import Finished
from ccpipe.estimation.following import followed
from ccpipe.estimation.instruments.part import Inputs, InstrumentPart
from ccpipe.estimation.motion import Motion
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.readout import bias_name
from ccpipe.estimation.shooting import shooting, trajectories_of
from ccpipe.estimation.trajectories import Trajectories
from ccpipe.model.instrument import Instrument
from ccpipe.preparation.derivatives import MIN_SAMPLES
from ccpipe.records.record import Record
from ccpipe.records.sensors import channels_of, drives_of, sensors_of, with_drives, with_signals

CHUNK = 30_000
CERTAIN = 4.0
"""The standard errors by which a rate sensor's bias, which is always fitted, counts as found."""


def instruments_of(estimate: Estimate, covariance: Array) -> list[Instrument]:
    structure, groups = estimate.structure, dict[str, list[InstrumentPart]]()
    for part in structure.instruments:
        groups.setdefault(part.group, []).append(part)
    found = [
        Instrument(
            group[0].kind,
            group[0].channel,
            *delta_method.with_errors(
                structure, partial(group[0].describe, group=group), covariance
            ),
        )
        for group in groups.values()
    ]
    return [*found, *_biases(estimate, covariance)] if structure.biases else found


def _biases(estimate: Estimate, covariance: Array) -> Iterator[Instrument]:
    """Of each rate's sensor, in the experiment where it is largest."""
    structure, experiments = estimate.structure, shooting(estimate).experiments
    channels = experiments[0].channels if structure.setups or not structure.is_one_mass else ()
    for sensor, channel in enumerate(channels):
        names = [bias_name(n, sensor) for n in range(len(experiments))]
        name = max(names, key=lambda each: abs(structure.number(each)))
        if channel.measured in ("v", "a") and name in structure.index:
            n = structure.index[name]
            bias, error = float(structure.vector[n]), float(np.sqrt(max(covariance[n, n], 0)))
            label = sensors_of(channel)[0].name if len(channels) > 1 else channel.measured
            if abs(bias) > CERTAIN * error > 0:
                yield Instrument("bias", label, {"bias": bias}, {"bias": error})


def corrected(
    estimate: Estimate, records: Sequence[Record], motions: Sequence[Motion]
) -> list[Record]:
    """Clipped samples are blank."""
    if not estimate.structure.instruments:
        return list(records)
    return [_corrected(estimate, *pair) for pair in zip(records, motions, strict=True)]


def _corrected(estimate: Estimate, record: Record, motion: Motion) -> Record:
    structure, signals = estimate.structure, []
    distorted = any(part.distorts for part in structure.instruments)
    runs = _runs_over(estimate, record, motion) if distorted else []
    for n, channel in enumerate(channels_of(record, structure.sensors > 1)):
        chain = structure.chain.of(n)
        if any(part.distorts for part in chain.parts):
            signal = np.concatenate([_undistorted(each, n) for each in runs])
        else:  # What is left can only scale each sample.
            rest, gain = chain.rest(channel), chain.passed(np.ones(len(channel)), channel)
            signal = (channel.signal - chain.added(channel) - rest) / gain + rest
        for part in chain.parts:
            signal[part.blanks(channel, chain.values)] = np.nan
        if (left := np.isfinite(signal).sum()) < MIN_SAMPLES:
            raise InputError(
                f"{record.name}: the response lies at two flat limits in all but {left} samples, "
                "as a square wave or a sensor that is far out of its range does. Pick another "
                "column, or widen the sensor's range."
            )
        signals.append(signal)
    t, inputs = structure.chain.applied(Inputs(record.t, drives_of(record)), record)
    return with_drives(with_signals(record, signals), inputs).with_channels({"t": t})


def _runs_over(estimate: Estimate, record: Record, motion: Motion) -> list[Trajectories]:
    """The estimate's own, if they cover every sample."""
    for each in trajectories_of(estimate):
        own = each.logged.channels[0]
        if own.name == record.name and np.array_equal(own.t, record.t):
            return [each]
    frozen = Finished.at(estimate.structure, shooting(estimate).tolerance)
    chunks = np.array_split(range(len(record)), 1 + len(record) // CHUNK)
    return [
        trajectories_of(followed(frozen, [record[s[0] : s[-1] + 1]], [motion]))[0] for s in chunks
    ]


def _undistorted(run: Trajectories, sensor: int) -> Array:
    """A filter cannot be undone, so this is the model's response plus what its reading misses."""
    missed = run.logged.channels[sensor].signal - run.readings[sensor].signal
    return np.nan_to_num(run.responses[sensor]) + run.readouts[sensor].offset + missed
