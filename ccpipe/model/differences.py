"""Errors carried from fitted numbers to whatever follows from them, by finite differences."""

from collections.abc import Callable, Mapping

import numpy as np

from ccpipe.arrays import Array

NORMAL_QUANTILE = 1.959964
NUDGE = 1e-3
"""The share of a standard error over which a slope is taken."""


def slopes_of(
    function: Callable[[Mapping[str, float]], Array],
    values: Mapping[str, float],
    errors: Mapping[str, float],
) -> Array:
    here, rows = function(values), []
    for name, value in values.items():
        step = max(min(NUDGE * errors[name], 1e-4 * abs(value) or np.inf), 1e-9 * abs(value))
        rows.append((function({**values, name: value + step}) - here) / (step or 1.0))
    return np.nan_to_num(np.reshape(rows, (len(values), *np.shape(here))))


def half_widths(slopes: Array, covariance: Array) -> Array:
    """Of the 95% interval of whatever has these slopes."""
    return NORMAL_QUANTILE * np.sqrt(np.maximum(np.sum(slopes * (covariance @ slopes), axis=0), 0))
