"""The stretches of a record that candidates are compared on, and not fitted to."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ccpipe.records.record import Record

STRETCHES = 8
HELD_OUT = (2, 5)
"""Inner stretches: the tail of a decay has the smallest swings, so it would test extrapolation."""
MIN_STRETCH = 10


class Split(NamedTuple):
    kept: list[Record]
    held: list[Record]


def stretches(record: Record) -> list[Record]:
    return [record[start:end] for start, end in pairwise(_cuts(record))]


def hold_out(record: Record) -> Split:
    cuts = _cuts(record)
    held = [(cuts[n], cuts[n + 1]) for n in HELD_OUT if n + 1 < cuts.size]
    ends = [0, *(end for span in held for end in span), len(record)]
    kept = zip(ends[::2], ends[1::2], strict=True)
    return Split([record[a:b] for a, b in kept if b > a], [record[a:b] for a, b in held])


def within(derived: Record, part: Record) -> Record | None:
    """The samples of `derived` in the time of `part`, if there are any to speak of."""
    first, last = (
        np.searchsorted(derived.t, part.t[0]),
        np.searchsorted(derived.t, part.t[-1], "right"),
    )
    return derived[first:last] if last - first > 1 else None


def _cuts(record: Record) -> np.ndarray:
    count = max(1, min(STRETCHES, len(record) // MIN_STRETCH))
    return np.linspace(0, len(record), count + 1).astype(int)
