"""The few inputs at which a network must be run, for its output at all the samples to follow.

A smooth network is a polynomial on each of a few pieces. A layer of ReLUs is a straight line from
one of its kinks to the next, so the samples that flank its kinks give all the others exactly.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.compiled import kernel, vector_kernel
from ccpipe.errors import InputError
from ccpipe.model.approximate import DEGREE, FIT, NODES, approximate
from ccpipe.regression.nn.walk import Floats

Indices = NDArray[np.int64]

TOLERANCE = 2e-6
"""Of a smooth network's peak. Single precision resolves little more."""


class Interpolation(NamedTuple):
    """Each row that it gives is a weighted sum of consecutive rows at the nodes."""

    firsts: Indices
    weights: Floats
    nodes: int

    def spread(self, values: Floats) -> Floats:
        return _spread(self.firsts, self.weights, values)

    def gather(self, gradient: Floats) -> Floats:
        """The transpose, which takes a gradient back to the nodes."""
        return _gather(self.firsts, self.weights, gradient, self.nodes)


def smooth_nodes(
    output: Callable[[Array], Array], z: Floats
) -> tuple[Floats, Interpolation | None]:
    """For the sorted samples z; or those themselves, if they are no more."""
    try:
        ends = np.linspace(float(z[0]), float(z[-1]), 3)
        pieces = approximate(output, ends, TOLERANCE, most=z.size // DEGREE)
    except InputError:
        return z, None
    nodes = pieces.origins[:, None] + pieces.scales[:, None] * NODES[:-1]
    if nodes.size >= z.size:
        return z, None
    piece = np.searchsorted(pieces.breaks, z)
    powers = np.vander((z - pieces.origins[piece]) / pieces.scales[piece], DEGREE + 1, True)
    weights = (powers @ FIT.T).astype(z.dtype)
    return np.append(nodes, z[-1]).astype(z.dtype), Interpolation(
        DEGREE * piece, weights, nodes.size + 1
    )


def straight(z: Floats, nodes: Indices, wanted: Indices) -> Interpolation:
    """From some of the sorted samples z, to others."""
    return Interpolation(*_straight(z, nodes, wanted), nodes.size)


@vector_kernel
def with_flanks(z: Floats, nodes: Indices, units: Floats) -> Indices:
    """Add the samples on either side of each place where a unit, given at the nodes, is zero."""
    needed = np.zeros(z.size, np.bool_)
    needed[nodes[-1]] = True
    for n in range(nodes.size - 1):
        low, high = nodes[n], nodes[n + 1]
        needed[low] = True
        for k in range(units.shape[1] if high > low + 1 else 0):
            before, after = units[n, k], units[n + 1, k]
            if (before > 0) != (after > 0):
                root = z[low] + (z[high] - z[low]) * before / (before - after)
                below, above = low, high
                while above > below + 1:
                    middle = (below + above) // 2
                    below, above = (middle, above) if z[middle] <= root else (below, middle)
                needed[below] = needed[above] = True
    return np.flatnonzero(needed)


@kernel
def _straight(z: Floats, nodes: Indices, wanted: Indices) -> tuple[Indices, Floats]:
    firsts, weights, n = np.empty_like(wanted), np.empty((wanted.size, 2), np.float32), 0
    for row, sample in enumerate(wanted):
        while nodes[n + 1] < sample:
            n += 1
        width = z[nodes[n + 1]] - z[nodes[n]]
        share = (z[sample] - z[nodes[n]]) / width if width else 0.0
        firsts[row], weights[row, 0], weights[row, 1] = n, 1 - share, share
    return firsts, weights


@vector_kernel
def _spread(firsts: Indices, weights: Floats, values: Floats) -> Floats:
    rows = np.zeros((firsts.size, values.shape[1]), np.float32)
    for row in range(firsts.size):
        for k in range(weights.shape[1]):
            weight, node = weights[row, k], np.uint64(firsts[row] + k)
            for j in range(values.shape[1] if weight else 0):
                rows[row, j] += weight * values[node, j]
    return rows


@vector_kernel
def _gather(firsts: Indices, weights: Floats, rows: Floats, nodes: int) -> Floats:
    values = np.zeros((nodes, rows.shape[1]), np.float32)
    for row in range(firsts.size):
        for k in range(weights.shape[1]):
            weight, node = weights[row, k], np.uint64(firsts[row] + k)
            for j in range(rows.shape[1] if weight else 0):
                values[node, j] += weight * rows[row, j]
    return values
