"""Readings that come in whole steps."""

import numpy as np

from ccpipe.arrays import Array

MOST_LEVELS = 4096
OFF_LATTICE = 0.15
"""Of a step. A file prints each level to only a few digits."""


def quantum(signal: Array) -> float:
    """The step between a signal's levels, or 0 if it has no coarse ones."""
    known = signal[np.isfinite(signal)]
    levels = np.unique(known)
    if not 3 < levels.size < min(MOST_LEVELS, 0.8 * known.size):
        return 0.0
    gaps = np.diff(levels)
    step = np.median(gaps[gaps < 1.5 * np.quantile(gaps, 0.1)])
    counts = gaps / step
    on_lattice = np.abs(counts - np.maximum(np.round(counts), 1)) < OFF_LATTICE
    return float(step) if on_lattice.mean() > 0.9 else 0.0


def repeats(signal: Array) -> Array:
    """For each sample of a signal in whole steps, the length of its run of equal readings."""
    if not quantum(signal):
        return np.ones(signal.size)
    runs = np.cumsum(np.append(0, np.diff(signal) != 0))
    return np.bincount(runs)[runs].astype(float)
