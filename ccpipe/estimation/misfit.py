"""The part of a residual that noise cannot explain."""

import numpy as np

from ccpipe.arrays import Array

GOOD, DOUBTFUL = 0.025, 0.2
"""The largest such misfit of each verdict, over the signal's standard deviation."""


def structured(residual: Array, thinned: bool = False) -> float:
    """The RMS of what neighbouring samples share, less what white noise might by chance.

    In a `thinned` residual, neighbours may be a quarter or half of a swing apart.
    """
    shared, whole = float(np.mean(residual[1:] * residual[:-1])), float(np.mean(residual**2))
    if thinned:
        shared = max(abs(float(np.mean(residual[n:] * residual[:-n]))) for n in (1, 2, 3))
    by_chance = 2.5 * (whole - max(shared, 0)) / np.sqrt(residual.size)
    return float(np.sqrt(max(shared - by_chance, 0)))
