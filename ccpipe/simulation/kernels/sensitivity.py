"""How a taped run responds to its start and to the model's parameters.

Along the run a small change obeys δẏ = J·δy + g, where g is a parameter's direct effect on the
rates. Each step solves that by two-stage collocation. Where the rates jump at a break, the shift
in the time of crossing adds their jump to δy: the saltation.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.compiled import helper, inlined_helper, plain_kernel
from ccpipe.simulation.kernels.instructions import signal_value, term_product
from ccpipe.simulation.kernels.layout import (
    COLLOCATION,
    COLLOCATION_NODES,
    CROSSED,
    DOWN,
    HOLDS,
    LENGTH,
    MIXED,
    NODES,
    NONE,
    NOW,
    START,
    STIFF,
    WORK,
    Driven,
    Integers,
    Tables,
    Tape,
    Work,
)
from ccpipe.simulation.kernels.rates import (
    differentiate,
    evaluate,
    find_normals,
    signal_rate,
    solve,
)

RUNAWAY = 1e6
_index: Any = np.uint64
"""An unsigned index needs no check for counting from the end."""

# A curve with parameters has a line: its function, its part of the grid, and its columns.
FUNCTION, FIRST_POINT, POINTS, FIRST_COLUMN, END_COLUMN = range(5)


class Derivatives(NamedTuple):
    """The equation's derivative by each column of a Jacobian, whose first are for the start."""

    curves: Integers
    grid: Array
    values: Array
    """A line for each point of the grid of each curve's argument, from its first column on."""
    weights: Integers
    weight_slopes: Array
    """Pairs of a term and a column, and the derivative of that weight."""
    forces: Array
    probes: Integers
    """For each of the columns that precede the last, a force at each sample and its slot."""


class Runs(NamedTuple):
    """Segments that were run with a step ending at every `spacing`th sample."""

    motion: Array
    """Each sample's states, then its rows."""
    tape: Tape
    lines: Integers
    """The tape's first line for each segment."""
    spacing: int = 1


def propagate(
    system: Driven,
    derivatives: Derivatives,
    times: Array,
    cuts: Integers,
    runs: Runs,
    observed: Sequence[int],
    jacobian: Array,
) -> None:
    """Fill in the Jacobian of some lines of the motion, in rising order: a row each, at each time.

    Rows are interpolated between the samples at which steps end. Those after the last such sample
    that a run reached, or where it is about to diverge, are left as they are.
    """
    states, width = int(system.tables[0]["states"]), jacobian.shape[1]
    changes, works = np.zeros((2 * max(states, 1) + 1, width)), np.zeros(2, WORK)
    lines = np.array(observed, dtype=np.int64)
    _propagate(*system, works, derivatives, times, cuts, runs, lines, changes, jacobian)


@plain_kernel
def _propagate(
    tables: NDArray[np.void],
    pieces: Array,
    works: NDArray[np.void],
    derivatives: Derivatives,
    times: Array,
    cuts: Integers,
    runs: Runs,
    observed: Integers,
    changes: Array,
    jacobian: Array,
) -> None:
    """`changes` holds δy for each column, then as many lines for what is wanted next, then one."""
    eq: Tables = tables[0]
    work: Work = works[0]
    n, wanted = eq.states, len(changes) // 2
    steps, modes = runs.tape
    for k in range(cuts.size - 1):
        for i in range(n):
            for j in range(changes.shape[1]):
                changes[i, j] = i == j
        sample = written = later = cuts[k]
        last, end = runs.lines[k + 1] - 1, cuts[k + 1] - 1
        for line in range(runs.lines[k], last + 2 if last >= runs.lines[k] else 0):
            step, mode = steps[min(line, last)], modes[min(line, last)]
            _set_mode(eq, work, step, mode)
            due = line > last or (step[LENGTH] > 0 and times[sample] <= step[START])
            if due and not np.isnan(runs.motion[observed[0], sample]):
                if observed[-1] >= n:
                    for i in range(n):
                        work.slots[i] = runs.motion[i, sample]
                    _linearise(eq, pieces, work, times[sample])
                for j in range(observed.size):
                    if observed[j] >= n:
                        _observe(eq, works, observed[j] - n, derivatives, sample, changes)
                    source = observed[j] if observed[j] < n else wanted
                    _copy(changes, source, jacobian, sample * observed.size + j)
                _interpolate(times, written, sample, observed.size, jacobian)
                written, sample = sample, min(sample - sample % runs.spacing + runs.spacing, end)
            if line > last or not n:
                continue

            _collocate(eq, pieces, works, step, mode, changes)
            for node in range(2):
                t = step[START] + step[LENGTH] * COLLOCATION_NODES[int(step[STIFF]), node]
                while later < end and (later == cuts[k] or times[later] < t):
                    later += 1
                share = (t - times[later - 1]) / (times[later] - times[later - 1])
                _accumulate(eq, works, node, derivatives, later, share, changes)
            size = 0.0
            for i in range(n):
                _copy(changes, wanted + i, changes, i)
                size += abs(changes[i, i])
            if not size < RUNAWAY:
                break
            if step[CROSSED] != NONE and line < last:
                _set_mode(eq, works[1], steps[line + 1], modes[line + 1])
                _saltate(eq, pieces, works, step, derivatives, later, changes)


@inlined_helper
def _add(
    gain: float, source: Array, line: Any, target: Array, to: int, low: int, high: int
) -> None:
    """Add a multiple of one line to another, over some columns. A slice would cost more."""
    for j in range(_index(low), _index(high if gain else low)):
        target[_index(to), j] += gain * source[_index(line), j]


@inlined_helper
def _copy(source: Array, line: int, target: Array, to: int) -> None:
    for j in range(_index(source.shape[1])):
        target[_index(to), j] = source[_index(line), j]


@helper
def _interpolate(times: Array, before: int, after: int, lines: int, jacobian: Array) -> None:
    """Fill in the samples between two, along straight lines."""
    for sample in range(before + 1, after):
        share = (times[sample] - times[before]) / (times[after] - times[before])
        for line in range(lines):
            low, high = _index(before * lines + line), _index(after * lines + line)
            for j in range(_index(jacobian.shape[1])):
                rise = jacobian[high, j] - jacobian[low, j]
                jacobian[_index(sample * lines + line), j] = jacobian[low, j] + share * rise


@helper
def _set_mode(eq: Tables, work: Work, step: Array, mode: NDArray[np.int32]) -> None:
    work.holds, work.slots[eq.states + eq.functions] = int(step[HOLDS]), 1.0
    for f in range(eq.functions):
        work.piece[f], work.holder[f] = mode[f, 0], mode[f, 1]
    for j in range(work.holds):
        work.held[j] = mode[j, 2]


@helper
def _linearise(eq: Tables, pieces: Array, work: Work, t: float) -> None:
    evaluate(eq, pieces, work, t, NOW)
    differentiate(eq, pieces, work)


@helper
def _collocate(
    eq: Tables,
    pieces: Array,
    works: NDArray[np.void],
    step: Array,
    mode: NDArray[np.int32],
    changes: Array,
) -> None:
    """Linearise at a step's two nodes, and find how the rates there move the states at its end.

    The stages obey M·K = J·δy + g, and δy gains h·bᵀ·K. So h·bᵀ·M⁻¹ serves every column.
    """
    first: Work = works[0]
    n, h, stiff, system = eq.states, step[LENGTH], int(step[STIFF]), first.system
    _set_mode(eq, works[1], step, mode)
    for node in range(2):
        work: Work = works[node]
        for i in range(n):
            work.slots[i] = step[NODES + node * n + i]
        _linearise(eq, pieces, work, step[START] + h * COLLOCATION_NODES[stiff, node])
        for i in range(n):
            for k in range(n):
                for other in range(2):
                    coupling = h * COLLOCATION[stiff, node, other] * work.slopes[k, i]
                    system[other * n + k, node * n + i] = (other == node and i == k) - coupling
                system[node * n + i, 2 * n + k] = h * COLLOCATION[stiff, 2, node] * (i == k)
    solve(first, 2 * n, 3 * n)
    for j in range(first.holds):  # A start cannot move a signal that is held.
        _of_signal(eq, first.held[j], changes)
        for i in range(n):
            _add_signal(-first.reactions[j, i], changes, i)
    for i in range(n):
        _copy(changes, i, changes, n + i)


@helper
def _of_signal(eq: Tables, signal: int, changes: Array) -> None:
    """Put the change of a signal that is linear in the states in the last line."""
    changes[-1, :] = 0.0
    for k in range(MIXED):
        if eq.variables[signal, k] < eq.states:
            line, last = np.int64(eq.variables[signal, k]), len(changes) - 1
            _add(eq.gains[signal, k], changes, line, changes, last, 0, changes.shape[1])


@helper
def _add_signal(gain: float, changes: Array, state: int) -> None:
    _add(gain, changes, len(changes) - 1, changes, state, 0, changes.shape[1])


@helper
def _observe(
    eq: Tables,
    works: NDArray[np.void],
    row: int,
    derivatives: Derivatives,
    sample: int,
    changes: Array,
) -> None:
    """Put a row's change in the first of the lines for what is wanted."""
    gains: Work = works[0]
    for other in range(eq.rows):
        gains.system[other, 2 * eq.states] = other == row
    changes[len(changes) // 2, :] = 0.0
    _accumulate(eq, works, DOWN, derivatives, sample, 1.0, changes)


@inlined_helper
def _effect(eq: Tables, gains: Work, work: Work, node: int, wanted: int, slot: int) -> float:
    """How much a slot at a node changes a thing that is wanted, through the rows."""
    effect, column, rows = 0.0, _index(2 * eq.states + wanted), eq.rows if node < 0 else eq.states
    for row in range(rows):
        gain = gains.system[_index(max(node, 0) * rows + row), column]
        effect += gain * work.slopes[_index(slot), row]
    return effect


@inlined_helper
def _accumulate(
    eq: Tables,
    works: NDArray[np.void],
    node: int,
    derivatives: Derivatives,
    sample: int,
    share: float,
    changes: Array,
) -> None:
    """Add what J·δy + g at a node does to each state; or, with the node −1, to an observed row.

    The node is a share of the way from the previous sample to this one.
    """
    gains: Work = works[0]
    work: Work = works[max(node, 0)]
    count, wanted, width = eq.states if node >= 0 else 1, len(changes) // 2, changes.shape[1]
    curves, grid, values, weights, weight_slopes, forces, probes = derivatives
    for i in range(count):
        for k in range(eq.states):
            _add(_effect(eq, gains, work, node, i, k), changes, k, changes, wanted + i, 0, width)
    for c in range(len(curves)):
        f, low, size = curves[c, FUNCTION], curves[c, FIRST_POINT], curves[c, POINTS] - 1
        z = signal_value(eq, work, eq.signal[f])
        while size > 1:
            half = size >> 1
            low, size = low + half * (grid[_index(low + half)] <= z), size - half
        between, below = (z - grid[low]) / (grid[low + 1] - grid[low]), _index(low)
        column = _index(curves[c, FIRST_COLUMN])
        for i in range(count):
            effect = _effect(eq, gains, work, node, i, eq.states + f)
            lower, upper, to = effect * (1 - between), effect * between, _index(wanted + i)
            for j in range(_index(curves[c, END_COLUMN] - curves[c, FIRST_COLUMN])):
                value = lower * values[below, j] + upper * values[below + _index(1), j]
                changes[to, column + j] += value
    for k in range(len(weights)):
        term, column = weights[k, 0], _index(weights[k, 1])
        push = weight_slopes[k] * term_product(eq, work, term)
        for i in range(count if np.isfinite(push) else 0):
            effect = _effect(eq, gains, work, node, i, eq.place[term])
            changes[wanted + i, column] += push * effect
    first, before = width - 1 - forces.shape[1], max(sample - 1, 0)
    for i in range(count if forces.size else 0):
        effect = 0.0
        for j in range(forces.shape[1]):
            if not j or probes[j] != probes[j - 1]:
                effect = _effect(eq, gains, work, node, i, probes[j])
            force = forces[before, j] + share * (forces[sample, j] - forces[before, j])
            changes[wanted + i, first + j] += effect * force


@helper
def _saltate(
    eq: Tables,
    pieces: Array,
    works: NDArray[np.void],
    step: Array,
    derivatives: Derivatives,
    sample: int,
    changes: Array,
) -> None:
    """The two workspaces hold the modes before and after the crossing that ends a step."""
    before: Work = works[0]
    after: Work = works[1]
    n, t, signal = eq.states, step[START] + step[LENGTH], int(step[CROSSED])
    for i in range(n):
        before.slots[i] = after.slots[i] = step[NODES + 2 * n + i]
    evaluate(eq, pieces, before, t, NOW)
    evaluate(eq, pieces, after, t, NOW)
    find_normals(eq, pieces, before, signal)
    rate = signal_rate(eq, pieces, before, signal, t, NOW)
    if eq.signal_row[signal] == NONE:
        _of_signal(eq, signal, changes)
    else:  # The parameters may move the surface itself.
        _observe(eq, works, eq.signal_row[signal], derivatives, sample, changes)
        _copy(changes, len(changes) // 2, changes, len(changes) - 1)
    for i in range(n if rate else 0):
        _add_signal((after.stages[NOW, i] - before.stages[NOW, i]) / rate, changes, i)
