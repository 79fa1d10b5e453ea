"""Stretches of a record that the best law misses far more than it does the rest.

A rattle, a touch or a false first sample is a rare large error, which no part should explain.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import find_objects, label, maximum_filter1d

from ccpipe.estimation.envelope import LEAST_VARIANCE, Envelopes
from ccpipe.estimation.misfit import GOOD
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import finished, shooting, trajectories_of
from ccpipe.model.prior_odds import DISTURBED, IMPERFECTION, LIFT
from ccpipe.preparation.derivatives import MIN_SAMPLES
from ccpipe.preparation.faults import Mask
from ccpipe.progress import silent
from ccpipe.records.record import Record
from ccpipe.selection.growth import first_fit, on_records, with_curves
from ccpipe.selection.library import Library
from ccpipe.selection.score import Scored
from ccpipe.selection.search import EARNED

FEWEST_LEFT = 8
"""The half swings that a decay must have, to spare one."""


def without_disturbances(library: Library, fit: Scored) -> tuple[Library, Scored]:
    """The library of what is left of the records, and the best structure for that."""
    if not (fit.estimate.objective.simulates and finished(fit.estimate)):
        return library, fit
    if not fit.is_white and (later := _after_half_a_swing(library.problem.records, fit)):
        # A hand that is still on the rig bends the whole fit, so its miss need not stand out.
        rest = _refitted(released := library.of_records(later), fit)
        is_hopeful = _lead(rest, fit) > EARNED * LIFT
        if is_hopeful and _lead(rest := with_curves(released, rest), fit) > LIFT:
            library, fit = released, rest
    if (calm := _undisturbed(library.problem.records, fit.estimate)) != [*library.problem.records]:
        library = library.of_records(calm)
        fit = with_curves(library, on_records(library, fit))
    return library, fit


def _refitted(library: Library, fit: Scored) -> Scored:
    """The fit carried over to the library's records; or, if it is poor, a better fresh one."""
    carried = on_records(library, fit)
    if _follows(fit) and fit.misfit < GOOD:
        return carried
    fresh = first_fit(library, silent)
    return fresh if _lead(fresh, carried) > 0 else carried


def _follows(fit: Scored) -> bool:
    """Whether one run goes through each decay. Short runs stand in where that loses the record."""
    return not fit.estimate.objective.simulates or shooting(fit.estimate).whole


def _lead(fit: Scored, other: Scored) -> float:
    """How much lower its score is. Whole runs always lead short ones, which hide misfit."""
    if _follows(fit) == _follows(other):
        return fit.lead(other)
    return np.inf if _follows(fit) else -np.inf


def blanked_times(whole: Record, kept: Record) -> list[float]:
    """The start time of each stretch that is blank in `kept` but not in `whole`."""
    blanked = np.isnan(kept.signal) & ~np.isnan(whole.signal[np.isin(whole.t, kept.t)])
    return [float(kept.t[each.start]) for (each,) in find_objects(label(blanked)[0])]


def _after_half_a_swing(records: Sequence[Record], fit: Scored) -> list[Record]:
    """The records less their first half period; or none, unless all are long enough decays."""
    half = np.pi / fit.estimate.structure.frequency
    if all(each.is_free and np.ptp(each.t) > FEWEST_LEFT * half for each in records):
        return [each[int(np.searchsorted(each.t, each.t[0] + half)) :] for each in records]
    return []


def _undisturbed(records: Sequence[Record], estimate: Estimate) -> list[Record]:
    """With such stretches blank. One at either end is cut off."""
    frequency = estimate.structure.frequency
    period = 2 * np.pi / frequency
    runs = trajectories_of(estimate)
    marks = _disturbed([Envelopes.of(run, frequency) for run in runs])
    found = []
    for record in records:
        lost = np.zeros(len(record), dtype=bool)
        for run, own in zip(runs, marks, strict=True):
            if run.logged.record.name == record.name:
                t = run.logged.channels[0].t
                near = (t[0] - period / 4 < record.t) & (record.t < t[-1] + period / 4)
                lost |= near & (np.interp(record.t, t, own) > 0)
        found.append(_without(record, lost, period))
    return found


def _disturbed(envelopes: Sequence[Envelopes]) -> list[Mask]:
    """The usual miss is a constant plus a share of the swing, which medians give.

    The constant has the floor that the likelihood gives the noise of small swings.
    """
    swing = np.concatenate([each.swing for each in envelopes])
    miss = np.concatenate([each.miss for each in envelopes])
    wide = swing >= swing.mean()
    share = np.median(miss[wide] / swing[wide])
    constant = max(np.median(miss), IMPERFECTION / 2, LEAST_VARIANCE**0.5 * share * swing.max())
    return [
        maximum_filter1d(
            e.miss > DISTURBED * np.hypot(constant, share * e.swing), e.period // 4 + 1
        )
        for e in envelopes
    ]


def _without(record: Record, lost: Mask, period: float) -> Record:
    """What is left of the first swing before a disturbance is no start for the rest."""
    if not lost.any():
        return record
    if (early := np.flatnonzero(lost & (record.t < record.t[0] + 2 * period))).size:
        lost[: early[-1]] = True
    kept = np.flatnonzero(~lost & np.isfinite(record.signal))
    if kept.size < max(MIN_SAMPLES, len(record) / 2):
        return record
    blanked = record.with_channels({record.measured: np.where(lost, np.nan, record.signal)})
    return blanked[kept[0] : kept[-1] + 1]
