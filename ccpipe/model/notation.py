"""A model's equation as syntax trees, from which every display and export of it is written."""

import ast
import re
from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import reduce
from typing import NamedTuple

from ccpipe.model.coupled import CoupledModel
from ccpipe.model.dynamics import Dynamics
from ccpipe.model.expansion import Operand, signal_tree
from ccpipe.model.formula import signed_sum
from ccpipe.model.memory import Memory
from ccpipe.model.model import Model
from ccpipe.model.terms import BASE, Link

X, V, BASE_X, BASE_V = "x", "v", "y", "vy"


class Hidden(NamedTuple):
    """An element with memory, under names that nothing else in the model has."""

    name: str
    state: str
    rate: ast.expr
    force: ast.expr
    """It may hold the rate, as "d" and the state's name."""
    names: Mapping[str, str]
    """What each of the law's parameters is called here."""
    element: Memory

    @property
    def parameters(self) -> dict[str, float]:
        return {self.names[name]: value for name, value in self.element.parameters.items()}

    @property
    def errors(self) -> dict[str, float]:
        return {
            new: self.element.errors[old]
            for old, new in self.names.items()
            if old in self.element.errors
        }

    @property
    def whole_force(self) -> ast.expr:
        """In v and the state alone."""
        return substituted(self.force, {f"d{self.state}": self.rate})


class Summand(NamedTuple):
    """One summand beside m·ẍ: a function of some arguments, times a factor if it has one."""

    function: str
    arguments: list[ast.expr]
    factor: ast.expr | None = None


def hidden_of(model: Model) -> list[Hidden]:
    laws = [each.law for each in model.memory]
    taken = [name for curve in model.curves.values() if curve.law for name in curve.law.parameters]
    taken += [name for each in model.memory for name in each.parameters]
    found = []
    for state, element in zip(model.hidden_states, model.memory, strict=False):
        names = {
            name: f"{name}_{state}" if taken.count(name) > 1 else name
            for name in element.parameters
        }
        trees = {
            old: ast.Name(new) for old, new in (names | {"z": state, "dz": f"d{state}"}).items()
        }
        law = element.definition
        rate, force = (
            substituted(element.formula(text).tree, trees) for text in (law.rate, law.force)
        )
        name = element.law + state[1:] * (laws.count(element.law) > 1)
        found.append(Hidden(name, state, rate, force, names, element))
    return found


def summands_of(model: Model, base: bool) -> list[Summand]:
    """In the absolute x and v, and, with `base`, its position y and velocity vy."""
    forces = [
        Summand(
            term.curve,
            [across(term.link, term.argument, base)],
            across(term.link, V, base) if term.times_velocity else None,
        )
        for term in model.terms
    ]
    return forces + [
        Summand(each.name, [across(each.element.link, V, base), ast.Name(each.state)])
        for each in hidden_of(model)
    ]


def numbers_of(model: Model) -> dict[str, tuple[float, float | None]]:
    """Those that stand in the equations themselves, each with any standard error."""
    if isinstance(model, CoupledModel):
        return {name: (value, model.errors.get(name)) for name, value in model.parameters.items()}
    return {"m": (model.mass, model.mass_error)}


def rate_trees(dynamics: Dynamics) -> dict[str, ast.expr]:
    """Each state's rate. An unknown curve is a call by its name."""

    def factor(operand: Operand) -> ast.expr:
        signal = signal_tree(operand.signal)
        if operand.formula:
            return substituted(operand.formula.tree, {X: signal})
        return ast.Call(ast.Name(operand.curve), [signal], []) if operand.curve else signal

    def term(weight: ast.expr, operands: Sequence[Operand]) -> tuple[bool, ast.expr]:
        match weight:
            case ast.UnaryOp(ast.USub(), size):
                added, product = term(size, operands)
                return not added, product
        factors = [weight] * (ast.unparse(weight) != "1" or not operands)
        factors += map(factor, operands)
        return True, reduce(lambda a, b: ast.BinOp(a, ast.Mult(), b), factors)

    trees = {}
    for state, (summands, divisor) in dynamics.rates.items():
        total = signed_sum(term(each.weight.tree, each.operands) for each in summands)
        trees[state] = total if divisor.text == "1" else ast.BinOp(total, ast.Div(), divisor.tree)
    return trees


def position_trees(model: CoupledModel) -> list[ast.expr]:
    """The position at each sensor, relative to any base."""
    trees = []
    for _, _, shape, zero in model.sensors:
        gains = zip(model.dynamics.orders, shape, strict=True)
        moved = signal_tree(tuple((name, gain) for name, gain in gains if gain))
        trees.append(
            signed_sum([(True, moved), *[(zero > 0, ast.Constant(abs(zero)))] * bool(zero)])
        )
    return trees


def typeset(equation: str) -> str:
    """With true primes, dots and minus signs."""
    text = re.sub(r"(?<!\de)-", "−", equation)
    return text.replace("''", "″").replace("'", "′").replace("*", "·")


def across(link: Link, variable: str, base: bool) -> ast.expr:
    own, other = ast.Name(variable), ast.Name({X: BASE_X, V: BASE_V}[variable])
    return ast.BinOp(own, ast.Sub(), other) if base and link == BASE else own


def substituted(tree: ast.expr, trees: Mapping[str, ast.expr]) -> ast.expr:
    class Substitute(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return trees.get(node.id, node)

    return Substitute().visit(deepcopy(tree))


def symbol(name: str) -> str:
    """A variable as it is printed, with a dot for a rate."""
    if rate := re.fullmatch(r"dz(\d*)", name):
        return f"ż{rate[1]}"
    return {V: "ẋ", BASE_V: "ẏ", "pi": "π"}.get(name, name)


def is_indicator(body: ast.expr, other: ast.expr) -> bool:
    """Whether a choice is between 1 and 0, which is printed as its condition in brackets."""
    return (ast.unparse(body), ast.unparse(other)) == ("1", "0")
