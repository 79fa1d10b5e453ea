"""The lines on which a function of two variables is zero."""

from collections.abc import Callable

import numpy as np
from contourpy import contour_generator
from scipy.optimize.elementwise import find_root

from ccpipe.arrays import Array


def zero_lines(function: Callable[[Array, Array], Array], rows: int, columns: int) -> list[Array]:
    """Each line as its fractional rows and columns on a grid of this size."""
    grid = function(np.arange(rows, dtype=float)[:, None], np.arange(columns, dtype=float))
    lines = [np.asarray(line).T[::-1] for line in contour_generator(z=grid).lines(0.0)]
    if not lines:
        return []

    def along(share: Array, row: Array, column: Array, down: Array, across: Array) -> Array:
        return function(row + share * down, column + share * across)

    # Each point is interpolated on an edge of the grid, which brackets the true zero.
    points = np.hstack(lines)
    start = np.floor(points.round(9))
    step = np.ceil(points.round(9)) - start
    root = find_root(along, (0.0, 1.0), args=(*start, *step), tolerances={"xatol": 1e-9})
    points = np.where(root.success, start + root.x * step, points)
    return np.split(points, np.cumsum([line.shape[1] for line in lines[:-1]], dtype=int), axis=1)
