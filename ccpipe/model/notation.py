"""A model's equation as syntax trees, from which every display and export of it is written."""

import ast
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from ccpipe.model.dynamics import Sides
from ccpipe.model.equation import equation_of
from ccpipe.model.expression import call, number_tree, plus, substituted, text_of, weighted_sum
from ccpipe.model.memory import Memory
from ccpipe.model.model import Model
from ccpipe.model.system import Attachment, System, output_name, system_of, with_forces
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
    taken += [] if model.is_one_mass else [*model.parameters, *model.dynamics.orders]
    found = []
    for state, element in zip(model.memory_states, model.memory, strict=True):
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
        name = element.law + state.lstrip("z") * (laws.count(element.law) > 1)
        found.append(Hidden(name, state, rate, force, names, element))
    return found


def summands_of(model: Model, base: bool) -> list[Summand]:
    """In the absolute x and v, and, with `base`, its position y and velocity vy."""
    forces = [
        Summand(
            term.curve,
            [across(term.link, term.argument, base)],
            term.factor_in(across(term.link, V, base)),
        )
        for term in model.terms
    ]
    return forces + [
        Summand(each.name, [across(each.element.link, V, base), ast.Name(each.state)])
        for each in hidden_of(model)
    ]


def numbers_of(model: Model) -> dict[str, tuple[float, float | None]]:
    """Those that stand in the equations themselves, each with any standard error."""
    return {name: (value, model.errors.get(name)) for name, value in model.parameters.items()}


def displayed_lines(model: Model) -> list[Sides]:
    """The equations with a call for each element with memory, then the named expressions."""
    sides = with_forces(model.dynamics, _memory_calls(model, ""))
    return [*sides, *model.dynamics.lines[len(sides) :]]


def equation_lines(model: Model) -> list[str]:
    return [" = ".join(map(text_of, sides)) for sides in displayed_lines(model)]


def exported_system(model: Model) -> System:
    """With memory as calls of its functions, and with the numbers of an imposed point put in."""
    system = system_of(model.dynamics, model.drive, _memory_calls(model, "_force"))
    known = equation_of(model).numbers
    fixed = {name: number_tree(known[name]) for name in known.keys() - model.parameters.keys()}
    assignments = {name: substituted(tree, fixed) for name, tree in system.assignments.items()}
    return replace(system, assignments=assignments)


def _memory_calls(model: Model, ending: str) -> list[Attachment]:
    given = ast.Name(V), ast.Name("z")
    return [
        Attachment(
            e.element.link, call(e.name + ending, *given), e.state, call(f"{e.name}_rate", *given)
        )
        for e in hidden_of(model)
    ]


def position_trees(model: Model) -> list[ast.expr]:
    """The position at each sensor, relative to any base; or its output, if it has one."""
    trees = []
    for n, (_, _, shape, zero) in enumerate(model.sensors):
        moved = weighted_sum(zip(model.dynamics.orders, shape, strict=True))
        read = ast.Name(output_name(n)) if n in model.dynamics.readings else moved
        trees.append(plus(read, number_tree(zero)))
    return trees


def typeset(equation: str) -> str:
    """With true primes, dots and minus signs."""
    text = re.sub(r"(?<!\de)-", "−", equation)
    return text.replace("''", "″").replace("'", "′").replace("*", "·")


def across(link: Link, variable: str, base: bool) -> ast.expr:
    own, other = ast.Name(variable), ast.Name({X: BASE_X, V: BASE_V}[variable])
    return ast.BinOp(own, ast.Sub(), other) if base and link == BASE else own


def symbol(name: str) -> str:
    """A variable as it is printed, with a dot for a rate."""
    if rate := re.fullmatch(r"dz+(\d*)", name):
        return f"ż{rate[1]}"
    return {V: "ẋ", BASE_V: "ẏ", "pi": "π"}.get(name, name)


def is_indicator(body: ast.expr, other: ast.expr) -> bool:
    """Whether a choice is between 1 and 0, which is printed as its condition in brackets."""
    return (ast.unparse(body), ast.unparse(other)) == ("1", "0")
