"""A first estimate of the position, where only its derivatives were measured."""

import numpy as np
from scipy.interpolate import CubicSpline, make_lsq_spline

from ccpipe.arrays import Array
from ccpipe.least_squares import least_squares
from ccpipe.records.spectrum import dominant_period

SWINGS_A_KNOT = 4
"""Drift is what changes more slowly than this."""


def integrated(t: Array, motion: dict[str, Array], force: Array | None) -> dict[str, Array]:
    """x, v and ẍ from v and ẍ or from ẍ alone, free of bias, with x = 0 near the equilibrium."""
    period = max(
        dominant_period(s) for s in (*motion.values(), force) if s is not None and np.ptp(s)
    )

    def integral(rate: Array) -> Array:
        values = CubicSpline(t, rate - rate.mean()).antiderivative()(t)
        return values - drift(t, values, period)

    v = motion["v"] if "v" in motion else integral(motion["a"])
    x, a = integral(v), motion["a"]
    v, a = np.gradient(x, t) if period > 30 else v - v.mean(), a if "v" in motion else a - a.mean()
    lines = np.column_stack([x, np.ones(t.size), v])
    if force is not None and np.ptp(force):
        stiffness, preload, *_ = least_squares(np.column_stack([lines, a]), force)
    else:
        stiffness, preload, _ = least_squares(lines, -a)
    if abs(preload) < 3 * stiffness * np.ptp(x):
        x = x + preload / stiffness
    return {"x": x, "v": v, "a": a}


def drift(t: Array, values: Array, period: float) -> Array:
    """The part of a signal that is too slow to be a swing of this period, in samples."""
    u, spans = (t - t[0]) / np.ptp(t), int(t.size / period / SWINGS_A_KNOT)
    if spans < 2:
        return np.polyval(np.polyfit(u, values, 1 + spans), u)
    knots = np.quantile(u, np.linspace(0, 1, spans))
    return make_lsq_spline(u, values, np.pad(knots, 3, "edge"))(u)
