"""Linear least squares, whatever the units of the columns."""

import numpy as np

from ccpipe.arrays import Array


def unit_columns(columns: Array) -> tuple[Array, Array]:
    """The columns scaled to an RMS of 1, so that no cut-off depends on units, and their sizes."""
    sizes = np.sqrt(np.mean(columns**2, axis=0))
    sizes[sizes == 0] = 1.0
    return columns / sizes, sizes


def least_squares(columns: Array, target: Array) -> Array:
    scaled, sizes = unit_columns(columns)
    return np.linalg.lstsq(scaled, target)[0] / sizes
