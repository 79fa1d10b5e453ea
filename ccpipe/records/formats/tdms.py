"""LabVIEW's .tdms. A waveform's start and step become a time column of its group."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ccpipe.records import limits
from ccpipe.records.names import is_usual
from ccpipe.records.table import Column, Origin, Table


def read_tdms(content: bytes, source: str) -> Table:
    from nptdms import TdmsFile

    with TdmsFile.open(io.BytesIO(content)) as file:
        groups = {group.name: list(filter(len, group.channels())) for group in file.groups()}
        groups = {name: channels for name, channels in groups.items() if channels}
        limits.check_shapes(source, [(len(each), 1) for group in groups.values() for each in group])
        columns = [
            replace(column, name=f"{name}/{column.name}", aliases=(column.name, *column.aliases))
            if len(groups) > 1
            else column
            for name, channels in groups.items()
            for column in _group(channels, Origin(source))
        ]
    return Table(source, "LabVIEW .tdms", columns)


def _group(channels: list[Any], origin: Origin) -> list[Column]:
    """Channels of one time base share their rows, so one that ends early has blanks there."""
    bases = [_time_base(channel) for channel in channels]
    lengths: dict[Any, int] = {}
    for base, channel in zip(bases, channels, strict=True):
        lengths[base] = max(lengths.get(base, 0), len(channel))

    columns = []
    for base, channel in zip(bases, channels, strict=True):
        cells = pd.Series(channel[:], index=pd.RangeIndex(1, len(channel) + 1))
        if base:
            cells = cells.reindex(pd.RangeIndex(1, lengths[base] + 1))
        unit = str(channel.properties.get("unit_string", ""))
        columns.append(Column.headed(channel.name, cells, origin, unit))
    if not any(is_usual(column.stem, column.unit, "time") for column in columns):
        for (start, step), length in ((base, n) for base, n in lengths.items() if base):
            cells = pd.Series(start + step * np.arange(length), index=pd.RangeIndex(1, length + 1))
            columns.append(Column.headed("time", cells, origin, "s"))
    return columns


def _time_base(channel: Any) -> tuple[float, float] | None:
    step = channel.properties.get("wf_increment")
    return (float(channel.properties.get("wf_start_offset", 0)), float(step)) if step else None
