"""An equation, the workspace of a run, and its tape, as the kernels read them.

Every number that a rate can depend on has a *slot*: the states, the inputs, the values of tables,
the number 1, and then whatever the instructions compute from earlier slots. A *row* is a sum of
terms: each state's rate, then any outputs, then each computed signal.

The equation and the workspace are numpy records of a fixed size. A helper takes one as a single
pointer, where a tuple of arrays costs a hundred words a call and minutes to compile.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array

Integers = NDArray[np.int64]
Tables = Any
"""A record of TABLES."""
Work = Any
"""A record of WORK."""

OK, DIVERGED, STEP_LIMIT = range(3)
NONE = -1

MAX_STATES, MAX_FUNCTIONS, MAX_SIGNALS, MAX_INSTRUCTIONS, MAX_TERMS = 32, 128, 128, 400, 1200
MAX_ROWS, MAX_SLOTS = 61, MAX_STATES + MAX_FUNCTIONS + 1 + MAX_INSTRUCTIONS
MIXED, FACTORS = 2, 3
"""The variables in a signal, and the factors in a term. The slot of 1 fills what is spare."""
STAGES = 9
# numba would compile a helper once more for each plain integer that it is called with.
NOW: Any = np.int64(0)
SPARE: Any = np.int64(STAGES - 1)
"""The stage that holds the rows at the present state, and one for any passing use."""
UP: Any = np.int64(1)
DOWN: Any = np.int64(-1)

OPERATIONS = (
    *("sum", "table", "reciprocal", "power", "sin", "cos", "exp"),
    *("sqrt", "tanh", "log", "tan", "atan", "sinh", "cosh"),
)
SUM, TABLE, RECIPROCAL, POWER, SIN, COS, EXP, SQRT, TANH, LOG, TAN, ATAN, SINH, COSH = range(14)

# All pieces of all polynomials lie in one flat array. Each is these numbers, then coefficients.
END, ORIGIN, INVERSE_SCALE, COEFFICIENTS = range(4)

TABLES = np.dtype(
    [
        *((count, np.int64) for count in ("states", "inputs", "rows", "signals", "slots")),
        # The first functions are direct: they take the time, or states and inputs.
        *((count, np.int64) for count in ("functions", "direct", "instructions", "terms")),
        ("first_computed", np.int64),  # The first row that is a signal.
        ("time_scale", float),
        # Of each state: the middle and half-width of its range, and how far off it has diverged.
        *((size, float, MAX_STATES) for size in ("middle", "scale", "far")),
        # A signal is Σ gains·slots[variables]. Its first variable is a state, if any is.
        ("variables", np.uint32, (MAX_SIGNALS, MIXED)),
        ("gains", float, (MAX_SIGNALS, MIXED)),
        ("signal_scale", float, MAX_SIGNALS),
        ("velocity", np.int64, MAX_SIGNALS),  # The signal that is this one's, if it is a position.
        ("signal_row", np.int64, MAX_SIGNALS),  # The row of one that is computed.
        ("driven", np.int64, MAX_SIGNALS),  # Whether it jumps when an input does.
        # Of each function, the inputs first: its first and last pieces, and a piece's length.
        *((place, np.uint32, MAX_FUNCTIONS) for place in ("first", "last", "stride")),
        ("signal", np.uint32, MAX_FUNCTIONS),  # A curve's argument. An input's is the time.
        # An instruction fills its target slot: with the sum of the terms from left to right, with
        # the function whose number is left, or with an operation on the slots left and right.
        *((part, np.uint32, MAX_INSTRUCTIONS) for part in ("operation", "target", "left", "right")),
        # A term adds its weight times some slots to a row; or, past `terms`, to a nested sum.
        ("row", np.uint32, MAX_TERMS),
        ("place", np.uint32, MAX_TERMS),  # The line of `slopes` that holds a push on that sum.
        ("weight", float, MAX_TERMS),
        ("factors", np.uint32, (MAX_TERMS, FACTORS)),
    ],
    align=True,
)

WORK = np.dtype(
    [
        # The mode: each function's piece, and the held signal that keeps it on a jump.
        ("piece", np.uint32, MAX_FUNCTIONS),
        ("holder", np.int64, MAX_FUNCTIONS),
        ("holds", np.int64),
        ("held", np.int64, MAX_STATES),
        ("strained", np.int64),  # Whether a hold has failed at some point that was evaluated.
        # The equation at one point. For each held signal, a reaction is the change of the rows
        # that alters its rate alone, by 1; and its share is how far up its jump the curve must be.
        ("slots", float, MAX_SLOTS),
        ("reactions", float, (MAX_STATES, MAX_ROWS + MAX_STATES)),
        ("shares", float, MAX_STATES),
        ("lift", float, MAX_FUNCTIONS),  # How far a hold has raised each table.
        # Of each row that is a signal: its gradient by the states and inputs, and its path.
        ("normals", float, (MAX_ROWS, 2 * MAX_STATES)),
        ("courses", float, (MAX_ROWS, 5)),
        # Each row's derivative by each slot, and then by a push on each row.
        ("slopes", float, (MAX_SLOTS + MAX_ROWS, MAX_ROWS)),
        # A step: the rows at each stage, each state's path, and linear equations.
        ("state", float, MAX_STATES),
        ("stages", float, (STAGES, MAX_ROWS)),
        ("paths", float, (MAX_STATES, 5)),
        ("system", float, (2 * MAX_STATES, 3 * MAX_STATES)),
    ],
    align=True,
)

# A tape has a line a step: these columns, then the states at two nodes and at the step's end.
START, LENGTH, CROSSED, STIFF, HOLDS, NODES = range(6)

COLLOCATION = np.array([
    [[1 / 4, 1 / 4 - 3**0.5 / 6], [1 / 4 + 3**0.5 / 6, 1 / 4], [1 / 2, 1 / 2]],
    [[5 / 12, -1 / 12], [3 / 4, 1 / 4], [3 / 4, 1 / 4]],
])  # fmt: skip
"""Butcher tableaus for sensitivities: Gauss, and for stiff steps Radau IIA, which is L-stable."""
COLLOCATION_NODES = COLLOCATION[:, :2].sum(axis=2)


class Driven(NamedTuple):
    """A program's tables, with the pieces of its inputs and of its curves."""

    tables: NDArray[np.void]
    pieces: Array


class Tape(NamedTuple):
    steps: Array
    modes: NDArray[np.int32]
    """For each step and function: `piece`, `holder` and `held`."""
