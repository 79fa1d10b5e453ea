"""What a signal's spectrum says of it. Samples count as evenly spaced, and blanks are bridged."""

import numpy as np

from ccpipe.arrays import Array

TOP_OF_BAND = 0.25
"""The share of the frequencies that is taken to hold nothing but noise."""
NOISIEST_INPUT = 0.2
MEDIAN_OF_DIFFERENCES = 0.6745 * 6**0.5
"""The median size of the second differences of white noise, over its standard deviation."""

PURE, WANDER = 0.9, 0.05
"""A sine has this share of its power, within that share of its frequency."""

NOTICEABLE = 1e-3
FEWEST = 30
"""Samples, to tell noise by."""


def noise_level(signal: Array) -> float:
    """The standard deviation of the white noise in a signal."""
    power = _periodogram(signal)
    # A median ignores a tone up there; for white noise it is ln 2 times the mean.
    return float(np.sqrt(np.median(power[int((1 - TOP_OF_BAND) * power.size) :]) / np.log(2)))


def input_noise(samples: Array | None) -> float:
    """The noise on a force or a base. If it is mostly that, it is a random drive and no error."""
    if samples is None or samples.size < 3:
        return 0.0
    # The edges of steps and pulses fill the spectrum too, but noise is there at every sample.
    jitter = np.median(np.abs(np.diff(samples, 2))) / MEDIAN_OF_DIFFERENCES
    level = min(noise_level(samples), float(jitter))
    return level if level < NOISIEST_INPUT * np.std(samples) else 0.0


def is_noisy(samples: Array, share: float = NOTICEABLE) -> bool:
    return samples.size >= FEWEST and input_noise(samples) > share * np.std(samples) > 0


def dominant_period(signal: Array) -> float:
    """The period of the strongest oscillation, in samples. A steady drift is none."""
    from scipy.fft import next_fast_len  # Reading a file needs no SciPy.

    size = 4 * next_fast_len(signal.size, real=True)
    values, ramp = _centred(signal), np.linspace(-1, 1, signal.size)
    power = np.abs(np.fft.rfft(values - ramp * (ramp @ values) / (ramp @ ramp), size))
    return size / (4 + int(np.argmax(power[4:])))


def cycles_of_sine(signal: Array) -> float:
    """How many it has, if it is one sine from end to end; or else 0."""
    if signal.ndim > 1 or signal.size < FEWEST or not np.ptp(signal):
        return 0.0
    cycles, power = signal.size / dominant_period(signal), _periodogram(signal)
    # The window spreads a sine over two bins to either side, and a motor's speed wanders.
    near = np.abs(np.arange(power.size) - cycles) < 2 + WANDER * cycles
    return cycles * bool(cycles > 2 and power[near].sum() > PURE * power.sum())


def degrees_of_freedom(signal: Array) -> float:
    """Twice its time–bandwidth product: a few for a sine, a step or a blow, and many for noise."""

    def occupied(energies: Array) -> float:
        """The participation ratio."""
        return float(energies.sum() ** 2 / (energies @ energies))

    if not np.ptp(values := _centred(signal)):
        return 0.0
    values /= np.abs(values).max()
    return 2 * occupied(np.abs(np.fft.rfft(values)) ** 2) * occupied(values**2) / values.size


def _periodogram(signal: Array) -> Array:
    window = np.hanning(signal.size + 2)[1:-1]
    return np.abs(np.fft.rfft(window * _centred(signal))) ** 2 / (window @ window)


def bridged(signal: Array) -> Array:
    """The signal with a straight line across each stretch of blanks."""
    known = np.flatnonzero(~np.isnan(signal))
    if known.size == signal.size:
        return signal
    return np.interp(np.arange(signal.size), known, signal[known])


def _centred(signal: Array) -> Array:
    return bridged(signal) - np.nanmean(signal)
