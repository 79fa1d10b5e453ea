"""ASAM MDF, as vehicle and test-bench loggers write it."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np

from ccpipe.errors import InputError
from ccpipe.records import limits
from ccpipe.records.formats.waveforms import Waveform, timed_columns
from ccpipe.records.table import Origin, Table

_OTHER_MASTERS = {2: "an angle", 3: "a distance", 4: "an index"}
"""By the sync type of an MDF 4 master channel. In MDF 3 the master is always the time."""
_ALL_INVALID = 1
"""The flag of a channel none of whose values is valid."""


def read_mdf(content: bytes, source: str) -> Table:
    try:
        from asammdf import MDF
    except ImportError:
        raise InputError(
            f"{source}: it is an MDF file, which needs asammdf. Install ccpipe[mdf]."
        ) from None

    with MDF(io.BytesIO(content)) as file:
        shapes = [(each.channel_group.cycles_nr, len(each.channels)) for each in file.groups]
        limits.check_shapes(source, shapes)
        masters = {group: file.groups[group].channels[n] for group, n in file.masters_db.items()}
        untimed = {
            group: f"{_OTHER_MASTERS[master.sync_type]} ({master.name!r})"
            for group, master in masters.items()
            if getattr(master, "sync_type", None) in _OTHER_MASTERS
        }
        timed = (group for group in range(len(file.groups)) if group not in untimed)
        waveforms = [each for group in timed for each in _waveforms(file, group)]
    if untimed and not waveforms:
        raise InputError(
            f"{source}: its master channel is {next(iter(untimed.values()))}, not time. "
            "Export the channels against time."
        )
    return Table(source, "ASAM MDF", timed_columns(waveforms, Origin(source)))


def _waveforms(file: Any, group: int) -> Iterator[Waveform]:
    master, blocks = file.masters_db.get(group), file.groups[group].channels
    numbers = [n for n in range(len(blocks)) if n != master]
    signals = file.select([(None, group, n) for n in numbers], validate=False) if numbers else []
    for n, each in zip(numbers, signals, strict=True):
        if each.samples.ndim != 1 or not each.samples.size or each.samples.dtype.kind not in "fiub":
            continue
        invalid = np.full(each.samples.size, getattr(blocks[n], "flags", 0) & _ALL_INVALID, bool)
        if each.invalidation_bits is not None:
            invalid |= np.asarray(each.invalidation_bits, bool)
        # With no master, asammdf gives the samples' numbers for times.
        times = None if master is None else each.timestamps
        yield Waveform(each.name, each.unit, np.where(invalid, np.nan, each.samples), times)
