"""A system as a straight-line program, which the kernels interpret. No structure needs compiling.

Each expression is multiplied out into a sum of terms, each a weight times up to three slots. The
numbers enter through the weights alone. What does not fit that form gets a slot of its own: a
piecewise polynomial for a curve or a switch, an elementary function, or a nested sum.
"""

import ast
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.expression import (
    ONE,
    ZERO,
    Tree,
    called,
    evaluate,
    minus,
    number_of,
    operands,
    over,
    times,
)
from ccpipe.model.formula import FUNCTIONS
from ccpipe.model.system import System
from ccpipe.simulation.kernels.layout import FACTORS, MIXED

Signal = tuple[tuple[str, float], ...]
"""What a table takes: a weighted sum of one or two states and inputs, or one computed slot."""

MOST_MULTIPLIED = 4
"""A product of sums that would have more terms keeps its brackets."""


class Term(NamedTuple):
    gain: float
    weight: Tree
    """An expression in the numbers, which multiplies the gain."""
    factors: tuple[str, ...] = ()

    @property
    def key(self) -> Hashable:
        return self.gain, ast.unparse(self.weight), self.factors


Sum = tuple[Term, ...]


class Switch(NamedTuple):
    """Two straight lines that meet or jump at a level of the signal."""

    level: float
    below: tuple[float, float]
    above: tuple[float, float]
    """Each is a value at the level, and a slope."""
    at_level: float | None = None
    """Its value there, for a signal of inputs alone, which can stay exactly on the level."""


class Table(NamedTuple):
    signal: Signal
    function: str | Switch
    """The name of a curve, or a switch."""


class Operation(NamedTuple):
    function: str
    arguments: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Program:
    system: System
    probes: tuple[str, ...]
    """Slots that stay zero, at which the effect of a further force can be read."""
    slots: Mapping[str, Table | Operation | list[Term]]
    """Each comes after those that it uses."""
    rows: Sequence[Sum]
    """Those of the system, then each computed signal."""
    computed: Mapping[str, Tree]
    """The expression of each slot that is a signal."""
    constants: Mapping[str, Tree]
    """The assignments that hold numbers alone."""

    @cached_property
    def terms(self) -> list[Term]:
        """Those of the rows, then those of the nested sums."""
        nested = (each for each in self.slots.values() if isinstance(each, list))
        return [term for own in (*self.rows, *nested) for term in own]

    def weights(self, numbers: Mapping[str, Any]) -> Array:
        """Of each term. Numbers that are arrays give a column for each of their values."""
        values = {name: np.asarray(each, dtype=float) for name, each in numbers.items()}
        terms = self.terms
        found = np.empty((len(terms), *np.broadcast_shapes(*(v.shape for v in values.values()))))
        with np.errstate(all="ignore"):
            for name, tree in self.constants.items():
                values[name] = evaluate(tree, values, {})
            for n, (gain, weight, _) in enumerate(terms):
                found[n] = gain if weight is ONE else gain * evaluate(weight, values, {})
        return found


@lru_cache(maxsize=256)
def program_of(system: System, probes: tuple[str, ...] = ()) -> Program:
    compiler = _Compiler(system, probes)
    for name, tree in system.assignments.items():
        compiler.assign(name, tree)
    rows = [compiler.sums[name] for name in system.rows]
    rows += [_alone(slot) for slot in compiler.computed]
    # The kernels need a term in each row.
    rows = [each or (Term(0.0, ONE),) for each in rows]
    return Program(system, probes, compiler.slots, rows, compiler.computed, compiler.constants)


class _Compiler:
    """Equal expressions share a slot."""

    def __init__(self, system: System, probes: Sequence[str]) -> None:
        self.variables = (*system.states, *system.inputs)
        self.sums: dict[str, Sum] = {name: _alone(name) for name in (*self.variables, *probes)}
        self.slots: dict[str, Table | Operation | list[Term]] = {}
        self.computed: dict[str, Tree] = {}
        self.constants: dict[str, Tree] = {}
        self._moving = {*system.states}
        self._names: dict[Hashable, str] = {}

    def assign(self, name: str, tree: Tree) -> None:
        own = self.sum_of(tree)
        if self._is_constant(tree) and number_of(tree) is None:
            self.constants[name], own = tree, (Term(1.0, ast.Name(name)),)
        self.sums[name] = own

    def sum_of(self, tree: Tree) -> Sum:
        if (number := number_of(tree)) is not None:
            return (Term(number, ONE),) if number else ()
        if self._is_constant(tree):
            return (Term(1.0, tree),)
        match tree:
            case ast.Name(name):
                own = self.sums[name]
                return own if len(own) <= MIXED + 1 else _alone(self._slot_of(own))
            case ast.UnaryOp(op, operand):
                return _scaled(self.sum_of(operand), -1.0 if isinstance(op, ast.USub) else 1.0)
            case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
                sign = 1.0 if isinstance(op, ast.Add) else -1.0
                return _collected(self.sum_of(left) + _scaled(self.sum_of(right), sign))
            case ast.BinOp(left, ast.Mult(), right):
                return self._product(self.sum_of(left), self.sum_of(right))
            case ast.BinOp(left, ast.Div(), right):
                return self._product(self.sum_of(left), self._reciprocal(right))
            case ast.BinOp(base, ast.Pow(), exponent):
                if (count := number_of(exponent)) in (1, 2, 3, 4, 5):
                    own = self.sum_of(base)
                    own = own if len(own) == 1 else _alone(self._slot_of(own))
                    return reduce(self._product, [own] * int(count))
                return self._operation("power", base, exponent)
            case ast.IfExp(ast.Compare() as test, body, other):
                return self._choice(test, self.sum_of(body), self.sum_of(other))
        return self._call(called(tree), *operands(tree))

    def _is_constant(self, tree: Tree) -> bool:
        if (name := called(tree)) and name not in FUNCTIONS:
            return False
        if isinstance(tree, ast.Name):
            return tree.id not in self.sums or tree.id in self.constants
        return all(map(self._is_constant, operands(tree)))

    def _reciprocal(self, tree: Tree) -> Sum:
        if number := number_of(tree):
            return (Term(1 / number, ONE),)
        if self._is_constant(tree):
            return (Term(1.0, over(ONE, tree)),)
        return self._operation("reciprocal", tree)

    def _product(self, left: Sum, right: Sum) -> Sum:
        if not any(term.factors for term in left):
            left, right = right, left
        if len(right) > 1 and not any(term.factors for term in right):
            right = (Term(1.0, _weight_of(right)),)
        if len(left) * len(right) > MOST_MULTIPLIED and any(term.factors for term in right):
            left, right = (s if len(s) == 1 else _alone(self._slot_of(s)) for s in (left, right))
        return tuple(self._times(a, b) for a in left for b in right)

    def _times(self, a: Term, b: Term) -> Term:
        factors = a.factors + b.factors
        while len(factors) > FACTORS:
            factors = (self._slot_of((Term(1.0, ONE, factors[:FACTORS]),)), *factors[FACTORS:])
        return Term(a.gain * b.gain, times(a.weight, b.weight), factors)

    def _call(self, function: str, argument: Tree, other: Tree = ZERO) -> Sum:
        if function not in FUNCTIONS:
            own = self.sum_of(argument)
            signal = self._linear(own) or self._computed(own, argument)
            return _alone(self._slot(Table(signal, function)))
        if function in ("min", "max"):  # b + min(a − b, 0), with any constant as b.
            a, b = (other, argument) if self._is_constant(argument) else (argument, other)
            lines = ((0, 1), (0, 0)) if function == "min" else ((0, 0), (0, 1))
            return self.sum_of(b) + self._switch(minus(a, b), *lines)
        if function == "abs":
            return self._switch(argument, (0, -1), (0, 1))
        if function == "sign":
            return self._switch(argument, (-1, 0), (1, 0), at_level=0.0)
        return self._operation(function, argument)

    def _choice(self, test: ast.Compare, body: Sum, other: Sum) -> Sum:
        """A nested sum skips a term whose first factor is 0, so the unused case may be NaN."""
        sides = [test.left, *test.comparators]
        holds: Sum = (Term(1.0, ONE),)
        for op, left, right in zip(test.ops, sides, sides[1:], strict=False):
            excess = minus(left, right) if isinstance(op, ast.Gt | ast.GtE) else minus(right, left)
            at_level = float(isinstance(op, ast.GtE | ast.LtE))
            holds = self._product(holds, self._switch(excess, (0, 0), (1, 0), at_level))
        fails = (Term(1.0, ONE), *_scaled(holds, -1.0))
        cases = [(gate, value) for gate, value in ((holds, body), (fails, other)) if value]
        if not any(term.factors for term in (*body, *other)):
            return tuple(term for case in cases for term in self._product(*case))
        gated = (Term(1.0, ONE, (self._slot_of(g), self._slot_of(value))) for g, value in cases)
        return _alone(self._slot_of(tuple(gated)))

    def _switch(
        self,
        argument: Tree,
        below: tuple[float, float],
        above: tuple[float, float],
        at_level: float | None = None,
    ) -> Sum:
        """The lines are in the argument. Switches on one surface get one signal, so hold as one."""
        own = self.sum_of(argument)
        moving = tuple(term for term in own if term.factors or term.weight is not ONE)
        offset = sum(term.gain for term in own if term not in moving)
        if signal := self._linear(moving):
            gain = signal[0][1]
            signal = tuple((name, each / gain) for name, each in signal)
        else:
            ordered = sorted(moving, key=lambda term: (not term.factors, term.factors))
            gain = ordered[0].gain if ordered else 1.0
            tree = over(minus(argument, ast.Constant(offset)), ast.Constant(gain))
            signal = self._computed(_scaled(tuple(ordered), 1 / gain), tree)
        low, high = (
            (value, slope * gain) for value, slope in (below, above)[:: 1 - 2 * (gain < 0)]
        )
        stays = self._moving.isdisjoint(name for name, _ in signal)
        switch = Switch(-offset / gain + 0.0, low, high, at_level if stays else None)
        return _alone(self._slot(Table(signal, switch)))

    def _linear(self, own: Sum) -> Signal:
        plain = all(t.weight is ONE and len(t.factors) == 1 for t in own) and len(own) <= MIXED
        if not (plain and all(term.factors[0] in self.variables for term in own)):
            return ()
        gains = ((term.factors[0], term.gain) for term in own)
        return tuple(sorted(gains, key=lambda pair: self.variables.index(pair[0])))

    def _computed(self, own: Sum, tree: Tree) -> Signal:
        self.computed.setdefault(slot := self._slot(list(own)), tree)
        return ((slot, 1.0),)

    def _operation(self, function: str, *arguments: Tree) -> Sum:
        slots = tuple(self._slot_of(self.sum_of(each)) for each in arguments)
        return _alone(self._slot(Operation(function, slots)))

    def _slot_of(self, own: Sum) -> str:
        match own:
            case [Term(1.0, weight, [slot])] if weight is ONE:
                return slot
        return self._slot(list(own))

    def _slot(self, content: Table | Operation | list[Term]) -> str:
        key = tuple(term.key for term in content) if isinstance(content, list) else content
        if key not in self._names:
            self._names[key] = name = f"slot {len(self.slots)}"
            self.slots[name] = content
            self._moving |= {name} if self._moving.intersection(slots_in(content)) else set()
        return self._names[key]


def slots_in(content: Table | Operation | list[Term]) -> list[str]:
    """Those that a slot is computed from."""
    if isinstance(content, list):
        return [slot for term in content for slot in term.factors]
    return [*dict(content.signal)] if isinstance(content, Table) else [*content.arguments]


def _alone(slot: str) -> Sum:
    return (Term(1.0, ONE, (slot,)),)


def _scaled(own: Sum, gain: float) -> Sum:
    return tuple(term._replace(gain=gain * term.gain) for term in own)


def _collected(own: Sum) -> Sum:
    """Terms that differ only in a literal gain become one."""
    found: dict[Hashable, Term] = {}
    for n, term in enumerate(own):
        key = term.factors if term.weight is ONE else n
        found[key] = term._replace(gain=term.gain + (found[key].gain if key in found else 0.0))
    return tuple(term for term in found.values() if term.gain)


def _weight_of(constants: Sum) -> Tree:
    parts = (times(ast.Constant(-term.gain), term.weight) for term in constants)
    return reduce(minus, [ZERO, *parts])
