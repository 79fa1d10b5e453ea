"""What the inputs were between their samples, and beneath their noise: whatever simulates best."""

from dataclasses import replace

import numpy as np

from ccpipe.errors import InputError
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY, shooting
from ccpipe.estimation.objective import Estimate
from ccpipe.preparation.smoothing import smoothed
from ccpipe.records.record import Record
from ccpipe.records.spectrum import NOTICEABLE, is_noisy
from ccpipe.selection.score import Scored

EVIDENCE = 6.0
"""The χ² that it takes to leave the default, which is a spline through the samples."""


def with_best_inputs(best: Scored) -> Scored:
    estimate, held = best.estimate, best.estimate.structure.held_force
    if any(r.force is not None and np.ptp(r.force) for r in shooting(estimate).records):
        structure = replace(estimate.structure, held_force=not held)
        other = estimate.objective.attempt(structure, estimate.starts)
        best = _better(best, other, -EVIDENCE if held else EVIDENCE)

    estimate, objective = best.estimate, shooting(best.estimate)
    records = list(map(denoised, objective.records))
    if records == objective.records:
        return best
    tracks = [replace(old, record=new) for old, new in zip(objective.tracks, records, strict=True)]
    other = replace(objective, tracks=tracks).attempt(estimate.structure, estimate.starts)
    return _better(best, other, EVIDENCE)


def _better(best: Scored, other: Estimate, handicap: float) -> Scored:
    rival = Scored(descend(other, ROUGHLY, 4, best.noise.samples))
    return rival if rival.lead(best) > handicap else best


def noisy_inputs(record: Record, share: float = NOTICEABLE) -> list[str]:
    """A position, of a base or imposed, is always smoothed, so it leaves no choice."""
    inputs = record.inputs.items()
    return [name for name, each in inputs if name not in ("x", "base") and is_noisy(each, share)]


def denoised(record: Record) -> Record:
    try:
        smooth = {name: smoothed(record.t, record.channels[name]) for name in noisy_inputs(record)}
    except InputError:  # The steps are too uneven.
        return record
    return record.with_channels(smooth) if smooth else record
