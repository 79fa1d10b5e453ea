"""Prepare records of several sensors: each is mended alone, and all are cut at the same times."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ccpipe.arrays import columns_of, rms
from ccpipe.errors import InputError
from ccpipe.preparation.periods import averaged
from ccpipe.preparation.prepare import (
    Prepared,
    mended,
    numbered,
    prepare,
    runs_of,
    with_smooth_motion,
)
from ccpipe.preparation.relevance import irrelevant_channels
from ccpipe.records.record import MOTIONS, NAMES, Record
from ccpipe.records.sensors import alone, drives_of, sensors_of, with_drives, with_readings
from ccpipe.records.spectrum import bridged

SAME_POINT = 0.1
"""How far a measured rate may be from another channel's derivative, and still be of its point."""


def prepare_any(
    records: Sequence[Record], find_release: bool, apart: bool, saturates: bool = False
) -> Prepared:
    """A record's x, v and a are of one point, unless it has more columns or they may be `apart`."""
    records = [_over_periods(each) for each in records] if find_release else records
    if not (records and (apart or any(record.is_multichannel for record in records))):
        return prepare(records, find_release, saturates)
    if any(record.imposed for record in records):
        # The same equations hold with the force as the drive, so the same samples are faulty.
        driven = prepare_any(
            [replace(each, imposed=False) for each in records], False, apart, saturates
        )
        imposed = (replace(each, imposed=True) for each in driven.records)
        return replace(driven, records=list(map(_with_whole_stroke, imposed)))
    prepared, records = Prepared(), [_without_rates(record) for record in records]
    if len({tuple(each.motion for each in sensors_of(record)) for record in records}) > 1:
        raise InputError("The records have different sensors. Give the same columns for each.")
    for record in numbered(records):
        for code, text in record.notes:
            prepared.note(record, code, text)
        sensors = sensors_of(record)
        names = [f"{record.name}, {s.name}" if len(sensors) > 1 else record.name for s in sensors]
        own = [replace(alone(record, s), name=n) for s, n in zip(sensors, names, strict=True)]
        readings = np.column_stack([mended(each, prepared, saturates).signal for each in own])
        whole = with_readings(record, readings)
        for code, text in irrelevant_channels(whole):
            prepared.note(record, code, text)
        runs = runs_of(_strongest_motion(whole), replace(prepared, trimmed=[]), find_release)
        kept = [replace(whole[np.isin(whole.t, run.t)], part_of=run.part_of) for run in runs]
        # A pulse whose start is missing is left out, and with it the force.
        free = all(run.force is None for run in runs)
        prepared.records.extend(numbered([replace(r, force=None) if free else r for r in kept]))
    return prepared


def _over_periods(record: Record) -> Record:
    mean, count = averaged(record)
    text = f"the drive repeats every {len(mean)} samples, so {count} steady periods were averaged "
    text += "into one. Give --window to fit the samples as they are."
    return replace(mean, notes=(*record.notes, ("periodic", text))) if count > 1 else record


def _with_whole_stroke(record: Record) -> Record:
    drives = drives_of(record)
    return with_smooth_motion(with_drives(record, drives | {"x": bridged(drives["x"])}))


def _strongest_motion(record: Record) -> Record:
    """A stand-in with one sensor and one force, which has a blank wherever any force has."""
    scaled = np.column_stack([bridged(sensor.values) for sensor in sensors_of(record)])
    scaled = (scaled - np.median(scaled, axis=0)) / scaled.std(axis=0)
    signal = scaled @ np.linalg.eigh(scaled.T @ scaled)[1][:, -1]
    signal[np.all([np.isnan(each.values) for each in sensors_of(record)], axis=0)] = np.nan
    force = None if record.force is None else columns_of(record.force)
    force = None if force is None else force @ np.sqrt(2.0 + np.arange(force.shape[1]))
    return replace(record, x=None, v=signal, a=None, force=force)


def _without_rates(record: Record) -> Record:
    """A velocity or an acceleration that is only another channel's derivative is no new sensor."""
    return record.with_channels(dict.fromkeys(_rates(record)))


def _rates(record: Record) -> Iterator[str]:
    present = [(order, m) for order, m in enumerate(MOTIONS) if m in record.channels]
    (lowest, first), *others = present
    for channel in record.channels.keys() & MOTIONS:
        if np.isnan(record.channels[channel]).all(axis=0).any():
            raise InputError(f"{record.name}: a column of the {NAMES[channel]} has no samples.")
    s = 2j * np.pi * np.fft.rfftfreq(len(record), np.ptp(record.t) / (len(record) - 1))

    def spectra(motion: str) -> np.ndarray:
        signals = np.array([bridged(each) for each in columns_of(record.channels[motion]).T])
        return np.fft.rfft((signals - signals.mean(axis=1)[:, None]) * np.hanning(len(record)))

    for order, motion in others:
        derived, measured = spectra(first) * s ** (order - lowest), spectra(motion)
        if derived.shape == measured.shape:
            # Where both are strong, since differentiating raises the noise.
            weights = np.abs(spectra(first) * measured)
            miss, size = (rms(weights * np.abs(each)) for each in (derived - measured, measured))
            if miss < SAME_POINT * size:
                yield motion
