"""As much of a long record as a fit needs."""

from collections.abc import Sequence

import numpy as np

from ccpipe.records.record import Record
from ccpipe.records.spectrum import dominant_period

SAMPLES_A_PERIOD = 60
"""Averaging down to this changes a swing by under 0.05%."""
STRETCHES = 4
FEWEST = 60


def excerpt(
    records: Sequence[Record], guides: Sequence[Record], most: int
) -> tuple[list[Record], list[Record]]:
    """About `most` samples, and each piece's guide: dense records are averaged, long ones cut."""
    if (total := sum(map(len, records))) <= most:
        return list(records), list(guides)
    pieces, their_guides = [], []
    for record, guide in zip(records, guides, strict=True):
        share = max(most * len(record) // total, FEWEST)
        coarsest = int(dominant_period(record.signal) / SAMPLES_A_PERIOD)
        own = _stretches(_averaged(record, min(-(-len(record) // share), coarsest)), share)
        pieces += own
        their_guides += [guide] * len(own)
    return pieces, their_guides


def _averaged(record: Record, block: int) -> Record:
    if block <= 1:
        return record
    whole = record[: len(record) // block * block]
    means = {
        name: values.reshape(-1, block).mean(axis=1) for name, values in whole.channels.items()
    }
    return (
        whole.with_channels(means) if np.isfinite(means[record.measured]).mean() > 0.5 else record
    )


def _stretches(record: Record, share: int) -> list[Record]:
    """The stretches with the widest swings, and others spread over the record."""
    if len(record) <= 1.25 * share:
        return [record]
    length = max(share // STRETCHES, FEWEST)
    count = len(record) // length
    blocks = record.signal[: count * length].reshape(count, length)
    highs, lows = np.fmax.reduce(blocks, axis=1), np.fmin.reduce(blocks, axis=1)
    usable = np.flatnonzero(np.isfinite(blocks).mean(axis=1) > 0.5)
    spread = usable[np.linspace(0, usable.size - 1, STRETCHES).astype(int)]
    wanted = dict.fromkeys([np.nanargmax(highs), np.nanargmin(lows), *spread[1:], spread[0]])
    chosen = sorted(list(wanted)[: max(share // length, 1)])
    return [record[n * length : (n + 1) * length] for n in chosen]
