"""Any function of one variable as a piecewise polynomial."""

from collections.abc import Callable

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.piecewise import Piecewise

DEGREE = 7
MAX_HALVINGS = 36
MAX_PIECES = 2_000_000

# Chebyshev–Lobatto points. The even ones are interpolated; the odd ones check the result.
_PROBES = -np.cos(np.linspace(0, np.pi, 2 * DEGREE + 1))
_FIT = np.linalg.inv(np.vander(_PROBES[::2], increasing=True)).T
_CHECK = np.vander(_PROBES[1::2], DEGREE + 1, increasing=True).T


def approximate(function: Callable[[Array], Array], knots: Array, tolerance: float) -> Piecewise:
    """Interpolate between the knots, halving a piece until it is within `tolerance` of the peak.

    Halving closes in on kinks and jumps, so they end up at breaks.
    """
    low, high = knots[:-1], knots[1:]
    limit = MAX_PIECES + low.size
    finished, peak = [], 0.0
    for halvings in range(MAX_HALVINGS + 1):
        middle, half = (low + high) / 2, (high - low) / 2
        points = np.clip(middle[:, None] + half[:, None] * _PROBES, knots[0], knots[-1])
        values = function(points.ravel()).reshape(points.shape)
        peak = max(peak, np.abs(values).max())
        coefficients = values[:, ::2] @ _FIT
        error = np.abs(coefficients @ _CHECK - values[:, 1::2]).max(axis=1)
        # Far from zero the points themselves are rounded, and no halving mends that.
        rounding = 8 * np.ptp(values, axis=1) * np.spacing(np.abs(middle)) / half
        done = (error <= tolerance * peak + rounding) | (halvings == MAX_HALVINGS)
        finished.append((low[done], middle[done], half[done], coefficients[done]))
        if done.all():
            break
        low, middle, high = low[~done], middle[~done], high[~done]
        low, high = np.append(low, middle), np.append(middle, high)
        if low.size > limit:
            raise InputError(
                "The function is too rough to follow: it may be random, or rounded to few digits. "
                "Give its samples instead."
            )
    low, middle, half, coefficients = map(np.concatenate, zip(*finished, strict=True))
    order = np.argsort(low)
    return Piecewise(low[order][1:], middle[order], half[order], coefficients[order])
