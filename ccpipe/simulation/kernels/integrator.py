"""The integrator: adaptive steps from one break to the next.

The curves' breaks cut the state space into cells, and the inputs' breaks cut time. Within one cell
and one piece of each input the equation is smooth, so a step keeps to those polynomials and is cut
short where its path leaves the cell. No kink, jump or pulse is stepped over.
"""

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.compiled import helper, plain_kernel
from ccpipe.simulation.kernels.events import (
    begin,
    cell,
    cross,
    follow_jump,
    next_crossing,
    next_release,
    refresh,
    release,
)
from ccpipe.simulation.kernels.instructions import signal_value
from ccpipe.simulation.kernels.layout import (
    COEFFICIENTS,
    COLLOCATION_NODES,
    CROSSED,
    DIVERGED,
    END,
    HOLDS,
    LENGTH,
    NODES,
    NONE,
    NOW,
    OK,
    SPARE,
    START,
    STEP_LIMIT,
    STIFF,
    UP,
    WORK,
    Driven,
    Integers,
    Tables,
    Tape,
    Work,
)
from ccpipe.simulation.kernels.paths import EPSILON, states_at, trace_signals
from ccpipe.simulation.kernels.rates import evaluate
from ccpipe.simulation.kernels.steppers import explicit_step, size_of, stiff_step

STEPS_A_SAMPLE = 2000
STIFF_STEPS = 5
"""After so many explicit steps that a fast decay has limited, the stiff stepper takes over."""
HELD_TRAVEL = 0.05
"""The share of its range that a state may move in a step while a release is looked for."""


def integrate(
    system: Driven,
    times: Array,
    cuts: Integers,
    starts: Array,
    tolerance: float,
    spare_steps: int,
    tape: Tape | None = None,
) -> tuple[Array, Integers, Integers]:
    """Run from each start over times[cuts[k] : cuts[k + 1]]. A full tape ends a run.

    Return the states and then the rows at each time, NaN where a run did not get to; each run's
    status; and the tape's own cuts.
    """
    eq, work = system.tables[0], np.zeros(1, WORK)
    out = np.full((eq["states"] + eq["rows"], times.size), np.nan)
    statuses, lines = np.zeros(len(starts), np.int64), np.zeros(cuts.size, np.int64)
    tape, starts = tape or new_tape(system, 0), np.ascontiguousarray(starts, dtype=float)
    _integrate(
        *system, work, times, cuts, starts, tolerance, spare_steps, out, statuses, *tape, lines
    )
    return out, statuses, lines


def new_tape(system: Driven, lines: int) -> Tape:
    eq = system.tables[0]
    modes = np.empty((lines, eq["functions"], 3), np.int32)
    return Tape(np.empty((lines, NODES + 3 * eq["states"])), modes)


@plain_kernel
def _integrate(
    tables: NDArray[np.void],
    pieces: Array,
    works: NDArray[np.void],
    times: Array,
    cuts: Integers,
    starts: Array,
    tolerance: float,
    spare_steps: int,
    out: Array,
    statuses: Integers,
    steps: Array,
    modes: NDArray[np.int32],
    lines: Integers,
) -> None:
    eq: Tables = tables[0]
    work: Work = works[0]
    line, first_step = 0, 0.01 * eq.time_scale
    for k in range(len(starts)):
        sample, t, end = cuts[k], times[cuts[k]], times[cuts[k + 1] - 1]
        for i in range(eq.states):
            work.state[i] = starts[k, i]
        begin(eq, pieces, work, t)
        refresh(eq, pieces, work, t)
        for signal in range(eq.signals):
            if signal_value(eq, work, signal) == cell(eq, pieces, work, signal)[1]:
                cross(eq, pieces, work, t, signal, UP, 0.0)
        refresh(eq, pieces, work, t)
        _write(eq, work, NOW, out, sample)
        proposal, limited, taken, status = first_step, 0, 0, OK

        while t < end and status == OK:
            taken += 1
            if (
                taken > spare_steps + STEPS_A_SAMPLE * (1 + sample - cuts[k])
                or 0 < len(steps) == line
            ):
                status = STEP_LIMIT
                break
            stop = _next_pieces(eq, pieces, work, t, end)
            h, stiff = min(proposal, stop - t, _longest_hold(eq, work)), limited >= STIFF_STEPS
            if stiff:
                error, decay = stiff_step(eq, pieces, work, t, h)
            else:
                error, decay = explicit_step(eq, pieces, work, t, h)
            if eq.first_computed < eq.rows and error <= tolerance:
                # Under a root, a signal's path is never smooth. But a short step hides little.
                error = max(error, trace_signals(eq, pieces, work, t, h) * min(h / first_step, 1))
            exponent = 0.25 if stiff else 0.2
            if not error <= tolerance:
                shrink = 0.9 * (tolerance / error) ** exponent
                proposal = h * (shrink if shrink > 0.1 else 0.1)
                status = DIVERGED if proposal < 4 * EPSILON * max(t, first_step) else OK
                continue

            share, crossed, side = next_crossing(eq, pieces, work, t, h, tolerance)
            hold = NONE
            if work.holds:
                share, hold, way = next_release(eq, pieces, work, t, h, share)
                crossed, side = (NONE, way) if way else (crossed, side)
            t_next = stop if share == 1 and h == stop - t else min(t + share * h, stop)
            while times[sample] < t_next:
                states_at(eq, work, (times[sample] - t) / h)
                if times[sample] > t:
                    evaluate(eq, pieces, work, times[sample], SPARE)
                _write(eq, work, SPARE if times[sample] > t else NOW, out, sample)
                sample += 1
            if len(steps):
                _record(eq, work, t, h, share, crossed, stiff, steps[line], modes[line])
                line += 1

            t = t_next
            status = _arrive(eq, work, share)
            if crossed != NONE:
                cross(eq, pieces, work, t, crossed, side, tolerance)
            elif hold != NONE or stiff:
                if hold != NONE:
                    release(eq, work, hold, side)
                refresh(eq, pieces, work, t)
            if h == proposal and not side:
                proposal = h * min(5.0, 0.9 * (tolerance / error) ** exponent)
                limited = limited + 1 if decay > 1 else 0
        if status == OK:
            _write(eq, work, NOW, out, sample)
        statuses[k], lines[k + 1] = status, line


@helper
def _next_pieces(eq: Tables, pieces: Array, work: Work, t: float, end: float) -> float:
    """Move each input on to its piece at t, and return when the first of those ends."""
    moved = jumped = False
    for f in range(eq.inputs):
        while t >= pieces[work.piece[f] + END]:
            work.piece[f] += eq.stride[f]
            moved, jumped = True, jumped or eq.stride[f] == COEFFICIENTS + 1
        end = min(end, pieces[work.piece[f] + END])
    if moved:
        refresh(eq, pieces, work, t)
    if jumped:
        follow_jump(eq, pieces, work, t)
    return end


@helper
def _longest_hold(eq: Tables, work: Work) -> float:
    """Steady travel has no error to limit its step, and a release could pass unseen."""
    longest = np.inf
    for i in range(eq.states if work.holds else 0):
        longest = min(longest, HELD_TRAVEL * size_of(eq, work, i) / abs(work.stages[NOW, i]))
    return longest


@helper
def _arrive(eq: Tables, work: Work, share: float) -> int:
    """Take a share of the step. After a whole explicit one, its last stage is the next's first."""
    states_at(eq, work, share)
    for row in range(eq.rows):
        work.stages[NOW, row] = work.stages[6, row]
    status = OK
    for i in range(eq.states):
        work.state[i] = work.slots[i]
        status = status if abs(work.state[i] - eq.middle[i]) < eq.far[i] else DIVERGED
    return status


@helper
def _write(eq: Tables, work: Work, stage: int, out: Array, sample: int) -> None:
    for i in range(eq.states):
        out[i, sample] = work.slots[i]
    for row in range(eq.rows):
        out[eq.states + row, sample] = work.stages[stage, row]


@helper
def _record(
    eq: Tables,
    work: Work,
    t: float,
    h: float,
    share: float,
    crossed: int,
    stiff: bool,
    step: Array,
    mode: NDArray[np.int32],
) -> None:
    step[START], step[LENGTH], step[CROSSED] = t, share * h, crossed
    step[STIFF], step[HOLDS] = stiff, work.holds
    for node in range(3):
        states_at(eq, work, share * (COLLOCATION_NODES[int(stiff), node] if node < 2 else 1.0))
        for i in range(eq.states):
            step[NODES + node * eq.states + i] = work.slots[i]
    for f in range(eq.functions):
        mode[f, 0], mode[f, 1] = work.piece[f], work.holder[f]
        mode[f, 2] = work.held[f] if f < work.holds else NONE
