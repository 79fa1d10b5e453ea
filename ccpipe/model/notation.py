"""A model's equation as syntax trees, from which every display and export of it is written."""

import ast
import re
from collections.abc import Mapping
from copy import deepcopy
from typing import NamedTuple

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
    for state, element in zip(model.hidden_states, model.memory, strict=True):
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
