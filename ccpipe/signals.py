"""The few tools of signal processing that every fit needs.

scipy.signal has them all, but it imports scipy.stats, and the two take a sixth of a command's time.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.linalg import get_lapack_funcs

from ccpipe.arrays import Array, Complex, columns_of


def filtered(numerator: ArrayLike, denominator: ArrayLike, signals: NDArray[Any]) -> NDArray[Any]:
    """By a recursive filter, from rest, down the first axis. The denominator starts with 1."""
    columns, (first, *later) = columns_of(signals), np.asarray(numerator)
    driven = first * columns
    for lag, tap in enumerate(later, start=1):
        driven[lag:] += tap * columns[:-lag]
    # The recursion is forward substitution in a banded triangular matrix.
    bands = np.tile(denominator, (len(signals), 1)).T
    substitute = get_lapack_funcs("tbtrs", (bands, driven))
    return substitute(bands, driven, uplo="L", diag="U")[0].reshape(signals.shape)


def correlation(later: Array, earlier: Array, lags: int) -> Array:
    """Σ later[n + lag]·earlier[n], for so many lags from 0."""
    size = next_fast_len(later.size + earlier.size, real=True)
    return irfft(rfft(later, size) * rfft(earlier, size).conj(), size)[:lags]


def cross_spectrum(
    a: Array, b: Array, rate: float, length: int, padding: int = 1
) -> tuple[Array, Complex]:
    """Welch's one-sided density and its frequencies, over Hann windows that overlap by half."""
    length = min(length, a.size)
    window, size = np.hanning(length + 1)[:-1], padding * length

    def transforms(signal: Array) -> Complex:
        segments = sliding_window_view(signal, length)[:: length - length // 2]
        return rfft(window * (segments - segments.mean(axis=1, keepdims=True)), size)

    of_a = transforms(a)
    density = np.mean(of_a.conj() * (of_a if b is a else transforms(b)), axis=0)
    density[1 : (size + 1) // 2] *= 2
    return rfftfreq(size, 1 / rate), density / (rate * window @ window)


def power_spectrum(
    signal: Array, rate: float, length: int, padding: int = 1
) -> tuple[Array, Array]:
    frequencies, density = cross_spectrum(signal, signal, rate, length, padding)
    return frequencies, np.asarray(density.real, dtype=float)


def prominent_peaks(values: Array, prominence: float) -> NDArray[np.int64]:
    """Where the values fall by so much on both sides before they are next as high."""
    peaks, valley, top, place = [], np.inf, -np.inf, 0
    for n, value in enumerate(values.tolist()):
        if value > top and value >= valley + prominence:
            top, place = value, n
        elif value <= top - prominence:
            peaks.append(place)
            valley, top = value, -np.inf
        valley = min(valley, value)
    return np.array(peaks, dtype=np.int64)
