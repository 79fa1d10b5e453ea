"""What the force was between its samples, and beneath its noise: whatever simulates best."""

from dataclasses import replace

import numpy as np

from ccpipe.identification.refinement.descent import descend
from ccpipe.identification.refinement.horizon import ROUGHLY, shooting
from ccpipe.identification.refinement.objective import Estimate
from ccpipe.identification.refinement.search import Scored
from ccpipe.identification.refinement.shooting import Track
from ccpipe.identification.smoothing import Smoother, choose_cutoff
from ccpipe.records.spectrum import force_noise

EVIDENCE = 6.0
"""The χ² that it takes to leave the default, which is a spline through the samples."""
NOTICEABLE = 1e-3


def with_best_force(best: Scored) -> Scored:
    estimate, held = best.estimate, best.estimate.sketch.held_force
    other = estimate.objective.attempt(
        replace(estimate.sketch, held_force=not held), estimate.starts
    )
    best = _better(best, other, -EVIDENCE if held else EVIDENCE)

    estimate, objective = best.estimate, shooting(best.estimate)
    tracks = list(map(_denoised, objective.tracks))
    if tracks == list(objective.tracks):
        return best
    other = replace(objective, tracks=tracks).attempt(estimate.sketch, estimate.starts)
    return _better(best, other, EVIDENCE)


def _better(best: Scored, other: Estimate, handicap: float) -> Scored:
    rival = Scored(descend(other, ROUGHLY, 4, best.noise.samples))
    return rival if rival.lead(best) > handicap else best


def _denoised(track: Track) -> Track:
    if not force_noise(track.record.force) > NOTICEABLE * np.std(track.force):
        return track
    t = track.t / track.t[-1] * (track.t.size - 1)
    try:
        smooth = Smoother(t, choose_cutoff(t, track.force)).spline(track.force)(t)
    except np.linalg.LinAlgError:  # The steps are too uneven.
        return track
    return replace(track, record=track.record.with_channels({"force": smooth}))
