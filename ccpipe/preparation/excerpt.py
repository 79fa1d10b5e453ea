"""As much of a long record as a fit needs."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

from ccpipe.arrays import Array, columns_of
from ccpipe.records.record import Record
from ccpipe.records.spectrum import dominant_period

SAMPLES_A_PERIOD = 60
"""Averaging down to this changes a swing by under 0.05%."""
STRETCHES = 4
FEWEST = 60

Motion = TypeVar("Motion")


def excerpt(
    records: Sequence[Record], motions: Sequence[Motion], most: int, enough: int | None = None
) -> tuple[list[Record], list[Motion]]:
    """At most about `most` samples, and each piece's motion.

    Dense records are averaged until there are just `enough`. Then long ones are cut.
    """
    block = -(-sum(map(len, records)) // (enough or most))
    averaged = [_averaged(record, block) for record in records]
    total, pieces, their_motions = sum(map(len, averaged)), [], []
    for record, motion in zip(averaged, motions, strict=True):
        # A decay's ends differ. Driven runs need no cuts to be varied, if there are several.
        stretches = STRETCHES if record.is_free else -(-STRETCHES // len(records))
        own = _stretches(record, max(most * len(record) // total, FEWEST), stretches)
        pieces += own
        their_motions += [motion] * len(own)
    return pieces, their_motions


def _first_signal(record: Record) -> Array:
    return columns_of(record.signal)[:, 0]


def _averaged(record: Record, block: int) -> Record:
    if block > 1:
        coarsest = min(
            dominant_period(_first_signal(record)) / SAMPLES_A_PERIOD, len(record) / FEWEST
        )
        block = min(block, int(coarsest))
    if block <= 1:
        return record
    whole = record[: len(record) // block * block]
    means = {
        name: each.reshape(-1, block, *each.shape[1:]).mean(axis=1)
        for name, each in whole.channels.items()
    }
    # Blanks spread to their whole block, and may leave too little.
    return whole.with_channels(means) if np.isnan(means[record.measured]).mean() < 0.5 else record


def _stretches(record: Record, share: int, stretches: int) -> list[Record]:
    """The stretches with the widest swings, and others spread over the record."""
    if len(record) <= 1.25 * share:
        return [record]
    length = max(share // stretches, FEWEST)
    count = len(record) // length
    blocks = _first_signal(record)[: count * length].reshape(count, length)
    highs, lows = np.fmax.reduce(blocks, axis=1), np.fmin.reduce(blocks, axis=1)
    known = np.isfinite(blocks).mean(axis=1)
    usable = np.flatnonzero(known > known.max() / 2)
    spread = usable[np.linspace(0, usable.size - 1, stretches).astype(int)]
    wanted = dict.fromkeys([np.nanargmax(highs), np.nanargmin(lows), *spread[1:], spread[0]])
    chosen = sorted(list(wanted)[: max(share // length, 1)])
    return [record[n * length : (n + 1) * length] for n in chosen]
