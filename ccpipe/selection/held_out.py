"""The stretches of a record on which each candidate shows how well it predicts."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import finished, shooting, trajectories_of
from ccpipe.model.curve import Range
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


def held_out_times(record: Record, excerpts: Sequence[Record]) -> list[Range]:
    own = (each for each in excerpts if each.name == record.name)
    return [Range.of(part.t) for each in own for part in hold_out(each).held]


def without_held_out(
    records: Sequence[Record], derived: Sequence[Record]
) -> tuple[list[Record], list[Record]]:
    pairs = [
        (part, own)
        for record, motion in zip(records, derived, strict=True)
        for part in hold_out(record).kept
        if (own := _within(motion, part))
    ]
    return [part for part, _ in pairs], [own for _, own in pairs]


def held_out_nrmse(estimate: Estimate) -> float:
    """Of runs through the held-out stretches, once the estimate is fitted without them."""
    objective = shooting(estimate)
    held = [np.isin(_stretch_numbers(record), HELD_OUT) for record in objective.records]
    weights = [each * ~own[:, None] for each, own in zip(objective.weights, held, strict=True)]
    if objective.whole:  # Otherwise the starts within those stretches would have nothing to fit.
        estimate = descend(replace(objective, weights=weights).rescored(estimate), ROUGHLY, 3)
    miss = np.concatenate([trajectory.miss for trajectory in trajectories_of(estimate)])
    scored = np.concatenate(held) & (objective.timeline.weights > 0)
    return rms(miss[scored]) if finished(estimate) and scored.any() else np.inf


def _stretch_numbers(record: Record) -> np.ndarray:
    return np.searchsorted(_cuts(record), np.arange(len(record)), "right") - 1


def _within(derived: Record, part: Record) -> Record | None:
    """The samples of `derived` in the time of `part`, if there are any to speak of."""
    first, last = (
        np.searchsorted(derived.t, part.t[0]),
        np.searchsorted(derived.t, part.t[-1], "right"),
    )
    return derived[first:last] if last - first > 1 else None


def _cuts(record: Record) -> np.ndarray:
    count = max(1, min(STRETCHES, len(record) // MIN_STRETCH))
    return np.linspace(0, len(record), count + 1).astype(int)
