"""LabVIEW's .tdms. A waveform's times come from its start time, offset and increment."""

import io
from dataclasses import replace
from typing import Any

import numpy as np

from ccpipe.errors import InputError
from ccpipe.records import limits, units
from ccpipe.records.formats.waveforms import Waveform, timed_columns
from ccpipe.records.names import is_usual
from ccpipe.records.table import Column, Origin, Table

_UNSET = np.datetime64("1904-01-03")
"""LabVIEW writes its epoch, in some time zone, for a waveform that has no start time."""


def read_tdms(content: bytes, source: str) -> Table:
    from nptdms import TdmsFile

    with TdmsFile.open(io.BytesIO(content)) as file:
        groups = {group.name: list(filter(len, group.channels())) for group in file.groups()}
        groups = {name: channels for name, channels in groups.items() if channels}
        limits.check_shapes(source, [(len(each), 1) for group in groups.values() for each in group])
        groups = _without_spectra(groups, source)
        stamps = [_stamp(each) for group in groups.values() for each in group]
        first = min((each for each in stamps if each is not None), default=_UNSET)
        columns = [
            replace(column, name=f"{name}/{column.name}", aliases=(column.name, *column.aliases))
            if len(groups) > 1
            else column
            for name, channels in groups.items()
            for column in _group([_waveform(each, first) for each in channels], Origin(source))
        ]
    return Table(source, "LabVIEW .tdms", columns)


def _without_spectra(groups: dict[str, list[Any]], source: str) -> dict[str, list[Any]]:
    kept = {name: [c for c in own if not _is_spectrum(c)] for name, own in groups.items()}
    if groups and not any(kept.values()):
        raise InputError(
            f"{source}: it holds a spectrum, whose X axis is frequency, and no time record. "
            "Save the waveform itself."
        )
    return {name: channels for name, channels in kept.items() if channels}


def _is_spectrum(channel: Any) -> bool:
    axis, unit = (str(channel.properties.get(each, "")) for each in ("wf_xname", "wf_xunit_string"))
    is_frequency = any(units.ratio(unit, each) > 0 for each in ("Hz", "rad/s"))
    return is_frequency or units.fold(axis).startswith("freq")


def _group(waveforms: list[Waveform], origin: Origin) -> list[Column]:
    """A channel that logs the time itself is believed before the waveforms' properties."""
    columns = timed_columns(waveforms, origin)
    channels = columns[: len(waveforms)]
    if any(is_usual(each.stem, each.unit, "time") for each in channels):
        return [replace(each, clock=None) for each in channels]
    return columns


def _waveform(channel: Any, first: np.datetime64) -> Waveform:
    stated = channel.properties
    unit, time_unit = str(stated.get("unit_string", "")), str(stated.get("wf_xunit_string") or "s")
    if not (step := stated.get("wf_increment")):
        return Waveform(channel.name, unit, channel[:], None)
    start = float(stated.get("wf_start_offset", 0))
    if (stamp := _stamp(channel)) is not None:
        start += (stamp - first) / np.timedelta64(1, "s") / (units.size(time_unit) or 1)
    times = start + float(step) * np.arange(len(channel))
    return Waveform(channel.name, unit, channel[:], times, time_unit)


def _stamp(channel: Any) -> np.datetime64 | None:
    stamp = channel.properties.get("wf_start_time")
    return stamp if isinstance(stamp, np.datetime64) and stamp > _UNSET else None
