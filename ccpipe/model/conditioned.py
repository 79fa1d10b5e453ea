"""One law across conditions, such as a temperature or a load, whose numbers follow trends."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_number, to_digits
from ccpipe.errors import InputError
from ccpipe.model.curve import Range
from ccpipe.model.formula import Formula, parse
from ccpipe.model.model import Model
from ccpipe.model.notation import substituted
from ccpipe.model.numbers import fitted_numbers, slopes_of, with_covariance, with_numbers
from ccpipe.notices import warn
from ccpipe.settings import unknown

MOST_CONDITIONS = 4


class Condition(NamedTuple):
    name: str
    span: Range
    unit: str = ""


def symbol_of(condition: int) -> str:
    """What stands for a condition in a trend's formula, since its name may be any text."""
    return f"u{condition + 1}"


@dataclass(frozen=True)
class Trend:
    formula: str
    coefficients: Mapping[str, float]
    forms: Mapping[str, str]
    """By the name of each condition that it depends on: "line", "power", "arrhenius" and so on."""
    scatter: float = 0.0
    """The standard deviation of runs about it, beyond their own errors."""
    relative: bool = False
    """Whether that is a share of its value."""

    def parsed(self) -> Formula:
        symbols = map(symbol_of, range(MOST_CONDITIONS))
        return Formula(self.formula, "z", (*self.coefficients, *symbols))

    def tree(self, digits: int = 17) -> ast.expr:
        """With the coefficients' values in their places."""
        values = {name: parse(repr(to_digits(v, digits))) for name, v in self.coefficients.items()}
        return substituted(self.parsed().tree, values)

    def __call__(self, conditions: ArrayLike) -> Array:
        """The conditions run along the first axis."""
        rows = np.asarray(conditions, dtype=float)
        symbols = {symbol_of(n): row for n, row in enumerate(rows)}
        return self.parsed().on_arrays({**self.coefficients, **symbols})(np.zeros(rows.shape[1:]))

    def slopes(self, point: Array, errors: Mapping[str, float]) -> Array:
        """By each coefficient, whose standard errors set the steps."""
        return slopes_of(
            lambda own: replace(self, coefficients=own)(point), self.coefficients, errors
        )

    def spread(self, point: Array) -> float:
        return self.scatter * (abs(float(self(point))) if self.relative else 1.0)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConditionedModel(Model):
    """As a Model, it is the rig in the middle of each condition's range."""

    conditions: tuple[Condition, ...]
    trends: Mapping[str, Trend]
    """By the name of each fitted number."""
    covariance: Array
    """Of every trend's coefficients in turn."""

    def __post_init__(self) -> None:
        super().__post_init__()
        count = sum(
            len(each.parsed().parameters) - MOST_CONDITIONS for each in self.trends.values()
        )
        if self.covariance.shape != (count, count) or not np.isfinite(self.covariance).all():
            raise ValueError("the trends' covariance needs a row for each coefficient")
        if list(self.trends) != list(fitted_numbers(self)):
            raise ValueError("each fitted number needs one trend")
        if not 0 < len(self.conditions) <= MOST_CONDITIONS:
            raise ValueError(f"it needs 1 to {MOST_CONDITIONS} conditions")

    def __repr__(self) -> str:
        names = " and ".join(each.name for each in self.conditions)
        return f"{super().__repr__()[:-1]}, over {names}>"

    def at(self, conditions: Mapping[str, float] | None = None, /, **more: float) -> Model:
        """The ordinary model at a value of each condition. It warns outside their ranges.

        A keyword that is no condition is refused. A mapping may be a record's, which also holds
        those that never varied, so there it only warns.
        """
        given = {**(conditions or {}), **more}
        point = np.array([as_number(name, value) for name, value in self.in_order(given)])
        if unused := self.objection_to(more):
            raise InputError(f"{unused} Leave it out, or identify from runs at several values.")
        if unused := self.objection_to(given):
            warn(unused)
        self.warn_outside(point)
        model, covariance = self.bare_at(point), self.covariance_at(point)
        known = model.uncertainty and replace(model.uncertainty, covariance=covariance)
        return replace(with_covariance(model, covariance), uncertainty=known)

    def trend_trees(self, symbols: Sequence[str], digits: int = 17) -> dict[str, ast.expr]:
        """Of each number that moves, with these names for the conditions."""
        names = {symbol_of(n): ast.Name(name) for n, name in enumerate(symbols)}
        return {n: substituted(t.tree(digits), names) for n, t in self.trends.items() if t.forms}

    def bare_at(self, point: Array) -> Model:
        """Without new errors and bands."""
        plain = Model(**{each.name: getattr(self, each.name) for each in fields(Model)})
        return with_numbers(plain, {name: float(t(point)) for name, t in self.trends.items()})

    def in_order(self, given: Mapping[str, Any]) -> list[tuple[str, Any]]:
        names = [each.name for each in self.conditions]
        for name in names:
            if name not in given:
                others = [
                    f" Also, {unknown('condition', n, names)}" for n in given if n not in names
                ]
                raise InputError(
                    f"The model depends on {name}, and no value of it is given. Give one, as in "
                    f"--at {name}=VALUE or model.at({{{name!r}: value}}).{''.join(others)}"
                )
        return [(name, given[name]) for name in names]

    def objection_to(self, given: Iterable[str]) -> str:
        """A sentence on those that are none of its conditions, if there are any."""
        names = [each.name for each in self.conditions]
        others = " or ".join(name for name in given if name not in names)
        return others and f"The model does not depend on {others}, only on {' and '.join(names)}."

    def warn_outside(self, values: Iterable[ArrayLike]) -> None:
        for (name, (low, high), _), own in zip(self.conditions, values, strict=True):
            if Range(low, high).excursion(np.asarray(own)) > 1e-9:
                warn(
                    f"{name} is outside the range that was tested, {low:g} to {high:g}, so the "
                    "trends are extrapolated."
                )

    def covariance_at(self, point: Array) -> Array:
        """Of the numbers of a new run there: that of the trends, and the scatter about them."""
        rows, first = np.zeros((len(self.covariance), len(self.trends))), 0
        for n, trend in enumerate(self.trends.values()):
            own = slice(first, first := first + len(trend.coefficients))
            errors = dict(
                zip(trend.coefficients, np.diag(self.covariance)[own] ** 0.5, strict=True)
            )
            rows[own, n] = trend.slopes(point, errors)
        scatter = [trend.spread(point) for trend in self.trends.values()]
        return rows.T @ self.covariance @ rows + np.diag(np.square(scatter))
