"""The motion of a base, and a record's motion relative to it."""

from functools import lru_cache

import numpy as np
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import make_interp_spline

from ccpipe.arrays import Array
from ccpipe.least_squares import least_squares
from ccpipe.preparation.integration import drift
from ccpipe.preparation.smoothing import smoothed
from ccpipe.records.record import MOTIONS, Record
from ccpipe.records.spectrum import bridged, dominant_period, is_noisy
from ccpipe.simulation.inputs import MOTION_DEGREE, Movement


def base_of(record: Record) -> Movement:
    """The base's motion. That of a record which has none is zero."""
    return Movement.of_position("base", base_position(record), record.t)


@lru_cache(maxsize=8)
def base_position(record: Record) -> Array:
    """Without its noise, which its velocity would not survive; or integrated, less the drift."""
    t = record.t
    if record.base_acceleration is None:
        y = np.zeros(t.size) if record.base is None else record.base
        return smoothed(t, y) if is_noisy(y) else y
    if np.ptp(record.base_acceleration) == 0:  # A bias, and no motion.
        return np.zeros(t.size)
    twice = make_interp_spline(t, record.base_acceleration, k=min(MOTION_DEGREE, t.size - 1))
    y = twice.antiderivative(2)(t)
    # A parabola is the sensor's bias and the two constants of integration.
    y -= np.polynomial.Polynomial.fit(t, y, min(2, t.size - 1))(t)
    if record.motion == "a":
        return y
    x = bridged(record.signal)
    x = x if record.motion == "x" else cumulative_trapezoid(x - x.mean(), t, initial=0)
    return y - _drift_apart(record, y, x)


def _drift_apart(record: Record, y: Array, x: Array) -> Array:
    """Slow motion carries the mass along with the base, so their slow difference is drift.

    A force's deflection is not, and the swing would leak in at the ends. So what a linear mount
    explains is taken out first.
    """
    t, period = record.t, dominant_period(record.signal)
    rate = np.gradient(smoothed(t, x) if is_noisy(x) else x, t)
    columns = np.array([y - x, np.gradient(rate, t), rate - np.gradient(y, t)])
    if record.force is not None and np.ptp(record.force):
        columns = np.vstack([columns, record.force])
    slow = np.array([drift(t, each, period) for each in columns])
    swing, *explaining = columns - slow
    return slow[0] - least_squares(np.transpose(explaining), swing) @ slow[1:]


def relative(record: Record) -> Record:
    """The record with the base's position, and with x, v and a taken relative to it."""
    rows = base_of(record).at(record.t)
    motion = {
        name: record.channels[name] - row
        for name, row in zip(MOTIONS, rows, strict=True)
        if name in record.channels
    }
    return record.with_channels({**motion, "base": rows[0], "base_acceleration": None})
