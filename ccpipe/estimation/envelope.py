"""How the size of the motion, and of what a fit misses, change along a record."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import nnls

from ccpipe.arrays import Array
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import shooting, trajectories_of
from ccpipe.estimation.trajectories import Trajectories
from ccpipe.records.spectrum import bridged

LEAST_VARIANCE = 1 / 16
"""Of that in the widest swing. The faintest swings show a rig's stiction more than its law."""


class Envelopes(NamedTuple):
    """Moving RMS values at the first sensor, over its signal's standard deviation."""

    swing: Array
    miss: Array
    period: int
    """In samples."""

    @classmethod
    def of(cls, run: Trajectories, frequency: float) -> Self:
        known, signal = run.logged.weights[:, 0] > 0, run.logged.channels[0].signal
        period = max(int(2 * np.pi / frequency / np.median(np.diff(run.logged.t))), 4)
        swing = _moving_rms((bridged(signal) - np.nanmedian(signal)) / run.logged.units[0], period)
        miss = _moving_rms(np.where(known, run.misses[:, 0], 0.0), max(period // 4, 3))
        return cls(swing, miss, period)


def weighted_by_swing(estimate: Estimate) -> Estimate:
    """The same runs, under an error whose variance is a constant plus a share of the swing's.

    A discrepancy grows with the swing. Unweighted, wide swings would set the law of narrow ones.
    """
    objective, frequency = shooting(estimate), estimate.structure.frequency
    own = [Envelopes.of(run, frequency) for run in trajectories_of(estimate)]
    swings = np.concatenate([each.swing for each in own]) ** 2
    misses = np.concatenate([each.miss for each in own]) ** 2
    constant, share = nnls(np.column_stack([np.ones(swings.size), swings]), misses)[0]
    constant = max(constant, LEAST_VARIANCE * share * swings.max(), objective.floor**2)
    typical = np.exp(np.mean(np.log(constant + share * swings)))
    weights = [
        old * np.sqrt(typical / (constant + share * each.swing[:, None] ** 2))
        for old, each in zip(objective.weights, own, strict=True)
    ]
    return replace(objective, weights=weights).rescored(estimate)


def _moving_rms(values: Array, window: int) -> Array:
    return np.sqrt(np.maximum(uniform_filter1d(values**2, window), 0))
