"""Judge a model by simulating stretches of record that its fit did not see."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ccpipe.model.model import Model
from ccpipe.records.record import Record
from ccpipe.simulation.validate import INIT_SAMPLES, validate

STRETCHES = 8
HELD_OUT = (2, 5)
"""Inner stretches: the tail of a decay has the smallest swings, so it would test extrapolation."""
MIN_STRETCH = 12


def stretches(record: Record) -> list[Record]:
    count = max(1, min(STRETCHES, len(record) // MIN_STRETCH))
    cuts = np.linspace(0, len(record), count + 1).astype(int)
    return [record[start:end] for start, end in pairwise(cuts)]


def hold_out(record: Record, derived: Record) -> tuple[list[Record], list[Record]]:
    """The parts of `derived` that are left to train on, and the held-out parts of `record`."""
    held = [part for index, part in enumerate(stretches(record)) if index in HELD_OUT]
    gaps = np.searchsorted(derived.t, [end for part in held for end in (part.t[0], part.t[-1])])
    starts, ends = [0, *(gaps[1::2] + 1)], [*gaps[::2], len(derived)]
    kept = [derived[start:end] for start, end in zip(starts, ends, strict=True) if end - start > 1]
    return kept, held


def stretch_errors(model: Model, parts: Sequence[Record]) -> list[float]:
    """The RMSE of a free run over each part, from a start fitted on its first quarter or less."""
    return [validate(model, part, min(INIT_SAMPLES, len(part) // 4)).rmse for part in parts]
