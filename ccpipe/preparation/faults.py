"""Find the samples of a signal that are not the oscillator's own motion."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d, median_filter

from ccpipe.arrays import Array
from ccpipe.preparation.quantisation import quantum
from ccpipe.records.spectrum import bridged

Mask = NDArray[np.bool_]

MOST_LOST = 15
SIDE = 5
"""The samples on each side of a jump that show where the motion was heading."""


def wild(signal: Array) -> Mask:
    """Samples far from their neighbours' median, which a jump or a kink is not."""
    values = bridged(signal)
    steps = np.abs(np.diff(values, prepend=values[1]))
    usual = maximum_filter1d(median_filter(steps, 31, mode="mirror"), 31)
    usual = np.maximum(usual, max(np.median(steps), quantum(signal) / 2))
    smooth = median_filter(values, 7, mode="nearest")
    return (np.abs(values - smooth) > 8 * usual + 0.1 * np.std(smooth)) & ~np.isnan(signal)


def jumps(position: Array) -> NDArray[np.int64]:
    """The samples to which a position leaps, as no mass can, so that some were lost before them."""
    if position.size < 4 * SIDE:
        return np.empty(0, dtype=int)
    # Over each window: a cubic, with a step and a kink in its middle.
    u = np.arange(2 * SIDE) - SIDE + 0.5
    basis = np.column_stack([np.sign(u) / 2, np.abs(u) / 2, u, u**0, u**2, u**3])
    windows = sliding_window_view(bridged(position), 2 * SIDE)
    step, kink, slope = np.linalg.pinv(basis)[:3] @ windows.T
    usual = np.maximum(median_filter(np.abs(step), 61, mode="mirror"), quantum(position) / 3)
    sudden = np.abs(step) > np.maximum(10 * usual, 0.02 * np.nanstd(position))
    # It goes the way that the mass was going. A bounce looks like a step of up to half its kink.
    onward = (step * slope > slope**2 / 2) & (np.abs(step) < MOST_LOST * np.abs(slope))
    found = np.flatnonzero(sudden & onward & (np.abs(step) > np.abs(kink)))
    left = windows[found] - windows[found] @ (basis @ np.linalg.pinv(basis))
    found = found[np.abs(left).max(axis=1) < 0.1 * np.abs(step[found])] + SIDE
    return found[~np.isnan(sliding_window_view(position, 2 * SIDE)[found - SIDE]).any(axis=1)]


def unwrapped(angle: Array) -> Array:
    """An angle that wraps at a full turn, made continuous and near zero. Any other is returned."""
    known = np.flatnonzero(~np.isnan(angle))
    for turn in (2 * np.pi, 360.0):
        if 0.8 * turn < np.ptp(angle[known]) < 1.01 * turn:
            steps = np.abs(np.diff(angle[known])) / turn
            if (steps > 0.8).any() and not ((steps > 0.2) & (steps < 0.8)).any():
                whole = np.unwrap(angle[known], period=turn)
                angle = angle.copy()
                angle[known] = whole - turn * np.round(np.median(whole) / turn)
                break
    return angle


def is_ramp(t: Array, signal: Array) -> bool:
    """Whether it rises evenly with the time or with the sample's number."""
    known = np.flatnonzero(~np.isnan(signal))
    return any(np.corrcoef(each, signal[known])[0, 1] ** 2 > 1 - 1e-5 for each in (known, t[known]))
