"""A campaign's model at given conditions. As it stands, it is in the middle of each one's range."""

import ast
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_number
from ccpipe.errors import InputError
from ccpipe.model.curve import Range
from ccpipe.model.expression import substituted
from ccpipe.model.model import Model
from ccpipe.model.numbers import AnyModel, with_covariance, with_numbers
from ccpipe.model.trend import symbol_of
from ccpipe.notices import warn
from ccpipe.settings import unknown


def at_conditions(
    model: AnyModel, logged: Mapping[str, float], asked: Mapping[str, float] = {}
) -> AnyModel:
    """The ordinary model at a value of each condition. It warns outside their ranges.

    One that is `asked` for and is no condition is refused. Those that a record `logged` include
    any that never varied, so there it only warns.
    """
    given = {**logged, **asked}
    if not model.conditions:
        if given:
            raise InputError(
                "The model depends on no condition. Identify it from runs at several values."
            )
        return model
    point = np.array([as_number(name, value) for name, value in in_order(model, given)])
    if unused := objection_to(model, asked):
        raise InputError(f"{unused} Leave it out, or identify from runs at several values.")
    if unused := objection_to(model, given):
        warn(unused)
    warn_outside(model, point)
    bare, covariance = bare_at(model, point), covariance_at(model, point)
    known = bare.uncertainty and replace(bare.uncertainty, covariance=covariance)
    return replace(with_covariance(bare, covariance), uncertainty=known)


def bare_at(model: AnyModel, point: Array) -> AnyModel:
    """The same without new errors and bands."""
    values = {name: float(trend(point)) for name, trend in model.trends.items()}
    return with_numbers(replace(model, conditions=(), trends={}, covariance=None), values)


def trend_trees(model: Model, symbols: Sequence[str], digits: int = 17) -> dict[str, ast.expr]:
    """Of each number that moves, with these names for the conditions."""
    names = {symbol_of(n): ast.Name(name) for n, name in enumerate(symbols)}
    return {n: substituted(t.tree(digits), names) for n, t in model.trends.items() if t.forms}


def in_order(model: Model, given: Mapping[str, Any]) -> list[tuple[str, Any]]:
    names = [each.name for each in model.conditions]
    for name in names:
        if name not in given:
            others = [f" Also, {unknown('condition', n, names)}" for n in given if n not in names]
            raise InputError(
                f"The model depends on {name}, and no value of it is given. Give one, as in "
                f"--at {name}=VALUE or model.at({{{name!r}: value}}).{''.join(others)}"
            )
    return [(name, given[name]) for name in names]


def objection_to(model: Model, given: Iterable[str]) -> str:
    """A sentence on those that are none of its conditions, if there are any."""
    names = [each.name for each in model.conditions]
    others = " or ".join(name for name in given if name not in names)
    return others and f"The model does not depend on {others}, only on {' and '.join(names)}."


def warn_outside(model: Model, values: Iterable[ArrayLike]) -> None:
    for (name, (low, high), _), own in zip(model.conditions, values, strict=True):
        if Range(low, high).excursion(np.asarray(own)) > 1e-9:
            warn(
                f"{name} is outside the range that was tested, {low:g} to {high:g}, so the "
                "trends are extrapolated."
            )


def covariance_at(model: Model, point: Array) -> Array:
    """Of the numbers of a new run there: that of the trends, and the scatter about them."""
    assert model.covariance is not None
    rows, first = np.zeros((len(model.covariance), len(model.trends))), 0
    for n, trend in enumerate(model.trends.values()):
        own = slice(first, first := first + len(trend.coefficients))
        errors = dict(zip(trend.coefficients, np.diag(model.covariance)[own] ** 0.5, strict=True))
        rows[own, n] = trend.slopes(point, errors)
    scatter = [trend.spread(point) for trend in model.trends.values()]
    return rows.T @ model.covariance @ rows + np.diag(np.square(scatter))
