"""A machine's equations, with guesses from the records and with terms that it may lack."""

import ast
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from ccpipe.model.dynamics import Dynamics
from ccpipe.model.expression import (
    ZERO,
    Tree,
    called,
    minus,
    operands,
    over,
    plus,
    text_of,
    times,
    variables_in,
    with_operands,
)
from ccpipe.model.machine import Laws, Machine

_SIMPLIFYING = {ast.Add: plus, ast.Sub: minus, ast.Mult: times, ast.Div: over}


@dataclass(frozen=True, eq=False)
class Form:
    name: str
    equations: list[str]
    """With any named expressions, and bounds."""
    guesses: Mapping[str, float]
    rarity: float
    laws: Laws
    optional: Mapping[str, float] = field(default_factory=dict)
    """Numbers that are zero unless they pay, each with its rarity."""
    positive: Collection[str] = ()
    """Those of them that cannot be negative."""
    curves: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """The laws that each curve starts with, and their weights."""
    outputs: list[str] | None = None
    dead_time: float = 0.0
    """A guess of the delay, if it is too long for a linearisation to find."""
    may_drift: bool = True
    """Whether its sensor's zero may move. In a loop, the machine would follow that."""
    is_passive: bool = False
    """Whether its curves of rates can only take energy out."""
    is_physical: Callable[[Mapping[str, float]], bool] = lambda numbers: True

    @property
    def lines(self) -> list[str]:
        guesses = (f"{name} ~ {float(value)!r}" for name, value in self.guesses.items())
        return [*self.equations, *guesses, *(f"{name} = 0" for name in self.optional)]

    def leaving(self, numbers: Collection[str]) -> Self:
        """Less its own word on the numbers that a user fixes or bounds."""
        equations = [line for line in self.equations if line.split()[0] not in numbers]
        guesses = {name: value for name, value in self.guesses.items() if name not in numbers}
        return replace(self, equations=equations, guesses=guesses)

    def offered(self, excluded: Collection[str]) -> dict[str, float]:
        """The optional numbers, less those of the laws that are excluded."""
        barred = {name for law in excluded if law in self.laws for name in self.laws[law][1]}
        return {name: rarity for name, rarity in self.optional.items() if name not in barred}

    def machine(self, numbers: Collection[str]) -> Machine:
        """Of a fit that has kept these numbers. A law is there if its first one is."""
        laws = {
            law: (kind, tuple(name for name in own if name in numbers))
            for law, (kind, own) in self.laws.items()
            if own[0] in numbers
        }
        return Machine(self.name, laws)


def without_zeros(dynamics: Dynamics, zeros: Collection[str]) -> tuple[list[str], list[str]]:
    """The equations and the outputs, less each term of these numbers and curves, which are zero."""
    gone = set(zeros)

    def simplified(tree: Tree) -> Tree:
        if (isinstance(tree, ast.Name) and tree.id in gone) or called(tree) in gone:
            return ZERO
        parts = list(map(simplified, operands(tree)))
        if isinstance(tree, ast.BinOp) and type(tree.op) in _SIMPLIFYING:
            return _SIMPLIFYING[type(tree.op)](*parts)
        return ZERO if called(tree) == "abs" and parts == [ZERO] else with_operands(tree, parts)

    expressions = {}
    for name, tree in dynamics.expressions.items():
        expressions[name] = simplified(tree)
        gone |= {name} if text_of(expressions[name]) == "0" else set()
    sides = [tuple(map(simplified, pair)) for pair in dynamics.sides]
    outputs = list(map(simplified, dynamics.outputs))
    used = {name for trees in (*sides, outputs) for tree in trees for name in variables_in(tree)}
    for name in reversed(expressions):
        used |= {*variables_in(expressions[name])} if name in used else set()
    lines = [" = ".join(map(text_of, pair)) for pair in sides]
    lines += [f"{name} = {text_of(tree)}" for name, tree in expressions.items() if name in used]
    return lines, list(map(text_of, outputs))
