"""Any function of one variable as a piecewise polynomial."""

from collections.abc import Callable

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import DomainError
from ccpipe.model.piecewise import Piecewise

DEGREE = 7
MAX_HALVINGS = 36
MAX_PIECES = 2_000_000

# Chebyshev–Lobatto points. The even ones are interpolated; the odd ones check the result.
_PROBES = -np.cos(np.linspace(0, np.pi, 2 * DEGREE + 1))
NODES = _PROBES[::2]
FIT = np.linalg.inv(np.vander(NODES, increasing=True)).T
"""From the values at the nodes to the coefficients."""
_CHECK = np.vander(_PROBES[1::2], DEGREE + 1, increasing=True).T


def approximate(
    function: Callable[[Array], Array],
    knots: Array,
    tolerance: float,
    size: float | None = None,
    most: int = MAX_PIECES,
) -> Piecewise:
    """Interpolate between the knots, halving a piece until it is within `tolerance`.

    That is a share of `size` or of the piece's own peak; by default, of the whole function's.
    Halving closes in on kinks and jumps, so they end up at breaks.
    """
    low, high = knots[:-1], knots[1:]
    limit = most + low.size
    finished, peak = [], 0.0
    for halvings in range(MAX_HALVINGS + 1):
        middle, half = (low + high) / 2, (high - low) / 2
        # Just inside each end, since the function may jump there.
        inside = np.nextafter(low, high)[:, None], np.nextafter(high, low)[:, None]
        points = np.clip(middle[:, None] + half[:, None] * _PROBES, *inside)
        values = function(points.ravel()).reshape(points.shape)
        peaks = np.abs(values).max(axis=1)
        peak = max(peak, peaks.max())
        coefficients = values[:, ::2] @ FIT
        error = np.abs(coefficients @ _CHECK - values[:, 1::2]).max(axis=1)
        # Far from zero the points themselves are rounded, and no halving mends that.
        rounding = 8 * np.ptp(values, axis=1) * np.spacing(np.abs(middle)) / half
        allowed = tolerance * (peak if size is None else np.maximum(size, peaks)) + rounding
        done = ~(error > allowed) | (halvings == MAX_HALVINGS)
        finished.append((low[done], middle[done], half[done], coefficients[done]))
        if done.all():
            break
        low, middle, high = low[~done], middle[~done], high[~done]
        low, high = np.append(low, middle), np.append(middle, high)
        if low.size > limit:
            raise DomainError(
                "The function is too rough to follow: it may be random, or rounded to few digits. "
                "Give its samples instead."
            )
    low, middle, half, coefficients = map(np.concatenate, zip(*finished, strict=True))
    order = np.argsort(low)
    return Piecewise(low[order][1:], middle[order], half[order], coefficients[order])


def tabulate(
    function: Callable[[Array], Array], knots: Array, tolerance: float, reach: float
) -> Piecewise:
    """A curve on the whole line: followed for `reach` widths beyond the knots, then straight."""
    knots = np.unique(knots)
    inner = np.linspace(knots[0], knots[-1], 33)
    steps = (knots[-1] - knots[0]) * reach / 2.0 ** np.arange(np.log2(reach) + 2)[::-1]
    values = np.abs(function(np.concatenate([inner, knots[0] - steps, knots[-1] + steps])))
    size = values[: inner.size].max()
    if not size < 1e300:  # Beyond that its polynomials would overflow.
        raise DomainError("A formula has no value, or overflows, within the range of the record.")
    # A formula may be undefined, or overflow, well outside the range that it was meant for.
    below, above = np.logical_and.accumulate(values[inner.size :].reshape(2, -1) < 1e100, axis=1)
    knots = np.concatenate([(knots[0] - steps[below])[::-1], knots, knots[-1] + steps[above]])
    table = approximate(function, knots, tolerance, size)

    powers = np.arange(DEGREE + 1)
    lines = np.zeros((2, DEGREE + 1))
    for line, row, end in zip(lines, table.coefficients[[0, -1]], (-1.0, 1.0), strict=True):
        line[:2] = row @ end**powers, (row * powers) @ end ** (powers + 1)
    coefficients = np.vstack([lines[0], table.coefficients, lines[1]])
    # Powers that hold only rounding would slow the integrator.
    matters = np.abs(coefficients) > 1e-13 * np.abs(coefficients).max(axis=1, keepdims=True)
    return Piecewise(
        np.concatenate([knots[:1], table.breaks, knots[-1:]]),
        np.concatenate([knots[:1], table.origins, knots[-1:]]),
        np.concatenate([table.scales[:1], table.scales, table.scales[-1:]]),
        coefficients[:, : powers[matters.any(axis=0)].max(initial=1) + 1],
    )
