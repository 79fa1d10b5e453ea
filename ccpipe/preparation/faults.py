"""Find the samples of a signal that are not the oscillator's own motion."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import (
    maximum_filter1d,
    median_filter,
    minimum_filter1d,
    uniform_filter1d,
)

from ccpipe.arrays import Array
from ccpipe.records.spectrum import bridged, dominant_period

Mask = NDArray[np.bool_]


def wild(signal: Array) -> Mask:
    """Samples far from their neighbours' median, which a jump or a kink is not."""
    values = bridged(signal)
    steps = np.abs(np.diff(values, prepend=values[1]))
    usual = np.maximum(median_filter(steps, 31, mode="mirror"), np.median(steps))
    smooth = median_filter(values, 7, mode="nearest")
    return (np.abs(values - smooth) > 8 * usual + 0.1 * np.std(smooth)) & ~np.isnan(signal)


def release(signal: Array) -> int:
    """Where a free decay begins: at its widest swing, if something else came first."""
    # The lead-in can outweigh the swings in the spectrum, so their period is taken from after it.
    period = dominant_period(signal[min(_widest_swing(signal, 5)[2], signal.size // 2) :])
    values, top, start = _widest_swing(signal, max(int(period / 20), 1))
    swing = values - values[start + (values.size - start) // 2 :].mean()
    peak = np.abs(swing).max()
    if not start or swing.size - start < 1.5 * period:
        return 0
    window = max(int(0.3 * period), 5)
    spread = maximum_filter1d(values, window) - minimum_filter1d(values, window)
    quiet = np.flatnonzero(spread[window // 2 : max(start - window // 2, 0)] < 0.04 * peak)
    # A motion that builds up by itself is neither sudden nor followed by a decay.
    sudden = quiet.size > 0 and start - quiet[-1] - window < period / 2
    decays = np.abs(swing[-((swing.size - start) // 4) :]).max() < 0.8 * peak
    return start if sudden or (decays and (quiet.size > 0 or top > period)) else 0


def _widest_swing(signal: Array, smoothing: int) -> tuple[Array, int, int]:
    """The smoothed signal, and where the top of its widest swing begins and ends."""
    values = uniform_filter1d(bridged(signal), smoothing, mode="nearest")
    swing = values - np.median(values[-(values.size // 3) :])
    peak = np.abs(swing).max()
    top = int(np.argmax(np.abs(swing) >= 0.95 * peak))
    swing = swing[top:] * np.sign(swing[top])
    if not (fallen := swing < 0.5 * peak).any():
        return values, 0, 0
    return values, top, top + int(np.flatnonzero(swing[: np.argmax(fallen)] >= 0.9 * peak)[-1])
