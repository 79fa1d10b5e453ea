"""What the inputs were beneath their noise: as logged, or smoothed, whichever simulates best."""

from dataclasses import replace

import numpy as np

from ccpipe.errors import InputError
from ccpipe.estimation.descent import descend
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.horizon import ROUGHLY
from ccpipe.estimation.shooting import shooting
from ccpipe.model.prior_odds import USUAL
from ccpipe.preparation.pulses import pulses
from ccpipe.preparation.smoothing import smoothed
from ccpipe.records.record import Record
from ccpipe.records.spectrum import is_noisy
from ccpipe.selection.score import Scored


def with_best_inputs(best: Scored) -> Scored:
    estimate, objective = best.estimate, shooting(best.estimate)
    records = list(map(_denoised, objective.records))
    if records == objective.records:
        return best
    smooth = list(map(Experiment.with_record, objective.experiments, records))
    other = replace(objective, experiments=smooth).attempt(estimate.structure, estimate.starts)
    rival = Scored(descend(other, ROUGHLY, 4, best.samples))
    return rival if rival.lead(best) > USUAL else best


def _denoised(record: Record) -> Record:
    """A position, of a base or imposed, is always smoothed, so it leaves no choice."""
    if hits := pulses(record):  # Smoothing would spread them.
        force = np.full(len(record), np.median(logged := record.channels["force"]))
        for hit in (slice(max(each.start - 2, 0), each.stop + 2) for each in hits):
            force[hit] = logged[hit]
        return record if np.array_equal(force, logged) else record.with_channels({"force": force})
    noisy = {n: u for n, u in record.drives.items() if n not in ("x", "base") and is_noisy(u)}
    try:
        smooth = {name: smoothed(record.t, each) for name, each in noisy.items()}
    except InputError:  # The steps are too uneven.
        return record
    return record.with_channels(smooth) if smooth else record
