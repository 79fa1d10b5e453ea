"""Records with several sensors: put together a column at a time, and taken apart again."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ccpipe.arrays import Array, columns_of, squeezed
from ccpipe.errors import InputError
from ccpipe.records import units
from ccpipe.records.record import FORCES, MOTIONS, NAMES, Motion, Record
from ccpipe.records.spectrum import input_noise

if TYPE_CHECKING:
    from ccpipe.records.options import Options


class Channel(NamedTuple):
    """One sensor's samples."""

    name: str
    motion: Motion
    values: Array


def sensors_of(record: Record) -> list[Channel]:
    """The positions, then the velocities, then the accelerations."""
    found = []
    for motion in MOTIONS:
        if motion in record.channels:
            columns = columns_of(record.channels[motion]).T
            names = record.columns.get(motion, "").splitlines()
            if len(names) != len(columns):
                names = [
                    f"{motion}{n + 1}" if len(columns) > 1 else motion for n in range(len(columns))
                ]
            found += [Channel(n, motion, each) for n, each in zip(names, columns, strict=True)]
    return found


def with_readings(record: Record, readings: Array) -> Record:
    motions = np.array([sensor.motion for sensor in sensors_of(record)])
    return record.with_channels(
        {m: squeezed(readings[:, motions == m]) for m in {*motions.tolist()}}
    )


def alone(record: Record, sensor: Channel) -> Record:
    """The record as one sensor and the first force would have given it."""
    force = None if record.force is None else columns_of(record.force)[:, 0]
    channels: dict[str, Any] = dict.fromkeys(MOTIONS) | {sensor.motion: sensor.values}
    columns = {k: v.partition("\n")[0] for k, v in record.columns.items() if k not in MOTIONS}
    return replace(record, **channels, force=force, columns=columns | {sensor.motion: sensor.name})


def channels_of(record: Record, apart: bool = False) -> list[Record]:
    """A record for each signal that is fitted. Under imposed motion, the first is the force.

    A record's x, v and a are of one point, unless they are `apart` or have more columns.
    """
    if not (apart or record.is_multichannel):
        return [record]
    first, *others = sensors_of(record)
    unimposed = replace(record, imposed=False) if record.imposed else record
    return [alone(record, first), *(alone(unimposed, each) for each in others)]


def with_signals(record: Record, signals: Sequence[Array]) -> Record:
    """With new samples of what `channels_of` measure."""
    if len(signals) == 1 and not record.is_multichannel:
        return record.with_channels({record.measured: signals[0]})
    if not record.imposed:
        return with_readings(record, np.column_stack(signals))
    readings = np.column_stack([sensors_of(record)[0].values, *signals[1:]])
    return with_readings(record, readings).with_channels({"force": signals[0]})


def drives_of(record: Record) -> dict[str, Array]:
    """Its drives, with each force under a name of its own."""
    drives = record.drives
    forces = columns_of(drives.pop("force")).T if "force" in drives else ()
    return dict(zip(FORCES, forces, strict=False)) | drives


def with_drives(record: Record, drives: Mapping[str, Array]) -> Record:
    """With new samples of what `drives_of` gives."""
    channels = {name: each for name, each in drives.items() if name not in FORCES}
    if forces := [drives[name] for name in FORCES if name in drives]:
        channels["force"] = squeezed(np.column_stack(forces))
    if record.imposed:
        others = columns_of(record.channels["x"])[:, 1:]
        channels["x"] = squeezed(np.column_stack([drives["x"], others]))
    return record.with_channels(channels)


def with_more_input_noise(record: Record, seed: int = 0) -> Record:
    """With a second draw of noise on its inputs, as strong as the first."""
    rng, drives = np.random.default_rng(seed), drives_of(record).items()
    return with_drives(record, {n: u + rng.normal(0, input_noise(u), u.size) for n, u in drives})


def one_at_a_time(options: "Options") -> Iterator["Options"]:
    """Options that take each list's first column, then its second, and so on."""
    for n in range(max(map(len, options.listed.values()))):
        keys: dict[Any, Any] = {
            role: own[min(n, len(own) - 1)] for role, own in options.listed.items()
        }
        yield replace(options, **keys)


def in_step(read: Sequence[list[Record]], source: str) -> Iterator[tuple[Record, ...]]:
    if len({len(runs) for runs in read}) > 1:
        raise InputError(f"{source}: the columns that are given belong to different runs.")
    return zip(*read, strict=True)


def side_by_side(records: Sequence[Record], options: "Options") -> Record:
    """One record from those of `one_at_a_time`, at the times that they share."""
    t = reduce(np.intersect1d, (each.t for each in records))
    if t.size < 2:
        raise InputError(f"{records[0].name}: the columns that are given share no times.")
    first, *_ = shared = [each[np.isin(each.t, t)] for each in records]
    channels: dict[str, Any] = {}
    columns, listed = dict(first.columns), {str(k): v for k, v in options.listed.items()}
    for channel, role in NAMES.items():
        if own := shared[: len(listed.get(role, ()))]:
            names = [" ".join(each.columns[channel].split()) for each in own]
            values = [each.channels[channel] * _to_unit_of(first, each, channel) for each in own]
            for n, name in enumerate(names):
                if any(np.array_equal(values[n], each, equal_nan=True) for each in values[:n]):
                    raise InputError(f"{first.name}: column {name!r} is given twice, or is a copy.")
            channels[channel], columns[channel] = np.column_stack(values), "\n".join(names)
    notes = (note for channel in channels for note in _unlike_units(shared, channel))
    return replace(first, **channels, columns=columns, notes=(*first.notes, *notes))


def _to_unit_of(first: Record, other: Record, channel: str) -> float:
    """Columns in m and in mm are all given in the first one's unit. One in rad keeps its own."""
    wanted, given = (each.units.get(channel, "") for each in (first, other))
    return float(np.nan_to_num(units.ratio(given, wanted), nan=1.0))


def _unlike_units(records: Sequence[Record], channel: str) -> tuple[tuple[str, str], ...]:
    """A rig may have a length beside an angle, so this is no error."""
    stated = [each.units.get(channel, "") for each in records]
    stated = [unit for unit in stated if unit not in units.PLACEHOLDERS]
    unlike = [unit for unit in dict.fromkeys(stated) if np.isnan(units.ratio(unit, stated[0]))]
    if not unlike or not any(map(units.is_unit, stated)):
        return ()
    text = (
        f"its {NAMES[channel]} columns are in {stated[0]} and in {' and '.join(unlike)}, which "
        f"cannot be converted. Each keeps its own numbers, though all are labelled {stated[0]}."
    )
    return (("mixed_units", text),)
