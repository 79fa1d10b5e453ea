"""Flat tops at the ends of a channel's range, and what may have lain beyond them."""

from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_lsq_spline
from scipy.ndimage import label

from ccpipe.arrays import Array
from ccpipe.records.spectrum import FEWEST, bridged, dominant_period, noise_level

NOISE_WIDTHS = 2.0
"""How far under a noisy flat top, in standard deviations, a sample still counts as on it."""
PILE_UP = 3.0
"""How many times more samples lie on a flat top than just under it. A sine's peak has 2.4."""


class Limits(NamedTuple):
    low: float = -np.inf
    high: float = np.inf

    def sides(self, signal: Array) -> NDArray[np.int64]:
        """1 or −1 where a sample is at a limit, and 0 elsewhere."""
        return (signal >= self.high).astype(int) - (signal <= self.low)

    def described(self) -> dict[str, float]:
        return {name: each for name, each in self._asdict().items() if np.isfinite(each)}


def exact_limits(signal: Array) -> Limits:
    """Those of flat tops that the signal leaves at speed, as a stuck mass does not."""
    values, found = bridged(signal), list(Limits())
    lag = int(np.clip((period := dominant_period(signal)) / 50, 2, max(signal.size // 10, 2)))
    fastest = np.quantile(np.abs(values[lag:] - values[:-lag]), 0.95)
    quantum = np.diff(np.unique(values[:: 1 + values.size // 50_000])).min(initial=np.inf)
    # Rounding alone flattens a sine's top over so many samples.
    rounded = 1 + 2 * period / np.pi * np.sqrt(quantum / (np.ptp(values) or 1.0))
    for side, limit in enumerate((np.nanmin(signal), np.nanmax(signal))):
        on = signal == limit
        exits = np.flatnonzero((on[:-1] & ~on[1:])[: signal.size - lag])
        under = np.sum(np.abs(signal - limit) < 2.5 * quantum) - on.sum()
        if (
            on.sum() >= max(4, PILE_UP * under / 2)
            and exits.size
            and np.bincount(label(on)[0])[1:].max() > max(rounded, 2)
        ):
            drop = np.median(np.abs(values[exits + lag] - limit))
            # A flat start is a mass that is held, and has an exit but no way in.
            if drop > max(0.15 * fastest, 3.5 * quantum) and (~on[:-1] & on[1:]).any():
                found[side] = float(limit)
    return Limits(*found)


def top_level(signal: Array) -> float:
    """The middle of the noise at a signal's highest values."""
    return float(np.median(signal[signal >= np.nanmax(signal) - 5 * noise_level(signal)]))


def suspected_limits(signal: Array) -> Limits:
    """Where samples pile up at either end, under noise too. It may be a true flat top."""
    low, high = (side * _pile(side * signal) for side in (-1, 1))
    return Limits(low, high) if low < high else Limits()


def _pile(signal: Array) -> float:
    if np.sum(signal == signal.max()) >= 3:
        return float(signal.max() - 1e-9 * np.ptp(signal))
    width = NOISE_WIDTHS * noise_level(signal)
    edge = top_level(signal) - width
    on, under = (int(np.sum(signal >= each)) for each in (edge, edge - 2 * width))
    return edge if on >= 8 and on > PILE_UP * (under - on) else np.inf


def restored(t: Array, signal: Array, limits: Limits) -> Array:
    """The signal with an arc over each flat top that has samples on both sides.

    The arcs are those of the spline that best bridges gaps of the same size in what is known.
    """
    sides = limits.sides(signal)
    lost, t = sides != 0, (t - t[0]) / np.ptp(t)
    if lost.mean() > 0.75 or not lost.any():
        return signal
    length = int(lost.sum() / label(lost)[1]) + 1
    shown = ~lost & ~np.roll(lost, 3 * length // 2 + 3)
    if shown.sum() < FEWEST:
        return signal
    hidden = ~lost & ~shown & _amid(shown)

    def error(form: tuple[int, int]) -> float:
        return float(np.sum((_spline(t, signal, shown, *form) - signal)[hidden] ** 2))

    spacings = [n for n in (2**power for power in range(10)) if n <= min(length, shown.sum() / 8)]
    arcs = _spline(t, signal, ~lost, *min(product(spacings, (3, 5, 7)), key=error))
    return signal + sides * np.clip(sides * (arcs - signal), 0, np.ptp(signal)) * _amid(~lost)


def _spline(t: Array, signal: Array, known: NDArray[np.bool_], spacing: int, degree: int) -> Array:
    """With a knot at every so many of the known samples."""
    at, skipped = t[known], max(spacing, (degree + 1) // 2)
    knots = np.pad([at[0], *at[skipped:-skipped:spacing], at[-1]], degree, "edge")
    return make_lsq_spline(at, signal[known], knots, degree)(t)


def _amid(known: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.logical_or.accumulate(known) & np.logical_or.accumulate(known[::-1])[::-1]
