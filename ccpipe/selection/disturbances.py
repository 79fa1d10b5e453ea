"""Stretches of a record that the best law misses far more than it does the rest.

A rattle, a touch or a false first sample is a rare large error, which no part should explain.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from ccpipe.estimation.envelope import Envelopes
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import finished, trajectories_of
from ccpipe.model.prior_odds import DISTURBED, IMPERFECTION
from ccpipe.preparation.derivatives import MIN_SAMPLES
from ccpipe.records.record import Record


def undisturbed(records: Sequence[Record], estimate: Estimate) -> list[Record]:
    """With such stretches blank. One at either end is cut off."""
    if not (estimate.objective.simulates and finished(estimate)):
        return list(records)
    period, runs = 2 * np.pi / estimate.structure.frequency, trajectories_of(estimate)
    found = []
    for record in records:
        lost = np.zeros(len(record), dtype=bool)
        for run in (each for each in runs if each.logged.record.name == record.name):
            t = run.logged.channels[0].t
            near = (t[0] - period / 4 < record.t) & (record.t < t[-1] + period / 4)
            own = _disturbed(Envelopes.of(run, estimate.structure.frequency))
            lost |= near & (np.interp(record.t, t, own) > 0)
        found.append(_without(record, lost, period))
    return found


def _disturbed(envelopes: Envelopes) -> NDArray[np.bool_]:
    """The usual miss is a constant plus a share of the swing. Medians give both."""
    swing, miss, period = envelopes
    wide = swing >= swing.mean()
    constant, share = max(np.median(miss), IMPERFECTION / 2), np.median(miss[wide] / swing[wide])
    return maximum_filter1d(miss > DISTURBED * np.hypot(constant, share * swing), period // 4 + 1)


def _without(record: Record, lost: NDArray[np.bool_], period: float) -> Record:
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
