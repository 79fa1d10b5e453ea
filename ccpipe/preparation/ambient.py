"""Whether a record with no drive is a response to a random force that was not measured."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import fft, ifft

from ccpipe.least_squares import least_squares
from ccpipe.records.record import Record
from ccpipe.records.spectrum import bridged, dominant_period

FEWEST_SWINGS = 30
SAMPLES_A_SWING, ORDER = 8, 8
"""Of the autoregression."""
FORGOTTEN = 0.4
"""The most correlation that is left of a random motion, after an eighth of the record."""
RAYLEIGH = 0.52
"""The standard deviation of a random motion's amplitude, over its mean."""
STEADY, PEAKIEST = 2.5, 4.5
"""The most that its quarters' RMS values differ by; and the kurtosis of its innovations."""


def is_ambient(record: Record) -> bool:
    """It never dies down, yet forgets its phase, and is renewed all the time, not by a few hits."""
    if not record.is_free or record.is_multichannel:
        return False
    values, period = (
        bridged(record.signal) - np.nanmean(record.signal),
        dominant_period(record.signal),
    )
    sizes = [np.std(each) for each in np.array_split(values, 4)]
    if values.size < FEWEST_SWINGS * period or max(sizes) > STEADY * min(sizes):
        return False
    # Without its negative frequencies a signal is analytic, and its modulus is its envelope.
    positive = fft(values, 2 * values.size) * (np.arange(2 * values.size) < values.size)
    amplitudes = np.array_split(np.abs(ifft(positive))[: values.size], 4)
    if np.median([each.std() / each.mean() for each in amplitudes]) < RAYLEIGH / 2:
        return False
    envelope = np.abs(ifft(np.abs(positive) ** 2))[: values.size // 2]  # Of the autocorrelation.
    rings = envelope[int(period)] > envelope[0] / 4
    if (
        not rings
        or envelope[values.size // 8 :].max() > FORGOTTEN * envelope[: int(period) + 1][-1]
    ):
        return False
    lagged = sliding_window_view(values[:: max(int(period / SAMPLES_A_SWING), 1)], ORDER + 1)
    innovations = lagged[:, -1] - lagged[:, :-1] @ least_squares(lagged[:, :-1], lagged[:, -1])
    return bool(np.mean(innovations**4) < PEAKIEST * np.mean(innovations**2) ** 2)
