"""Stretches of a record that the best law misses far more than it does the rest.

A rattle, a touch or a false first sample is a rare large error, which no part should explain.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from ccpipe.estimation.envelope import Envelopes
from ccpipe.estimation.shooting import finished, shooting, trajectories_of
from ccpipe.model.prior_odds import DISTURBED, IMPERFECTION, LIFT
from ccpipe.preparation.derivatives import MIN_SAMPLES
from ccpipe.preparation.faults import Mask
from ccpipe.records.record import Record
from ccpipe.selection.score import Scored, settle

FEWEST_LEFT = 8
"""The half swings that a decay must have, to spare one."""


def undisturbed(records: Sequence[Record], fit: Scored) -> list[Record]:
    """With such stretches blank. One at either end is cut off."""
    if not ((estimate := fit.estimate).objective.simulates and finished(estimate)):
        return list(records)
    frequency, runs = estimate.structure.frequency, trajectories_of(estimate)
    period, envelopes = 2 * np.pi / frequency, [Envelopes.of(run, frequency) for run in runs]
    marks = _disturbed(envelopes)
    if not any(each.any() for each in marks) and (lift := _lift(fit, records, period / 2)):
        marks = [mark | first for mark, first in zip(marks, lift, strict=True)]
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
    """The usual miss is a constant plus a share of the swing. Medians give both."""
    swing, miss = (np.concatenate([each[n] for each in envelopes]) for n in (0, 1))
    wide = swing >= swing.mean()
    constant, share = max(np.median(miss), IMPERFECTION / 2), np.median(miss[wide] / swing[wide])
    return [
        maximum_filter1d(
            e.miss > DISTURBED * np.hypot(constant, share * e.swing), e.period // 4 + 1
        )
        for e in envelopes
    ]


def _lift(fit: Scored, records: Sequence[Record], duration: float) -> list[Mask] | None:
    """The first half swing of each decay, if the rest then fits so much better as to pay for it.

    A hand that is still on the rig bends the whole fit, so the miss need not stand out there.
    """
    objective, starts = shooting(fit.estimate), {each.name: each.t[0] for each in records}
    brief = min(np.ptp(each.t) for each in records) < FEWEST_LEFT * duration
    if brief or fit.is_white or not all(each.is_free for each in records):
        return None
    marks = [each.t < starts[each.name] + duration for each in objective.records]
    weights = [old * ~mark[:, None] for old, mark in zip(objective.weights, marks, strict=True)]
    rest = settle(replace(objective, weights=weights).rescored(fit.estimate), fit.samples)
    return marks if rest.lead(fit) > LIFT else None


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
