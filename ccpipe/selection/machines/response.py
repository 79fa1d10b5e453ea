"""Whether a response only lags behind its input, by least squares over a grid of linear filters."""

from collections.abc import Sequence
from itertools import combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.least_squares import least_squares
from ccpipe.records.record import Record
from ccpipe.records.spectrum import bridged
from ccpipe.signals import filtered

SAMPLES, STEPS = 1000, 14
"""Those of the longest record that are used, and the time constants that are tried."""
DEAD_TIMES = np.array([0, 0.25, 0.5, 1, 2])
"""As shares of the sum of the time constants."""
RINGING = (0.02, 0.1, 0.3, 0.6)
"""The damping ratios of the filters that ring."""


class LagFit(NamedTuple):
    """output = offset + gain·input, delayed and then passed through two first-order lags."""

    miss: float
    """The NRMSE."""
    gain: float
    offset: float
    time_constants: tuple[float, float]
    """The longer first. A lag that is absent has 0."""
    dead_time: float
    ringing_miss: float
    """That of the best filter that rings."""


def lags_of(records: Sequence[Record]) -> LagFit:
    record = max(records, key=len)
    t, step = np.linspace(record.t[0], record.t[-1], min(len(record), SAMPLES), retstep=True)
    u, y = (
        _averaged(record.t, bridged(each), t) for each in (record.channels["force"], record.signal)
    )
    times = np.geomspace(step, np.ptp(t) / 3, STEPS).tolist()

    def fitted(rates: Sequence[complex], dead_time: float = 0.0) -> tuple[float, float, float]:
        poles = np.exp(-step * np.array(rates))
        denominator = np.atleast_1d(np.poly(poles).real)
        late = np.interp(t - dead_time, t, u)
        pushes = np.column_stack([denominator.sum() * (late - u[0]), np.eye(t.size, len(rates))])
        response, *starts = filtered([1.0], denominator, pushes).T
        columns = np.column_stack([u[0] + response, np.ones(t.size), *starts])
        weights = least_squares(columns, y)
        return float(np.std(y - columns @ weights) / np.std(y)), weights[0], weights[1]

    def lagged(pair: tuple[float, float], dead_time: float = 0.0) -> tuple[float, float, float]:
        return fitted([1 / each for each in pair if each], dead_time)

    pairs = [(b, a) for a, b in combinations_with_replacement([0.0, *times], 2)]
    total = sum(min(pairs, key=lagged)) or step
    near = [pair for pair in pairs if sum(pair) <= 1.5 * total][-3 * STEPS :]
    pair, dead_time = min(product(near, DEAD_TIMES * total / 2), key=lambda each: lagged(*each))
    rates = (
        complex(z, np.sqrt(1 - z * z)) / time
        for z in RINGING
        for time in np.geomspace(step, times[-1], 3 * STEPS)
    )
    ringing = min(fitted([each, each.conjugate()])[0] for each in rates)
    return LagFit(*lagged(pair, dead_time), pair, float(dead_time), ringing)


def _averaged(t: Array, values: Array, times: Array) -> Array:
    """Over the step around each of those times, so that nothing faster is aliased."""
    if times.size == t.size:
        return np.interp(times, t, values)
    edges = np.searchsorted(t, times - (times[1] - times[0]) / 2).clip(max=t.size - 1)
    return np.add.reduceat(values, edges) / np.maximum(np.diff(edges, append=t.size), 1)
