"""How a taped run responds to its start and to the model's parameters.

Along the run a small change obeys δẍ = g − K·δx − C·δv, where g is the parameter's direct effect
on ẍ. Each step solves that by two-stage Gauss collocation, which is stable however stiff the
friction. Where ẍ jumps at a break, the shift in the time of crossing changes δv too.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.compiled import inlined, vector_kernel
from ccpipe.simulation.integrator import (
    EVENT,
    FIRST,
    GAUSS,
    LAST,
    LENGTH,
    NODES,
    OF_VELOCITY,
    START_ACCELERATION,
    TIME,
    TIMES_VELOCITY,
    V_EVENT,
    X_EVENT,
)

# The columns of a Jacobian: these, then the curves' parameters. A lookup's rows have the same
# width, and hold a curve's value and slope in place of the start's two columns.
START_X, START_V, MASS = range(3)
VALUE, SLOPE = START_X, START_V

RUNAWAY = 1e6

_A = np.array([[1 / 4, 1 / 4 - 3**0.5 / 6], [1 / 4 + 3**0.5 / 6, 1 / 4]])
_AA = _A @ _A


class Lookup(NamedTuple):
    """Each curve's derivative with respect to each parameter, on a grid of its argument."""

    mass: float
    terms: NDArray[np.int64]
    grid: Array
    rows: Array


class Runs(NamedTuple):
    """Segments that were run with a step ending at each sample."""

    motion: Array
    """Rows x, v and ẍ."""
    tape: Array
    cuts: NDArray[np.int64]
    """The tape's first row for each segment."""


@inlined
def _linearise(lookup: Lookup, x: float, v: float, a: float, g: Array) -> tuple[float, float]:
    """Fill g at one point of the run, and return K and C there."""
    g[:] = 0.0
    stiffness, damping = 0.0, 0.0
    for k in range(len(lookup.terms)):
        z = v if lookup.terms[k, OF_VELOCITY] else x
        low, high = lookup.terms[k, FIRST], lookup.terms[k, LAST]
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if lookup.grid[middle] <= z else (low, middle)
        share = (z - lookup.grid[low]) / (lookup.grid[high] - lookup.grid[low])
        factor = (v if lookup.terms[k, TIMES_VELOCITY] else 1.0) / lookup.mass
        below, above = lookup.rows[low], lookup.rows[high]
        for j in range(g.size):
            g[j] -= factor * (below[j] + share * (above[j] - below[j]))
        slope = factor * (below[SLOPE] + share * (above[SLOPE] - below[SLOPE]))
        if lookup.terms[k, OF_VELOCITY]:
            damping += slope
        else:
            stiffness += slope
        if lookup.terms[k, TIMES_VELOCITY]:
            damping += (below[VALUE] + share * (above[VALUE] - below[VALUE])) / lookup.mass
    g[START_X], g[START_V], g[MASS] = 0.0, 0.0, -a / lookup.mass
    return stiffness, damping


@inlined
def _advance(lookup: Lookup, step: Array, dx: Array, dv: Array, g1: Array, g2: Array) -> None:
    h = step[LENGTH]
    k1, c1 = _linearise(lookup, step[NODES], step[NODES + 1], step[NODES + 2], g1)
    k2, c2 = _linearise(lookup, step[NODES + 3], step[NODES + 4], step[NODES + 5], g2)
    c1h, k1h, c2h, k2h = c1 * h, k1 * h * h, c2 * h, k2 * h * h
    m11, m12 = 1 + c1h * _A[0, 0] + k1h * _AA[0, 0], c1h * _A[0, 1] + k1h * _AA[0, 1]
    m21, m22 = c2h * _A[1, 0] + k2h * _AA[1, 0], 1 + c2h * _A[1, 1] + k2h * _AA[1, 1]
    inverse = 1 / (m11 * m22 - m12 * m21)
    for j in range(dx.size):
        r1 = g1[j] - k1 * dx[j] - (c1 + h * GAUSS[0] * k1) * dv[j]
        r2 = g2[j] - k2 * dx[j] - (c2 + h * GAUSS[1] * k2) * dv[j]
        a1, a2 = inverse * (m22 * r1 - m12 * r2), inverse * (m11 * r2 - m21 * r1)
        dx[j] += h * (dv[j] + h * (GAUSS[1] * a1 + GAUSS[0] * a2) / 2)
        dv[j] += h * (a1 + a2) / 2


@inlined
def _cross(step: Array, after: float, dx: Array, dv: Array) -> None:
    v, before = step[NODES + 7], step[NODES + 8]
    if step[EVENT] == V_EVENT and after * before > 0:
        for j in range(dv.size):
            dv[j] *= after / before
    elif step[EVENT] == X_EVENT and v != 0:
        for j in range(dv.size):
            dv[j] += (after - before) / v * dx[j]


@vector_kernel
def propagate(
    lookup: Lookup,
    times: Array,
    cuts: NDArray[np.int64],
    runs: Runs,
    order: int,
    weights: Array,
    jacobian: Array,
) -> None:
    """Fill in the weighted Jacobian of x, v or ẍ (`order` 0, 1 or 2) at each time.

    Times that a run did not reach, or where it is about to diverge, are left as they are.
    """
    (motion, tape, tape_cuts), width = runs, lookup.rows.shape[1]
    dx, dv, g1, g2 = np.zeros(width), np.zeros(width), np.zeros(width), np.zeros(width)
    for segment in range(cuts.size - 1):
        dx[:], dv[:] = 0.0, 0.0
        dx[START_X], dv[START_V] = 1.0, 1.0
        sample, t, held = cuts[segment], times[cuts[segment]], False
        for row in range(tape_cuts[segment], tape_cuts[segment + 1] + 1):
            while sample < cuts[segment + 1] and times[sample] <= t:
                out, weight = jacobian[sample], weights[sample]
                if order < 2:
                    for j in range(width):
                        out[j] = weight * (dv[j] if order else dx[j])
                elif not held:
                    x, v, a = motion[0, sample], motion[1, sample], motion[2, sample]
                    stiffness, damping = _linearise(lookup, x, v, a, g1)
                    for j in range(width):
                        out[j] = weight * (g1[j] - stiffness * dx[j] - damping * dv[j])
                sample += 1
            if row == tape_cuts[segment + 1]:
                break
            step = tape[row]
            t, held = step[TIME], step[LENGTH] == 0
            if held:
                dv[:] = 0.0
                continue
            if row > tape_cuts[segment]:
                _cross(tape[row - 1], step[START_ACCELERATION], dx, dv)
            _advance(lookup, step, dx, dv, g1, g2)
            if not abs(dx[START_X]) + abs(dv[START_V]) < RUNAWAY:
                break
