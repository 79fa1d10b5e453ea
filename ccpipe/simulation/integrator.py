"""The compiled integrator: Dormand–Prince 5(4) from one break to the next.

The curves' breaks cut the phase plane into cells, and the force's breaks cut time. Within one cell
and one piece of the force the equation is smooth, so a step keeps to that cell's polynomials and
is cut short where its dense output leaves the cell. No kink, jump or pulse is stepped over.

Where the acceleration on each side of a break in v points at the break, v is held there until one
side lets go (Filippov's solution). At v = 0 that is Coulomb sticking.

It is one file because numba's cache does not notice an edit to a kernel in another.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.compiled import inlined, kernel

OK, DIVERGED, STEP_LIMIT = range(3)

# A table has one row a piece: these columns, then the coefficients.
END, ORIGIN, INVERSE_SCALE, COEFFICIENTS = range(4)
# A term has one row: its first and last rows in the table, and how it enters the equation.
FIRST, LAST, OF_VELOCITY, TIMES_VELOCITY = range(4)

# A tape has one row a step, from which sensitivities are found: when it ends, how long it moves
# freely, which variable meets a break, ẍ at its start, and (x, v, ẍ) at two nodes and at its end.
TIME, LENGTH, EVENT, START_ACCELERATION, NODES = range(5)
TAPE_COLUMNS = NODES + 9
NO_EVENT, X_EVENT, V_EVENT = range(3)
GAUSS = (0.5 - 3**0.5 / 6, 0.5 + 3**0.5 / 6)

STEPS_A_SAMPLE = 2000
HOLD_PROBES = 8
EPSILON = float(np.finfo(float).eps)

Quartic = tuple[float, float, float, float, float]
Cell = NDArray[np.int64]

_NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
_WEIGHTS = np.array([
    [0, 0, 0, 0, 0, 0],
    [1 / 5, 0, 0, 0, 0, 0],
    [3 / 40, 9 / 40, 0, 0, 0, 0],
    [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
])  # fmt: skip
_ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
_DENSE = np.array([
    -12715105075 / 11282082432, 0, 87487479700 / 32700410799, -10690763975 / 1880347072,
    701980252875 / 199316789632, -1453857185 / 822651844, 69997945 / 29380423,
])  # fmt: skip


class Equation(NamedTuple):
    mass: float
    terms: NDArray[np.int64]
    curves: Array
    force: Array
    x_middle: float
    x_scale: float
    v_scale: float
    far: float
    """A run has diverged once it is this many half-ranges from the training data."""


@inlined
def _evaluate(table: Array, row: int, z: float) -> float:
    u = (z - table[row, ORIGIN]) * table[row, INVERSE_SCALE]
    value = table[row, table.shape[1] - 1]
    for column in range(table.shape[1] - 2, COEFFICIENTS - 1, -1):
        value = value * u + table[row, column]
    return value


@inlined
def _acceleration(eq: Equation, cell: Cell, piece: int, t: float, x: float, v: float) -> float:
    force = _evaluate(eq.force, piece, t)
    for k in range(cell.size):
        value = _evaluate(eq.curves, cell[k], v if eq.terms[k, OF_VELOCITY] else x)
        force -= value * v if eq.terms[k, TIMES_VELOCITY] else value
    return force / eq.mass


@inlined
def _locate(
    eq: Equation, cell: Cell, x: float, v: float, side: int
) -> tuple[float, float, float, float]:
    """Move `cell` to (x, v), taking the given side of a break. Return its bounds in x and v."""
    x_low, x_high, v_low, v_high = -np.inf, np.inf, -np.inf, np.inf
    for k in range(cell.size):
        first, last = eq.terms[k, FIRST], eq.terms[k, LAST]
        z = v if eq.terms[k, OF_VELOCITY] else x
        row = cell[k]
        while row < last and (z > eq.curves[row, END] or (z == eq.curves[row, END] and side > 0)):
            row += 1
        while row > first and (
            z < eq.curves[row - 1, END] or (z == eq.curves[row - 1, END] and side < 0)
        ):
            row -= 1
        cell[k] = row
        low, high = eq.curves[row - 1, END] if row > first else -np.inf, eq.curves[row, END]
        if eq.terms[k, OF_VELOCITY]:
            v_low, v_high = max(v_low, low), min(v_high, high)
        else:
            x_low, x_high = max(x_low, low), min(x_high, high)
    return x_low, x_high, v_low, v_high


@kernel
def _direction(eq: Equation, cell: Cell, piece: int, t: float, x: float, v: float) -> int:
    """Which way v moves on: 1 up, −1 down, or 0 if it is held."""
    for side in (1, -1):
        _locate(eq, cell, x, v, side)
        if side * _acceleration(eq, cell, piece, t, x, v) > 0:
            return side
    return 0


@kernel
def _release(
    eq: Equation, cell: Cell, piece: int, t: float, x: float, v: float, stop: float
) -> tuple[float, int]:
    """When a held v moves on, and which way; or (stop, 0) if it is held until then."""
    held = t
    for probe in range(HOLD_PROBES + 1):
        free = stop if probe == HOLD_PROBES else t + (stop - t) * probe / HOLD_PROBES
        side = _direction(eq, cell, piece, free, x + v * (free - t), v)
        if side != 0:
            for _ in range(52):
                middle = (held + free) / 2
                found = _direction(eq, cell, piece, middle, x + v * (middle - t), v)
                if found == 0:
                    held = middle
                else:
                    free, side = middle, found
            return free, side
        held = free
    return stop, 0


@inlined
def _dense(start: float, end: float, rates: Array, h: float) -> Quartic:
    """The step's dense output, in powers of the share of the step."""
    top = 0.0
    for stage in range(7):
        top += h * _DENSE[stage] * rates[stage]
    bend = h * rates[0] - (end - start)
    twist = (end - start) - h * rates[6] - bend
    return start, h * rates[0], twist + top - bend, -twist - 2 * top, top


@inlined
def _step(
    eq: Equation, cell: Cell, piece: int, t: float, x: float, v: float, h: float, rates: Array
) -> tuple[Quartic, Quartic, float]:
    """One step's paths of x and v, and its error relative to the size of the motion."""
    x_end, v_end, x_error, v_error = x, v, 0.0, 0.0
    for stage in range(7):
        x_end, v_end = x, v
        for earlier in range(stage):
            x_end += h * _WEIGHTS[stage, earlier] * rates[0, earlier]
            v_end += h * _WEIGHTS[stage, earlier] * rates[1, earlier]
        rates[0, stage] = v_end
        rates[1, stage] = _acceleration(eq, cell, piece, t + _NODES[stage] * h, x_end, v_end)
        x_error += h * _ERROR[stage] * rates[0, stage]
        v_error += h * _ERROR[stage] * rates[1, stage]
    error = abs(x_error) / max(eq.x_scale, abs(x - eq.x_middle))
    error += abs(v_error) / max(eq.v_scale, abs(v))
    return _dense(x, x_end, rates[0], h), _dense(v, v_end, rates[1], h), error


@kernel
def _at(path: Quartic, share: float) -> float:
    return path[0] + share * (path[1] + share * (path[2] + share * (path[3] + share * path[4])))


@kernel
def _slope(path: Quartic) -> Quartic:
    return path[1], 2 * path[2], 3 * path[3], 4 * path[4], 0.0


@kernel
def _solve(path: Quartic, level: float, before: float, after: float) -> float:
    """Where a path meets a level that it crosses once: Newton's method, kept in the bracket."""
    shifted = (path[0] - level, path[1], path[2], path[3], path[4])
    miss_before, miss_after = _at(shifted, before), _at(shifted, after)
    share = before + (after - before) * miss_before / (miss_before - miss_after)
    for _ in range(60):
        if not before <= share <= after:
            share = (before + after) / 2
        miss = _at(shifted, share)
        if (miss > 0) == (miss_after > 0):
            after = share
        else:
            before = share
        change = miss / _at(_slope(path), share)
        if abs(change) <= 1e-8 * share:
            return share - change
        share -= change
    return after


@kernel
def _exit(path: Quartic, low: float, high: float, margin: float) -> tuple[float, int]:
    """The share of the step at which a path leaves its bounds, and by which side; or (1, 0).

    It must pass a bound by a margin, so that a path which starts on one always makes progress.
    """
    margin += 4 * EPSILON * abs(path[0])
    low, high = low - margin, high + margin
    reach = abs(path[1]) + abs(path[2]) + abs(path[3]) + abs(path[4])
    if low < path[0] - reach and path[0] + reach < high:
        return 1.0, 0
    slope, before = _slope(path), 0.0
    for end in (0.25, 0.5, 0.75, 1.0):
        # A path can leave and come back, so look at its turning point too.
        turns = _at(slope, before) * _at(slope, end) < 0
        for after in (_solve(slope, 0.0, before, end) if turns else end, end):
            value = _at(path, after)
            if value > high:
                return _solve(path, high, before, after), 1
            if value < low:
                return _solve(path, low, before, after), -1
            before = after
    return 1.0, 0


@inlined
def _note(row: Array, x_path: Quartic, v_path: Quartic, h: float, share: float) -> None:
    """Write the share of a step that was taken on a row of the tape."""
    row[LENGTH], row[START_ACCELERATION] = share * h, v_path[1] / h
    for node, at in enumerate((share * GAUSS[0], share * GAUSS[1], share)):
        row[NODES + 3 * node], row[NODES + 3 * node + 1] = _at(x_path, at), _at(v_path, at)
        row[NODES + 3 * node + 2] = _at(_slope(v_path), at) / h


@kernel
def integrate(
    eq: Equation,
    times: Array,
    x: float,
    v: float,
    tolerance: float,
    spare_steps: int,
    out: Array,
    tape: Array,
) -> tuple[int, int]:
    """Fill `out` with rows x and v at `times`, as far as the run gets, and `tape` if it has rows.

    Return the run's status, and how many rows of the tape it took. A full tape ends the run.
    """
    cell, rates = eq.terms[:, FIRST].copy(), np.empty((2, 7))
    t, sample, steps, rows = times[0], 1, 0, 0
    piece = np.searchsorted(eq.force[:, END], t)
    out[0, 0], out[1, 0] = x, v
    proposal = first_step = 0.01 * eq.x_scale / eq.v_scale
    side = 0  # Held, until the first probe says otherwise.

    while sample < times.size:
        steps += 1
        if steps > spare_steps + STEPS_A_SAMPLE * sample or 0 < len(tape) == rows:
            return STEP_LIMIT, rows
        if not (abs(x - eq.x_middle) < eq.far * eq.x_scale and abs(v) < eq.far * eq.v_scale):
            return DIVERGED, rows
        while t >= eq.force[piece, END]:
            piece += 1
        stop = min(eq.force[piece, END], times[-1])

        if side == 0:
            if v != 0:
                x_low, x_high, _, _ = _locate(eq, cell, x, v, 1 if v > 0 else -1)
                ahead = (x_high - x if v > 0 else x - x_low) + 1e-3 * tolerance * eq.x_scale
                ahead = min(ahead, 0.01 * max(eq.x_scale, abs(x - eq.x_middle)))
                stop = min(stop, t + max(ahead / abs(v), 2 * EPSILON * t))
            t_next, side = _release(eq, cell, piece, t, x, v, stop)
            h = stop - t
            x_path, v_path = (x, v * h, 0.0, 0.0, 0.0), (v, 0.0, 0.0, 0.0, 0.0)
            x += v * (t_next - t)
            if len(tape) and t_next > t:
                tape[rows, :] = 0.0
                tape[rows, TIME], rows = t_next, rows + 1
        else:
            x_low, x_high, v_low, v_high = _locate(eq, cell, x, v, side)
            h = min(proposal, stop - t)
            x_path, v_path, error = _step(eq, cell, piece, t, x, v, h, rates)
            if not error <= tolerance:
                shrink = 0.9 * (tolerance / error) ** 0.2
                proposal = h * (shrink if shrink > 0.1 else 0.1)
                if proposal < 4 * EPSILON * max(abs(t), first_step):
                    return DIVERGED, rows
                continue
            x_share, x_side = _exit(x_path, x_low, x_high, 1e-3 * tolerance * eq.x_scale)
            v_share, v_side = _exit(v_path, v_low, v_high, 1e-3 * tolerance * eq.v_scale)
            share = min(x_share, v_share)
            t_next = stop if share == 1 and h == stop - t else min(t + share * h, stop)
            x, v = _at(x_path, share), _at(v_path, share)
            event = V_EVENT if v_side != 0 and v_share == share else X_EVENT if x_side else NO_EVENT
            if len(tape):
                _note(tape[rows], x_path, v_path, h, share)
                if event != NO_EVENT:  # The jump in ẍ must be exact, even where ẍ is small.
                    tape[rows, NODES + 8] = _acceleration(eq, cell, piece, t_next, x, v)
                tape[rows, TIME], tape[rows, EVENT], rows = t_next, event, rows + 1
            if event == V_EVENT:
                v = v_high if v_side > 0 else v_low
                side = _direction(eq, cell, piece, t_next, x, v)
            elif event == X_EVENT:
                x, side = x_high if x_side > 0 else x_low, x_side
                # Bounces across a jump in x shrink for ever; end them below the tolerance.
                slow = v * v < tolerance * eq.v_scale**2
                if slow and _direction(eq, cell, piece, t_next, x, 0.0) == 0:
                    v, side = 0.0, 0
            elif h == proposal:
                proposal = h * min(5.0, 0.9 * (tolerance / error) ** 0.2)

        while sample < times.size and times[sample] <= t_next:
            share = (times[sample] - t) / h
            out[0, sample], out[1, sample] = _at(x_path, share), _at(v_path, share)
            sample += 1
        t = t_next
    return OK, rows


@kernel
def integrate_segments(
    eq: Equation, times: Array, cuts: Cell, starts: Array, tolerance: float, out: Array, tape: Array
) -> Cell:
    """Run from each start over times[cuts[k] : cuts[k + 1]]. Return the tape's own cuts."""
    rows = np.zeros(cuts.size, dtype=np.int64)
    for k in range(cuts.size - 1):
        span, (x, v) = times[cuts[k] : cuts[k + 1]], starts[k]
        states, taken = np.full((2, span.size), np.nan), 0
        if rows[k] < len(tape):
            _, taken = integrate(eq, span, x, v, tolerance, len(tape), states, tape[rows[k] :])
        out[:, cuts[k] : cuts[k + 1]] = states
        rows[k + 1] = rows[k] + taken
    return rows
