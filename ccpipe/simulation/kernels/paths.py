"""A quantity's path through one step, as a quartic in the share of the step that has passed."""

import numpy as np

from ccpipe.arrays import Array
from ccpipe.compiled import helper, inlined_helper
from ccpipe.simulation.kernels.instructions import polynomial
from ccpipe.simulation.kernels.layout import MIXED, NONE, NOW, SPARE, Tables, Work
from ccpipe.simulation.kernels.rates import evaluate

EPSILON = float(np.finfo(float).eps)

Quartic = tuple[float, float, float, float, float]

_THROUGH_FIVE = np.linalg.inv(np.vander(np.linspace(0, 1, 5), increasing=True)).T.copy()
_TEST_POINT = 0.1


@inlined_helper
def _quartic(powers: Array) -> Quartic:
    return powers[0], powers[1], powers[2], powers[3], powers[4]


@helper
def states_at(eq: Tables, work: Work, share: float) -> None:
    """Put the states at a share of the step in the first slots."""
    for state in range(eq.states):
        work.slots[state] = value_at(_quartic(work.paths[state]), share)


@helper
def trace_signals(eq: Tables, pieces: Array, work: Work, t: float, h: float) -> float:
    """Interpolate each computed signal at five points of the step, and test that at a sixth.

    The result is the relative error, which limits the step so that no switch is passed over.
    """
    for row in range(eq.first_computed, eq.rows):
        work.courses[row, :] = 0.0
        work.courses[row, 0] = work.stages[NOW, row]
    for node in range(1, 6):
        share = node / 4 if node < 5 else _TEST_POINT
        states_at(eq, work, share)
        evaluate(eq, pieces, work, t + share * h, SPARE)
        for row in range(eq.first_computed, eq.rows if node < 5 else 0):
            rise = work.stages[SPARE, row] - work.stages[NOW, row]
            for power in range(1, 5):
                work.courses[row, power] += rise * _THROUGH_FIVE[node, power]
    error = 0.0
    for signal in range(eq.signals):
        row = eq.signal_row[signal]
        if row != NONE:
            value = work.stages[SPARE, row]
            miss = abs(value_at(_quartic(work.courses[row]), _TEST_POINT) - value)
            error += miss / max(eq.signal_scale[signal], abs(value)) if np.isfinite(miss) else 0.0
    return error


@helper
def signal_path(eq: Tables, pieces: Array, work: Work, signal: int, t: float, h: float) -> Quartic:
    if eq.signal_row[signal] != NONE:
        return _quartic(work.courses[eq.signal_row[signal]])
    path = (0.0, 0.0, 0.0, 0.0, 0.0)
    for k in range(MIXED):
        slot, gain = eq.variables[signal, k], eq.gains[signal, k]
        if slot < eq.states:
            path = _plus(path, gain, _quartic(work.paths[slot]))
        elif gain:  # An input, which is interpolated at five points.
            piece, stride = work.piece[slot - eq.states], eq.stride[slot - eq.states]
            first = polynomial(pieces, piece, stride, t)
            path = _plus(path, gain, (first, 0.0, 0.0, 0.0, 0.0))
            for node in range(1, 5):
                rise = polynomial(pieces, piece, stride, t + h * node / 4) - first
                path = _plus(path, gain * rise, _quartic(_THROUGH_FIVE[node]))
    return path


@inlined_helper
def _plus(a: Quartic, gain: float, b: Quartic) -> Quartic:
    return (
        a[0] + gain * b[0], a[1] + gain * b[1], a[2] + gain * b[2], a[3] + gain * b[3],
        a[4] + gain * b[4],
    )  # fmt: skip


@inlined_helper
def value_at(path: Quartic, share: float) -> float:
    return path[0] + share * (path[1] + share * (path[2] + share * (path[3] + share * path[4])))


@inlined_helper
def _slope(path: Quartic) -> Quartic:
    return path[1], 2 * path[2], 3 * path[3], 4 * path[4], 0.0


@helper
def _solve(path: Quartic, level: float, before: float, after: float) -> float:
    """Where a path meets a level that it crosses once: Newton's method, kept in the bracket."""
    shifted = (path[0] - level, path[1], path[2], path[3], path[4])
    miss_before, miss_after = value_at(shifted, before), value_at(shifted, after)
    share = before + (after - before) * miss_before / (miss_before - miss_after)
    for _ in range(60):
        if not before <= share <= after:
            share = (before + after) / 2
        miss = value_at(shifted, share)
        if (miss > 0) == (miss_after > 0):
            after = share
        else:
            before = share
        change = miss / value_at(_slope(path), share)
        if abs(change) <= 1e-8 * share:
            return share - change
        share -= change
    return after


@helper
def first_exit(path: Quartic, low: float, high: float, margin: float) -> tuple[float, int]:
    """The share of the step at which a path leaves its bounds, and by which side; or (1, 0).

    It must pass a bound by a margin, so that a path which starts on one always makes progress.
    """
    # A signal that is all input cannot be snapped to a break, and may lag its cell by a hair.
    path = (min(max(path[0], low), high), path[1], path[2], path[3], path[4])
    margin += 4 * EPSILON * abs(path[0])
    low, high = low - margin, high + margin
    reach = abs(path[1]) + abs(path[2]) + abs(path[3]) + abs(path[4])
    if low < path[0] - reach and path[0] + reach < high:
        return 1.0, 0
    slope, before = _slope(path), 0.0
    for end in (0.25, 0.5, 0.75, 1.0):
        # A path can leave and come back, so look at its turning point too.
        turns = value_at(slope, before) * value_at(slope, end) < 0
        for after in (_solve(slope, 0.0, before, end) if turns else end, end):
            value = value_at(path, after)
            if value > high:
                return _solve(path, high, before, after), 1
            if value < low:
                return _solve(path, low, before, after), -1
            before = after
    return 1.0, 0
