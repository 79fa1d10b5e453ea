"""One side of a user's equation, multiplied out into a sum of products of curves."""

import ast
from collections.abc import Collection, Iterator
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

from ccpipe.errors import InputError
from ccpipe.model.formula import CONSTANTS, FUNCTIONS, Formula, names_in, signed_sum

Signal = tuple[tuple[str, float], ...]
"""A linear combination of states and inputs, with a state first if it holds any."""

MOST_FACTORS, MOST_MIXED, MOST_SUMMANDS = 3, 2, 200
FORM = (
    "A term is a number times up to three factors. Each factor is a function of one variable, or "
    "of a sum of two with known weights, such as x1 - x2"
)


class Operand(NamedTuple):
    """An unknown curve of a signal, a formula in which x stands for it, or the signal itself."""

    signal: Signal
    curve: str = ""
    formula: Formula | None = None


class Summand(NamedTuple):
    weight: Formula
    operands: tuple[Operand, ...]
    text: str
    """The term that it comes from, as it was written."""


class _Product(NamedTuple):
    sign: int
    weight: ast.expr | None
    operands: tuple[Operand, ...] = ()


def constant_formula(tree: ast.expr) -> Formula:
    return Formula(ast.unparse(tree), "x", numbers_in(tree, ()))


def signal_tree(signal: Signal) -> ast.expr:
    def part(name: str, size: float) -> ast.expr:
        own = ast.Name(name)
        return own if size == 1 else ast.BinOp(ast.Constant(size), ast.Mult(), own)

    return signed_sum((gain > 0, part(name, abs(gain))) for name, gain in signal)


def numbers_in(tree: ast.expr, variables: Collection[str]) -> tuple[str, ...]:
    """The names that are no variable, constant or function, in the order that they are written."""
    called = {id(node.func) for node in ast.walk(tree) if isinstance(node, ast.Call)}
    names = (n for n in ast.walk(tree) if isinstance(n, ast.Name) and id(n) not in called)
    ordered = sorted(names, key=lambda node: getattr(node, "col_offset", 0))
    return tuple(dict.fromkeys(n.id for n in ordered if n.id not in (*variables, *CONSTANTS)))


@dataclass(frozen=True)
class Expansion:
    variables: tuple[str, ...]
    """The states, their rates, and the inputs, in that order."""
    text: str
    """The term that is being expanded, for a message."""

    def summands(self, tree: ast.expr, sign: int) -> Iterator[Summand]:
        for own, weight, operands in self._expand(tree):
            if len(operands) > MOST_FACTORS:
                raise self._error("it has too many factors")
            if sum(bool(each.curve) for each in operands) > 1:
                raise self._error("it multiplies two unknown curves")
            weight = weight or ast.Constant(1)
            weight = weight if own * sign > 0 else ast.UnaryOp(ast.USub(), weight)
            yield Summand(constant_formula(weight), operands, self.text)

    def _expand(self, node: ast.expr) -> list[_Product]:
        if self._is_constant(node):
            return [_Product(1, node)]
        match node:
            case ast.Name(name):
                return [_Product(1, None, (Operand(((name, 1.0),)),))]
            case ast.UnaryOp(ast.UAdd(), inner):
                return self._expand(inner)
            case ast.UnaryOp(ast.USub(), inner):
                return [each._replace(sign=-each.sign) for each in self._expand(inner)]
            case ast.BinOp(left, ast.Add(), right):
                return self._expand(left) + self._expand(right)
            case ast.BinOp(left, ast.Sub(), right):
                return self._expand(left) + self._expand(ast.UnaryOp(ast.USub(), right))
            case ast.BinOp(left, ast.Mult(), right):
                return self._times(self._expand(left), self._expand(right))
            case ast.BinOp(left, ast.Div(), right) if self._is_constant(right):
                return [
                    each._replace(
                        weight=ast.BinOp(each.weight or ast.Constant(1), ast.Div(), right)
                    )
                    for each in self._expand(left)
                ]
            case ast.BinOp(left, ast.Div(), right):
                inverse = self._known(ast.BinOp(ast.Constant(1), ast.Div(), right))
                return self._times(self._expand(left), [inverse])
            case ast.Call(ast.Name(name), arguments, []) if name not in FUNCTIONS:
                if len(arguments) != 1 or not (signal := self._signal(arguments[0])):
                    raise self._error(f"the unknown curve {name} has no such argument")
                return [_Product(1, None, (Operand(signal, name),))]
        return [self._known(node)]

    def _times(self, left: list[_Product], right: list[_Product]) -> list[_Product]:
        if len(left) * len(right) > MOST_SUMMANDS:
            raise self._error("it multiplies out into too many terms")
        return [
            _Product(
                a.sign * b.sign,
                ast.BinOp(a.weight, ast.Mult(), b.weight)
                if a.weight and b.weight
                else a.weight or b.weight,
                a.operands + b.operands,
            )
            for a in left
            for b in right
        ]

    def _known(self, node: ast.expr) -> _Product:
        if curve := next(_curves_in(node), None):
            raise self._error(f"the unknown curve {curve} stands inside a function")
        alone, signals = len(names_in(node) & {*self.variables}) == 1, set[Signal]()

        def in_x(tree: ast.expr) -> ast.expr:
            if (isinstance(tree, ast.Name) or not alone) and (signal := self._signal(tree)):
                signals.add(signal)
                return ast.Name("x")
            for field, child in ast.iter_fields(tree):
                if isinstance(child, ast.expr):
                    setattr(tree, field, in_x(child))
                elif isinstance(child, list):
                    setattr(tree, field, [in_x(c) if isinstance(c, ast.expr) else c for c in child])
            return tree

        text = ast.unparse(in_x(deepcopy(node)))
        if len(signals) != 1:
            raise self._error("a function in it takes several variables")
        formula = Formula(text, "x", numbers_in(node, self.variables))
        return _Product(1, None, (Operand(signals.pop(), formula=formula),))

    def _signal(self, node: ast.expr) -> Signal | None:
        gains = {name: gain for name, gain in (self._gains(node) or {}).items() if gain}
        ordered = tuple(sorted(gains.items(), key=lambda pair: self.variables.index(pair[0])))
        return ordered if 0 < len(ordered) <= MOST_MIXED else None

    def _gains(self, node: ast.expr) -> dict[str, float] | None:
        def scaled(tree: ast.expr, factor: float) -> dict[str, float] | None:
            gains = self._gains(tree)
            return gains and {name: factor * gain for name, gain in gains.items()}

        match node:
            case ast.Name(name) if name in self.variables:
                return {name: 1.0}
            case ast.UnaryOp(ast.USub(), inner):
                return scaled(inner, -1.0)
            case ast.BinOp(ast.Constant(int() | float() as factor), ast.Mult(), inner) | ast.BinOp(
                inner, ast.Mult(), ast.Constant(int() | float() as factor)
            ):
                return scaled(inner, factor)
            case ast.BinOp(inner, ast.Div(), ast.Constant(int() | float() as divisor)) if divisor:
                return scaled(inner, 1 / divisor)
            case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
                a, b = self._gains(left), scaled(right, 1.0 if isinstance(op, ast.Add) else -1.0)
                return a and b and {name: a.get(name, 0) + b.get(name, 0) for name in a | b}
        return None

    def _is_constant(self, node: ast.expr) -> bool:
        return names_in(node).isdisjoint(self.variables) and not any(_curves_in(node))

    def _error(self, cause: str) -> InputError:
        return InputError(f"the term {self.text!r} is not supported: {cause}. {FORM}.")


def _curves_in(tree: ast.expr) -> Iterator[str]:
    for node in ast.walk(tree):
        match node:
            case ast.Call(ast.Name(name)) if name not in FUNCTIONS:
                yield name
