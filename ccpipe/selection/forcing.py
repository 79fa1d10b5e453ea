"""What the force was between its samples, and beneath its noise: whatever simulates best."""

from dataclasses import replace

import numpy as np

from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY, shooting
from ccpipe.estimation.objective import Estimate
from ccpipe.preparation.smoothing import Smoother, choose_cutoff
from ccpipe.records.record import Record
from ccpipe.records.spectrum import force_noise
from ccpipe.selection.search import Scored

EVIDENCE = 6.0
"""The χ² that it takes to leave the default, which is a spline through the samples."""
NOTICEABLE = 1e-3


def with_best_force(best: Scored) -> Scored:
    estimate, held = best.estimate, best.estimate.structure.held_force
    other = estimate.objective.attempt(
        replace(estimate.structure, held_force=not held), estimate.starts
    )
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


def noisy_force(record: Record, share: float = NOTICEABLE) -> bool:
    return record.force is not None and force_noise(record.force) > share * np.std(record.force)


def denoised(record: Record) -> Record:
    if not noisy_force(record):
        return record
    t, force = (
        (record.t - record.t[0]) / np.ptp(record.t) * (len(record) - 1),
        record.channels["force"],
    )
    try:
        return record.with_channels(
            {"force": Smoother(t, choose_cutoff(t, force)).spline(force)(t)}
        )
    except np.linalg.LinAlgError:  # The steps are too uneven.
        return record
