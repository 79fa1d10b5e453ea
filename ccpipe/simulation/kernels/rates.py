"""The equation's rows and their derivatives, within one piece of each curve and input.

Where the rates on both sides of a jump point at it, its signal is held there, and the curve takes
whatever value in the jump keeps it so (Filippov's solution). At v = 0 that is Coulomb sticking.
"""

from typing import Any

import numpy as np

from ccpipe.arrays import Array
from ccpipe.compiled import helper, inlined_helper
from ccpipe.simulation.kernels.instructions import (
    polynomial,
    polynomial_slope,
    pull_back,
    run_instructions,
    signal_value,
    term_product,
)
from ccpipe.simulation.kernels.layout import END, MIXED, NONE, Tables, Work


@helper
def state_part(eq: Tables, work: Work, signal: int, change: Array) -> float:
    """How much a change of the states changes a signal. A computed one needs its normal."""
    value, row = 0.0, eq.signal_row[signal]
    for k in range(MIXED):
        if eq.variables[signal, k] < eq.states:
            value += eq.gains[signal, k] * change[eq.variables[signal, k]]
    for i in range(0 if row == NONE else eq.states):
        value += work.normals[row, i] * change[i]
    return value


@helper
def signal_rate(eq: Tables, pieces: Array, work: Work, signal: int, t: float, stage: int) -> float:
    rate, row = state_part(eq, work, signal, work.stages[stage]), eq.signal_row[signal]
    for f in range(eq.inputs if eq.driven[signal] else 0):
        gain = 0.0 if row == NONE else work.normals[row, eq.states + f]
        for k in range(MIXED):
            gain += eq.gains[signal, k] if eq.variables[signal, k] == eq.states + f else 0.0
        rate += gain * polynomial_slope(pieces, work.piece[f], eq.stride[f], t)
    return rate


@helper
def find_normals(eq: Tables, pieces: Array, work: Work, signal: int) -> None:
    """The gradient of a signal at the point that has been evaluated, if it is a computed one."""
    row = eq.signal_row[signal]
    if row != NONE:
        pull_back(eq, pieces, work)
        for k in range(eq.states + eq.inputs):
            work.normals[row, k] = work.slopes[k, row]


@inlined_helper
def _sum_terms(eq: Tables, work: Work, rows: Array) -> None:
    """Terms are in the order of their rows, and each row has one."""
    total = 0.0
    for term in range(eq.terms):
        total = total if term and eq.row[term] == eq.row[term - 1] else 0.0
        total += eq.weight[term] * term_product(eq, work, term)
        rows[eq.row[term]] = total


@helper
def evaluate(eq: Tables, pieces: Array, work: Work, t: float, stage: int) -> None:
    """From the states in the first slots, fill in the other slots, and a stage's rows."""
    for f in range(eq.direct):
        z = t if f < eq.inputs else signal_value(eq, work, eq.signal[f])
        work.slots[np.uint64(eq.states + f)] = polynomial(pieces, work.piece[f], eq.stride[f], z)
    if eq.instructions:
        for f in range(eq.direct, eq.functions):
            work.lift[f] = 0.0
        run_instructions(eq, pieces, work)
    _sum_terms(eq, work, work.stages[stage])
    if work.holds:
        _restrain(eq, pieces, work, t, stage)


@helper
def _restrain(eq: Tables, pieces: Array, work: Work, t: float, stage: int) -> None:
    """Add the reactions that keep each held signal still. The rows are those below every jump."""
    rows, reactions, width = work.stages[stage], work.reactions, eq.rows + work.holds
    for j in range(work.holds):
        find_normals(eq, pieces, work, work.held[j])
    # Past the rows, a reaction notes how much of each jump it is made of.
    for j in range(work.holds):
        _climb(eq, pieces, work, j, 1.0)
        _sum_terms(eq, work, reactions[j])
        _climb(eq, pieces, work, j, -1.0)
        for k in range(width):
            reactions[j, k] = reactions[j, k] - rows[k] if k < eq.rows else k == eq.rows + j
        work.shares[j] = 0.0
    for j in range(work.holds):  # Gauss–Jordan elimination.
        signal = work.held[j]
        if state_part(eq, work, signal, reactions[j]) == 0:  # The jump is lost in rounding.
            row = eq.signal_row[signal]
            for i in range(eq.states):
                own = eq.gains[signal, 0] * (i == eq.variables[signal, 0])
                reactions[j, i] -= 1e-100 * (own if row == NONE else work.normals[row, i])
        pivot = state_part(eq, work, signal, reactions[j])
        for i in range(work.holds):
            overlap = state_part(eq, work, signal, reactions[i]) / pivot if i != j else 0.0
            for k in range(width):
                reactions[i, k] -= overlap * reactions[j, k]
        for k in range(width):
            reactions[j, k] /= pivot
    for j in range(work.holds):
        rate = signal_rate(eq, pieces, work, work.held[j], t, stage)
        for k in range(width):
            if k < eq.rows:
                rows[k] -= rate * reactions[j, k]
            else:
                work.shares[k - eq.rows] -= rate * reactions[j, k]
    for j in range(work.holds):
        work.strained |= not 0 <= work.shares[j] <= 1
        _climb(eq, pieces, work, j, min(max(work.shares[j], 0.0), 1.0))


@helper
def _climb(eq: Tables, pieces: Array, work: Work, hold: int, share: float) -> None:
    """Raise the curves that a signal holds by a share of their jumps."""
    for f in range(eq.inputs, eq.functions):
        if work.holder[f] == work.held[hold]:
            piece, stride = work.piece[f], eq.stride[f]
            following: Any = np.uint32(piece + stride)
            above = polynomial(pieces, following, stride, pieces[piece + END])
            below = polynomial(pieces, piece, stride, pieces[piece + END])
            work.slots[eq.states + f] += share * (above - below)
            work.lift[f] += share * (above - below)
    run_instructions(eq, pieces, work)


@helper
def differentiate(eq: Tables, pieces: Array, work: Work) -> None:
    """Fill in the slopes of a point that has been evaluated. Those by the states are total."""
    pull_back(eq, pieces, work)
    for j in range(work.holds):  # The reactions undo whatever would move a held signal.
        for k in range(eq.slots + eq.rows):
            moved = state_part(eq, work, work.held[j], work.slopes[k])
            for row in range(eq.rows):
                work.slopes[k, row] -= moved * work.reactions[j, row]


@helper
def solve(work: Work, size: int, columns: int) -> None:
    """Turn the system [A | B] into [· | A⁻¹B], by Gauss–Jordan elimination with pivoting."""
    system = work.system
    for j in range(size):
        best = j
        for i in range(j + 1, size):
            best = i if abs(system[i, j]) > abs(system[best, j]) else best
        inverse = 1 / system[best, j]
        for k in range(j, columns):
            system[best, k], system[j, k] = system[j, k], system[best, k] * inverse
        for i in range(size):
            factor = system[i, j]
            for k in range(j + 1, columns if i != j and factor != 0 else 0):
                system[i, k] -= factor * system[j, k]
