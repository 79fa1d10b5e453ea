"""Average a record over the periods of a broadband drive that repeats."""

import numpy as np

from ccpipe.arrays import Array, columns_of, rms
from ccpipe.records.record import Record
from ccpipe.records.spectrum import degrees_of_freedom
from ccpipe.signals import correlation

SHORTEST_PERIOD, FEWEST_PERIODS = 1000, 3
"""Shorter records are fitted whole at no great cost, and keep what their transient shows."""
BROADBAND = 20.0
"""The degrees of freedom of one period. Under a sine, the transient is what tells the mass."""
REPEATS = 0.1
"""The most by which a signal may differ from period to period, over its spread."""
SETTLED = 1.5
"""A period that differs from the others by so many times more than the last holds a transient."""


def averaged(record: Record) -> tuple[Record, int]:
    """The mean of its steady periods, on the times of the last, and their number."""
    if len(record) < SHORTEST_PERIOD * FEWEST_PERIODS or record.is_free:
        return record, 1
    steps = np.diff(record.t)
    has_blanks = any(np.isnan(each).any() for each in record.channels.values())
    if has_blanks or record.has_changing_conditions or np.ptp(steps) > REPEATS * steps.min():
        return record, 1
    drive = max((columns_of(each)[:, 0] for each in record.drives.values()), key=np.std)
    if not (period := _period_of(drive)):
        return record, 1
    count, signals = len(record) // period, {n: s for n, s in record.channels.items() if n != "t"}
    folded = {
        n: s[: count * period].reshape(count, period, *s.shape[1:]) for n, s in signals.items()
    }
    differences = np.max([_differences(each) for each in folded.values()], axis=0)
    steady = differences <= min(SETTLED * differences[-1] + REPEATS**4, REPEATS)
    if steady.sum() < 2 or not steady[-1]:
        return record, 1
    means = {name: each[steady].mean(axis=0) for name, each in folded.items()}
    return record[(count - 1) * period : count * period].with_channels(means), int(steady.sum())


def _period_of(drive: Array) -> int:
    """In samples, or 0."""
    centred, longest = drive - drive.mean(), drive.size // FEWEST_PERIODS
    products = correlation(centred, centred[:longest], longest + 1)
    is_alike = products > (1 - REPEATS**2 / 2) * products[0]
    ends = np.flatnonzero(np.diff(is_alike, append=False)) + 1
    if ends.size < 3:  # The first stretch is about a lag of 0.
        return 0
    period = int(ends[1] + np.argmax(products[ends[1] : ends[2]]))
    is_broad = period >= SHORTEST_PERIOD and degrees_of_freedom(drive[:period]) > BROADBAND
    return period * is_broad


def _differences(periods: Array) -> Array:
    """Of each from the mean of the later half of the others, over the signal's spread."""
    later = periods[(len(periods) - 1) // 2 :]
    spread = rms(periods - periods.mean(axis=(0, 1))) or 1.0
    return np.array([rms(each - later.mean(axis=0)) for each in periods]) / spread
