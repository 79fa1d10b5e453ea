"""Lay an equation and its inputs out for the kernels."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.errors import DomainError
from ccpipe.model.dynamics import BASE_MOTION
from ccpipe.model.equation import UNIT, Equation, scattered
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.system import System
from ccpipe.simulation.kernels.layout import (
    COEFFICIENTS,
    END,
    FACTORS,
    INVERSE_SCALE,
    MAX_FUNCTIONS,
    MAX_INSTRUCTIONS,
    MAX_ROWS,
    MAX_STATES,
    MAX_TERMS,
    MIXED,
    NONE,
    OPERATIONS,
    ORIGIN,
    SUM,
    TABLE,
    TABLES,
    Driven,
    Integers,
)
from ccpipe.simulation.program import (
    Operation,
    Program,
    Signal,
    Switch,
    Table,
    program_of,
    slots_in,
)

SCALE_POINTS = 16
FAR_OUT = 1e6
"""A run has diverged once it is this many half-ranges from the training data."""


class Packed(NamedTuple):
    """Piecewise polynomials, end to end."""

    pieces: Array
    places: Integers
    """For each, where its first and last pieces start, and the length of one."""

    @classmethod
    def of(cls, functions: Sequence[Piecewise], zero: float = 0.0) -> "Packed":
        """An input's time is counted from a run's start, where floating point resolves it best."""
        blocks, places, first = [], [], 0
        for each in functions:
            block = np.empty((each.origins.size, COEFFICIENTS + each.degree + 1))
            block[:-1, END], block[-1, END] = each.breaks - zero, np.inf
            block[:, ORIGIN], block[:, INVERSE_SCALE] = each.origins - zero, 1 / each.scales
            block[:, COEFFICIENTS:] = each.coefficients
            blocks.append(block.ravel())
            places.append((first, first + block.size - block.shape[1], block.shape[1]))
            first += block.size
        return cls(
            np.concatenate([np.empty(0), *blocks]), np.array(places, np.int64).reshape(-1, 3)
        )


class Machine(NamedTuple):
    """A program's tables, which lack only its inputs; and the curves that they hold, in order."""

    program: Program
    tables: NDArray[np.void]
    packed: Packed
    pieces: list[Piecewise]

    @property
    def curves(self) -> list[str]:
        """The name of each table's curve. A switch has none."""
        own = _functions(self.program).values()
        return [each.function if isinstance(each.function, str) else "" for each in own]

    def slot(self, name: str) -> int:
        return _slots(self.program)[name]

    def driven_by(self, inputs: Packed) -> Driven:
        tables, after = self.tables.copy(), inputs.pieces.size
        places = np.concatenate([inputs.places, self.packed.places + np.array([after, after, 0])])
        _fill(tables, **dict(zip(("first", "last", "stride"), places.T, strict=True)))
        return Driven(tables, np.concatenate([inputs.pieces, self.packed.pieces]))


def lay_out(equation: Equation, far: float = FAR_OUT, probes: tuple[str, ...] = ()) -> Machine:
    system, program = equation.system, program_of(equation.system, probes)
    tables, ranges = _wiring(program).copy(), [equation.ranges[name] for name in system.states]
    tables["time_scale"] = equation.time_scale
    _fill(
        tables,
        middle=[span.middle for span in ranges],
        scale=[span.width / 2 for span in ranges],
        # Only a coordinate can run away: the size of memory's state is no limit to it.
        far=[
            np.inf if name in system.memory_states else far * span.width / 2
            for name, span in zip(system.states, ranges, strict=True)
        ],
        signal_scale=[_scale(equation, program, name) for (name, _), *_ in _signals(program)],
        weight=program.weights(equation.numbers),
    )
    pieces = [
        equation.curves[function].pieces if isinstance(function, str) else _switch(function)
        for _, function in _functions(program).values()
    ]
    return Machine(program, tables, Packed.of(pieces), pieces)


def check_size(system: System) -> None:
    """Refuse equations that the kernels have no room for."""
    _wiring(program_of(system))


@lru_cache(maxsize=256)
def _functions(program: Program) -> dict[str, Table]:
    """The tables, by slot. Those of computed signals come last."""
    tables = ((name, each) for name, each in program.slots.items() if isinstance(each, Table))
    return dict(sorted(tables, key=lambda pair: pair[1].signal[0][0] in program.computed))


@lru_cache(maxsize=256)
def _slots(program: Program) -> dict[str, int]:
    system = program.system
    names = (*system.states, *system.inputs, *_functions(program), "1", *program.probes)
    return {name: n for n, name in enumerate(dict.fromkeys((*names, *program.slots)))}


@lru_cache(maxsize=256)
def _signals(program: Program) -> dict[Signal, Signal | None]:
    """Each with its velocity, if it is a position. One comes after those that it depends on."""
    system, found = program.system, dict[Signal, Signal | None]()
    rates = {name: f"{name}'" for name in system.states if f"{name}'" in system.states}
    for signal, _ in _functions(program).values():
        known = rates | ({BASE_MOTION[0]: BASE_MOTION[1]} if signal[0][0] in rates else {})
        velocity = tuple((known[name], gain) for name, gain in signal if name in known)
        found[signal] = velocity if len(velocity) == len(signal) else None
    return found | {each: None for each in found.values() if each and each not in found}


@lru_cache(maxsize=256)
def _wiring(program: Program) -> NDArray[np.void]:
    """The part of the tables that no number changes."""
    system, slots, functions = program.system, _slots(program), _functions(program)
    signals, inputs, one = list(_signals(program)), len(system.inputs), slots["1"]
    rows = [row for row, terms in enumerate(program.rows) for _ in terms]
    places, instructions = [len(slots) + row for row in rows], []
    driven = {*system.inputs}
    for name, content in program.slots.items():
        driven |= {name} if driven.intersection(slots_in(content)) else set()
        if isinstance(content, list):
            instructions.append((SUM, slots[name], len(places), len(places) + len(content)))
            places += [slots[name]] * len(content)
        elif isinstance(content, Operation):
            left, right = (slots[each] for each in (content.arguments[0], content.arguments[-1]))
            instructions.append((OPERATIONS.index(content.function), slots[name], left, right))
        elif content.signal[0][0] in program.computed:
            instructions.append((TABLE, slots[name], slots[name] - len(system.states), 0))
    computed = {name: len(system.rows) + n for n, name in enumerate(program.computed)}
    nested = sum(each.signal[0][0] in computed for each in functions.values())
    for what, count, most in (
        ("states", len(system.states), MAX_STATES),
        ("states, outputs, and switches or curves of an expression", len(program.rows), MAX_ROWS),
        ("inputs, curves and switches", max(inputs + len(functions), len(signals)), MAX_FUNCTIONS),
        ("functions and brackets", len(instructions) + len(program.probes), MAX_INSTRUCTIONS),
        ("terms", len(places), MAX_TERMS),
    ):
        if count > most:
            raise DomainError(
                f"The model is too large to simulate: it has {count} {what}, past the limit of "
                f"{most}."
            )

    tables = np.zeros(1, TABLES)
    tables["states"], tables["inputs"], tables["slots"] = len(system.states), inputs, len(slots)
    tables["rows"], tables["first_computed"] = len(program.rows), len(system.rows)
    tables["functions"], tables["direct"] = (inputs + len(functions) - n for n in (0, nested))
    tables["signals"], tables["terms"] = len(signals), len(rows)
    tables["instructions"] = len(instructions)
    parts = np.reshape(instructions, (-1, 4)).T
    _fill(
        tables,
        **dict(zip(("operation", "target", "left", "right"), parts, strict=True)),
        variables=[_padded([slots[name] for name, _ in each], MIXED, one) for each in signals],
        gains=[_padded([gain for _, gain in each], MIXED, 0) for each in signals],
        velocity=[signals.index(each) if each else NONE for each in _signals(program).values()],
        signal_row=[computed.get(each[0][0], NONE) for each in signals],
        driven=[any(name in driven for name, _ in each) for each in signals],
        signal=[0] * inputs + [signals.index(each.signal) for each in functions.values()],
        row=rows,
        place=places,
        factors=[_padded([slots[f] for f in each.factors], FACTORS, one) for each in program.terms],
    )
    return tables


def _scale(equation: Equation, program: Program, slot: str) -> float:
    """About how far a signal moves. A computed one is tried across the ranges of the states."""
    if slot not in program.computed:
        return equation.ranges.get(slot, UNIT).width / 2
    values = equation.value(program.computed[slot], scattered(equation, SCALE_POINTS))
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0)) or 1.0


@lru_cache(maxsize=256)
def _switch(switch: Switch) -> Piecewise:
    level, below, above, at_level = switch
    breaks, lines = [level], [below, above]
    if at_level is not None:
        gap = max(float(np.spacing(abs(level))), 1e-300)
        breaks, lines = [level - gap, level + gap], [below, (at_level, 0.0), above]
    count = len(lines)
    return Piecewise(np.array(breaks), np.full(count, level), np.ones(count), np.array(lines))


def _fill(tables: NDArray[np.void], **fields: Any) -> None:
    for name, values in fields.items():
        if len(values):
            tables[name][0, : len(values)] = values


def _padded(values: list[Any], length: int, filler: int) -> list[Any]:
    return values + [filler] * (length - len(values))
