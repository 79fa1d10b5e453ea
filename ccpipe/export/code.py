"""What the exports to Python, MATLAB and C share. Each has a printer and a template."""

import ast
import re
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ccpipe.arrays import Array
from ccpipe.export.form import Case, Form, forms, memory_forms
from ccpipe.export.labels import comment_lines
from ccpipe.export.names import condition_names, identifiers, names_for
from ccpipe.export.printer import Printer
from ccpipe.model.conditioned import trend_trees
from ccpipe.model.expression import call, called, operands, variables_in, with_operands
from ccpipe.model.formula import FUNCTIONS
from ccpipe.model.model import Model
from ccpipe.model.notation import Summand, exported_system, position_trees, summands_of
from ccpipe.model.numbers import number_name
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.rigs import mass_names
from ccpipe.model.system import System
from ccpipe.records.record import FORCES

LINE = 72
"""A longer sum is written a term a line."""


class CodePrinter(Printer):
    pi: str
    both: str
    """What joins the two halves of a chain such as 0 < x < 1."""
    line_break: str

    def __init__(self, form: Form, named: bool = False) -> None:
        """A form that is `named` has identifiers for its parameters already."""
        self.form = form
        self.names = identifiers(form.parameters, lambda n: not named and self.is_reserved(n))

    @staticmethod
    @abstractmethod
    def is_reserved(name: str) -> bool:
        """Whether the language, or the template, has another use for this name."""

    def name(self, name: str) -> str:
        return self.pi if name == "pi" else self.names.get(name, name)

    def condition(self, test: ast.Compare) -> str:
        sides, signs = self.sides(test), [self.comparisons[type(op)] for op in test.ops]
        pairs = list(map("{} {} {}".format, sides, signs, sides[1:]))
        return pairs[0] if len(pairs) == 1 else self.both.join(f"({pair})" for pair in pairs)

    def wrapped(self, node: ast.expr) -> str:
        summands = self.summands(node)
        return (" " if len(" ".join(summands)) <= LINE else self.line_break).join(summands)

    @property
    def has_tests(self) -> bool:
        return len(self.form.cases) > 1

    @property
    def called(self) -> set[str]:
        """The functions that the cases call, so that a template defines no helper in vain."""
        trees = (*(case.value for case in self.form.cases), *self.form.trends.values())
        text = " ".join(map(self.write, trees))
        return set(re.findall(r"([\w.]+)\(", text))

    @property
    def constants(self) -> list[tuple[str, float | str, float | None]]:
        """Each parameter's identifier, value and standard error; or its trend."""
        form = self.form
        return [
            (self.names[name], self.write(form.trends[name]), None)
            if name in form.trends
            else (self.names[name], value, form.errors.get(name))
            for name, value in form.parameters.items()
        ]


def templates() -> Environment:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["numbers"] = _numbers
    return environment


class Routine(NamedTuple):
    """A function of the whole state, whose first cases are steps and whose others are results."""

    name: str
    printer: CodePrinter
    steps: list[str]
    takes_inputs: bool

    @property
    def assignments(self) -> list[tuple[str, str]]:
        cases = zip(self.steps, self.printer.form.cases, strict=False)
        return [(name, self.printer.write(case.value)) for name, case in cases]

    @property
    def results(self) -> list[str]:
        return [self.printer.write(c.value) for c in self.printer.form.cases[len(self.steps) :]]


def render(template: str, language: type[CodePrinter], model: Model, **context: Any) -> str:
    prefix, conditions = context.get("prefix", ""), condition_names(model, language.is_reserved)
    names, trends = names_for(model, language.is_reserved), trend_trees(model, conditions)
    printers = list(map(language, _functions(model, names, conditions, trends)))
    plain, more = language(Form("", (), [])), list(map(ast.Name, conditions))

    def calls(summands: Iterable[Summand], ending: str = "") -> list[str]:
        given = [each._replace(arguments=[*each.arguments, *more]) for each in summands]
        return plain.sum_of(given, lambda name: prefix + name + ending * (name not in model.curves))

    # One mass has released signatures of its own, in absolute x and v beside the base's.
    first = summands_of(model.first, base=True) if model.is_one_mass else []
    routines, states, inputs = [], model.hidden_states, []
    if not model.is_one_mass:
        system = exported_system(model)
        states, inputs = ([names[name] for name in own] for own in (system.states, system.inputs))
        routines = list(_routines(model, system, language, prefix, names, conditions, trends))
    curves = (
        summands_of(model.first, base=False)[: len(model.first.terms)] if model.coordinates else []
    )
    everything = [*printers, *(each.printer for each in routines)]
    return (
        templates()
        .get_template(template)
        .render(
            model=model,
            comments=comment_lines(model),
            has_table=any(printer.form.table for printer in printers),
            has_tests=any(printer.has_tests for printer in printers),
            called={name for printer in everything for name in printer.called},
            rows=_rows,
            printers=printers,
            routines=routines,
            curves=calls(curves),
            forces=calls(first, "_force"),
            # An element's rate takes the same arguments as its force.
            rates=calls(first[len(model.terms) :], "_rate"),
            states=states,
            inputs=inputs,
            conditions=conditions,
            **context,
        )
    )


def _functions(
    model: Model, names: Mapping[str, str], conditions: list[str], trends: Mapping[str, ast.expr]
) -> Iterator[Form]:
    """Of each curve and each element with memory; and the first mass, if it follows a trend."""
    own = [*forms(model), *memory_forms(model)]
    if conditions and model.coordinates:
        mass = trends.get(mass_names(model.layout, 1)[0], ast.Constant(model.mass))
        own.append(Form("mass", (), [Case(mass)]))
    for form in own:
        numbers = {
            name: number_name(model, form.name, name) if form.name in model.curves else name
            for name in form.parameters
        }
        yield replace(
            form,
            name=names.get(form.name, form.name) if form.name in model.curves else form.name,
            arguments=(*form.arguments, *conditions),
            trends={name: trends[number] for name, number in numbers.items() if number in trends},
        )


def _routines(
    model: Model,
    system: System,
    language: type[CodePrinter],
    prefix: str,
    names: Mapping[str, str],
    conditions: list[str],
    trends: Mapping[str, ast.expr],
) -> Iterator[Routine]:
    """The rates and the outputs; and the positions, if the state alone gives those."""

    def spelled(tree: ast.expr) -> ast.expr:
        if isinstance(tree, ast.Name):
            return ast.Name(names.get(tree.id, tree.id))
        parts = list(map(spelled, operands(tree)))
        if (name := called(tree)) and name not in FUNCTIONS:
            return call(prefix + names.get(name, name), *parts, *map(ast.Name, conditions))
        return with_operands(tree, parts)

    positions, force = position_trees(model), [ast.Name(FORCES[0])] * (model.drive == "imposed")
    rates = [ast.Name(name) for name in system.rows[: len(system.states)]]
    for name, results in (
        ("rates", rates),
        ("outputs", positions + force),
        ("positions", positions),
    ):
        used = {each for tree in results for each in variables_in(tree)}
        for step, tree in reversed([*system.assignments.items()]):
            used.update(variables_in(tree) if step in used else ())
        if name == "positions" and not used.isdisjoint(system.inputs):
            continue
        steps = {step: tree for step, tree in system.assignments.items() if step in used}
        numbers = [each for each in model.parameters if each in used]
        form = Form(
            name,
            (*(names[each] for each in (*system.states, *system.inputs)), *conditions),
            [Case(spelled(tree)) for tree in (*steps.values(), *results)],
            {names[each]: model.parameters[each] for each in numbers},
            {names[each]: model.errors[each] for each in numbers if each in model.errors},
            trends={names[each]: trends[each] for each in numbers if each in trends},
        )
        yield Routine(
            name, language(form, named=True), [names[s] for s in steps], name != "positions"
        )


def _rows(table: Piecewise) -> Array:
    ends = np.append(table.breaks, np.inf)
    return np.column_stack([ends, table.origins, table.scales, table.coefficients])


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(repr(float(value)) for value in values)
