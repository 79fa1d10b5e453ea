"""Changes of mode: a signal crosses a break, sticks on a jump, or is released from one."""

import numpy as np

from ccpipe.arrays import Array
from ccpipe.compiled import helper, inlined_helper
from ccpipe.simulation.kernels.instructions import polynomial, run_instructions, signal_value
from ccpipe.simulation.kernels.layout import DOWN, END, MIXED, NONE, NOW, SPARE, UP, Tables, Work
from ccpipe.simulation.kernels.paths import EPSILON, first_exit, signal_path, states_at
from ccpipe.simulation.kernels.rates import evaluate, find_normals, signal_rate

RELEASE_PROBES = 8
LEAST_JUMP = 1e-6
"""The share of its range by which a held signal must jump to be released. Less is drift."""


@helper
def _is_held(work: Work, signal: int) -> bool:
    held = False
    for j in range(work.holds):
        held |= work.held[j] == signal
    return held


@helper
def cell(eq: Tables, pieces: Array, work: Work, signal: int) -> tuple[float, float]:
    """The nearest breaks, below and above, of the curves that take a signal."""
    low, high = -np.inf, np.inf
    for f in range(eq.inputs, eq.functions):
        if eq.signal[f] == signal:
            high = min(high, pieces[work.piece[f] + END])
            if work.piece[f] > eq.first[f]:
                low = max(low, pieces[np.int64(work.piece[f]) - eq.stride[f] + END])
    return low, high


@helper
def _locate(eq: Tables, pieces: Array, work: Work, signal: int, z: float, side: int) -> None:
    """Move a signal's curves to their pieces at z, on the given side of a break."""
    for f in range(eq.inputs, eq.functions):
        if eq.signal[f] == signal:
            piece, stride = np.int64(work.piece[f]), eq.stride[f]
            while piece < eq.last[f] and _is_past(z, pieces[piece + END], side):
                piece += stride
            while piece > eq.first[f] and not _is_past(z, pieces[piece - stride + END], side):
                piece -= stride
            work.piece[f] = piece


@inlined_helper
def _is_past(z: float, end: float, side: int) -> bool:
    return z > end or (z == end and side > 0)


@helper
def refresh(eq: Tables, pieces: Array, work: Work, t: float) -> None:
    """Evaluate the rows at the present state."""
    for i in range(eq.states):
        work.slots[i] = work.state[i]
    evaluate(eq, pieces, work, t, NOW)


@helper
def _snap(eq: Tables, work: Work, signal: int, level: float) -> None:
    """Move a signal's first state so that it is exactly at a level. The slots must be fresh."""
    own, rest = eq.variables[signal, 0], level
    for k in range(1, MIXED):
        rest -= eq.gains[signal, k] * work.slots[eq.variables[signal, k]]
    if own < eq.states:
        work.state[own] = rest / eq.gains[signal, 0]


@helper
def _mark(eq: Tables, pieces: Array, work: Work, signal: int, level: float, holder: int) -> None:
    """Put a signal's curves just below a level, and note which of them have a break there."""
    _locate(eq, pieces, work, signal, level, DOWN)
    for f in range(eq.inputs, eq.functions):
        if eq.signal[f] == signal and pieces[work.piece[f] + END] == level:
            work.holder[f] = holder
    if holder == signal:
        work.held[work.holds] = signal
        work.holds += 1


@helper
def begin(eq: Tables, pieces: Array, work: Work, t: float) -> None:
    """Find the pieces at the state that a run starts from. On a break, that is the lower one."""
    work.holds = 0
    work.slots[eq.states + eq.functions] = 1.0
    for i in range(eq.states):
        work.slots[i] = work.state[i]
    for f in range(eq.direct, eq.functions):
        work.piece[f], work.lift[f] = eq.first[f], 0.0
    for f in range(eq.functions):
        if f >= eq.direct:  # Its argument may depend on the pieces of the tables before it.
            run_instructions(eq, pieces, work)
        z, side = (t, UP) if f < eq.inputs else (signal_value(eq, work, eq.signal[f]), DOWN)
        first, stride = np.int64(eq.first[f]), eq.stride[f]
        low, high = 0, (eq.last[f] - first) // stride
        while low < high:
            middle = (low + high) // 2
            past = _is_past(z, pieces[first + middle * stride + END], side)
            low, high = (middle + 1, high) if past else (low, middle)
        work.piece[f], work.holder[f] = first + low * stride, NONE
        work.slots[eq.states + f] = polynomial(pieces, work.piece[f], stride, z)


@helper
def follow_jump(eq: Tables, pieces: Array, work: Work, t: float) -> None:
    """Find the pieces anew for the signals that an input's jump has carried out of their cells."""
    for signal in range(eq.signals):
        if eq.driven[signal]:
            z, high = signal_value(eq, work, signal), cell(eq, pieces, work, signal)[1]
            margin = LEAST_JUMP * eq.signal_scale[signal]
            for j in range(work.holds):
                if work.held[j] == signal and abs(z - high) > margin:
                    release(eq, work, j, UP if z > high else DOWN)
                    break
            if not _is_held(work, signal):
                _locate(eq, pieces, work, signal, z, DOWN)
                refresh(eq, pieces, work, t)


@helper
def cross(
    eq: Tables, pieces: Array, work: Work, t: float, signal: int, side: int, tolerance: float
) -> None:
    """Take a signal over the break that it has reached, unless it is turned back there."""
    low, high = cell(eq, pieces, work, signal)
    level, velocity = high if side > 0 else low, eq.velocity[signal]
    for f in range(eq.inputs):
        work.slots[eq.states + f] = polynomial(pieces, work.piece[f], eq.stride[f], t)
    _snap(eq, work, signal, level)
    rate = 0.0
    for way in (side, -side):
        _locate(eq, pieces, work, signal, level, way)
        refresh(eq, pieces, work, t)
        find_normals(eq, pieces, work, signal)
        rate = signal_rate(eq, pieces, work, signal, t, NOW)
        if way * rate >= 0:
            break
    else:
        _mark(eq, pieces, work, signal, level, signal)
        refresh(eq, pieces, work, t)

    # Bounces across a jump in position shrink for ever; end them below the tolerance.
    if velocity == NONE or _is_held(work, velocity):
        return
    if rate**2 < tolerance * eq.signal_scale[velocity] ** 2:
        speed, trapped = signal_value(eq, work, velocity), True
        _snap(eq, work, velocity, 0.0)
        for way in (UP, DOWN):
            _locate(eq, pieces, work, signal, level, way)
            _locate(eq, pieces, work, velocity, 0.0, way)
            refresh(eq, pieces, work, t)
            trapped &= way * signal_rate(eq, pieces, work, velocity, t, NOW) < 0
        if trapped:
            _mark(eq, pieces, work, signal, level, velocity)
            _mark(eq, pieces, work, velocity, 0.0, velocity)
        else:
            _snap(eq, work, velocity, speed)
            _locate(eq, pieces, work, signal, level, side)
            _locate(eq, pieces, work, velocity, speed, side)
        refresh(eq, pieces, work, t)


@helper
def next_crossing(
    eq: Tables, pieces: Array, work: Work, t: float, h: float, tolerance: float
) -> tuple[float, int, int]:
    """The share of a step at which a signal first leaves its cell; which one; and by which side."""
    first, crossed, side = 1.0, NONE, 0
    for signal in range(eq.signals):
        low, high = cell(eq, pieces, work, signal)
        if (low > -np.inf or high < np.inf) and not _is_held(work, signal):
            path = signal_path(eq, pieces, work, signal, t, h)
            share, way = first_exit(path, low, high, 1e-3 * tolerance * eq.signal_scale[signal])
            if way and share <= first:
                first, crossed, side = share, signal, way
    return first, crossed, side


@helper
def next_release(
    eq: Tables, pieces: Array, work: Work, t: float, h: float, end: float
) -> tuple[float, int, int]:
    """The share of a step, up to `end`, at which a hold first fails; which one; and its side."""
    # The step's stages have probed all of it but its middle.
    states_at(eq, work, 0.55)
    evaluate(eq, pieces, work, t + 0.55 * h, SPARE)
    held, free, hold, side, probe = 0.0, end, NONE, 0, 0
    while work.strained and (free - held > EPSILON or not probe):
        # Even probes until one finds a release, and then bisection.
        share = (held + free) / 2 if side else end * probe / RELEASE_PROBES
        states_at(eq, work, share)
        evaluate(eq, pieces, work, t + share * h, SPARE)
        for j in range(work.holds):
            if not 0 <= work.shares[j] <= 1:
                free, hold, side = share, j, 1 if work.shares[j] > 1 else -1
                break
        else:
            held = share
        probe += 1
    work.strained = 0
    return free, hold, side


@helper
def release(eq: Tables, work: Work, hold: int, side: int) -> None:
    for f in range(eq.inputs, eq.functions):
        if work.holder[f] == work.held[hold]:
            work.holder[f] = NONE
            work.piece[f] += eq.stride[f] * (side > 0)
    work.holds -= 1
    work.held[hold] = work.held[work.holds]
