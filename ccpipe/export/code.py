"""What the exports to Python, MATLAB and C share. Each has a printer and a template."""

import ast
import re
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ccpipe.arrays import Array
from ccpipe.export.form import Case, Form, forms, memory_forms
from ccpipe.export.labels import comment_lines
from ccpipe.export.names import condition_names, identifiers, names_for
from ccpipe.export.printer import Printer
from ccpipe.model.conditioned import ConditionedModel
from ccpipe.model.coupled import CoupledModel
from ccpipe.model.model import Model
from ccpipe.model.notation import (
    Summand,
    hidden_of,
    position_trees,
    rate_trees,
    substituted,
    summands_of,
)
from ccpipe.model.numbers import MASS
from ccpipe.model.piecewise import Piecewise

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


def render(template: str, language: type[CodePrinter], model: Model, **context: Any) -> str:
    """`template` has a blank for "coupled.", which names the one for several coordinates."""
    prefix, coupled = context.get("prefix", ""), isinstance(model, CoupledModel)
    if isinstance(model, CoupledModel):
        context |= _of_equations(model, language, prefix)
    else:
        context |= _of_one_mass(model, language, prefix)
    printers: list[CodePrinter] = context["printers"]
    everything = [*printers, *context.get("systems", ())]
    return (
        templates()
        .get_template(template.format("coupled." * coupled))
        .render(
            model=model,
            comments=comment_lines(model),
            has_table=any(printer.form.table for printer in printers),
            has_tests=any(printer.has_tests for printer in printers),
            called={name for printer in everything for name in printer.called},
            rows=_rows,
            **context,
        )
    )


def _of_one_mass(model: Model, language: type[CodePrinter], prefix: str) -> dict[str, Any]:
    plain, conditions = language(Form("", (), [])), condition_names(model, language.is_reserved)
    functions = {each.name: f"{each.name}_force" for each in hidden_of(model)}
    own = [*forms(model), *memory_forms(model)]
    if isinstance(model, ConditionedModel):
        trends = model.trend_trees(conditions)
        own.append(Form("mass", (), [Case(trends.get(MASS, ast.Constant(model.mass)))]))
        own = [
            replace(
                form,
                arguments=(*form.arguments, *conditions),
                trends={name: trends[name] for name in form.parameters if name in trends},
            )
            for form in own
        ]

    def calls(summands: Iterable[Summand], ending: str = "") -> list[str]:
        more = list(map(ast.Name, conditions))
        given = [each._replace(arguments=[*each.arguments, *more]) for each in summands]
        return plain.sum_of(
            given, lambda n: prefix + (n + ending if ending else functions.get(n, n))
        )

    everything = summands_of(model, base=True)
    return {
        "printers": list(map(language, own)),
        "curves": calls(summands_of(model, base=False)[: len(model.terms)]),
        "forces": calls(everything),
        # An element's rate takes the same arguments as its force.
        "rates": calls(everything[len(model.terms) :], "_rate"),
        "states": model.hidden_states,
        "conditions": conditions,
    }


def _of_equations(model: CoupledModel, language: type[CodePrinter], prefix: str) -> dict[str, Any]:
    """The rates and the sensors' positions are each a form with a case for each row."""
    names = names_for(model, language.is_reserved)
    spelled = {old: ast.Name(prefix * (old in model.curves) + new) for old, new in names.items()}
    states, inputs = (
        [names[name] for name in own] for own in (model.dynamics.states, model.dynamics.inputs)
    )

    def system(trees: Iterable[ast.expr], values: Mapping[str, float]) -> CodePrinter:
        rows = [Case(substituted(tree, spelled)) for tree in trees]
        own, errors = ({names[n]: v for n, v in each.items()} for each in (values, model.errors))
        return language(Form("", (*states, *inputs), rows, own, errors), named=True)

    return {
        "printers": [language(replace(form, name=names[form.name])) for form in forms(model)],
        "systems": [
            system(rate_trees(model.dynamics).values(), model.parameters),
            system(position_trees(model), {}),
        ],
        "curves": [f"{prefix}damping(v)", f"{prefix}restoring(x)"],
        "states": states,
        "inputs": inputs,
        "conditions": [],
    }


def _rows(table: Piecewise) -> Array:
    ends = np.append(table.breaks, np.inf)
    return np.column_stack([ends, table.origins, table.scales, table.coefficients])


def _numbers(values: Iterable[float]) -> str:
    return ", ".join(repr(float(value)) for value in values)
