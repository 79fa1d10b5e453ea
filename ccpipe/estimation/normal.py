"""Normal matrices, whose columns may have any units, repeat each other, or be zero."""

import numpy as np

from ccpipe.arrays import Array


def inverse(matrix: Array, ridge: float = 1e-12) -> Array:
    sizes = column_sizes(matrix)
    scale = sizes[:, None] * sizes
    scaled = matrix / scale
    scaled.flat[:: len(matrix) + 1] += ridge
    return np.linalg.inv(scaled) / scale


def column_sizes(matrix: Array) -> Array:
    """One that has all but underflowed counts as zero."""
    diagonal = matrix.diagonal()
    return np.sqrt(np.where(diagonal > 1e-200, diagonal, 1.0))
