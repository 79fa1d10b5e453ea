"""A model's fitted numbers by name, and what is known of them together."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import DomainError
from ccpipe.model.curve import Band
from ccpipe.model.model import Coordinate, Model
from ccpipe.model.notation import hidden_of
from ccpipe.model.terms import Term

AnyModel = TypeVar("AnyModel", bound=Model)

MASS = "m"
NORMAL_QUANTILE = 1.959964
BAND_POINTS = 200
NUDGE = 1e-3
"""The share of a standard error over which a slope is taken."""


def fitted_numbers(model: Model) -> dict[str, float]:
    """Of a rig of one mass: those that have a standard error."""
    found = {MASS: model.mass} if model.mass_error else {}
    for law in filter(None, (curve.law for curve in model.curves.values())):
        found |= {name: law.parameters[name] for name in law.errors}
    for each in hidden_of(model):
        found |= {name: each.parameters[name] for name in each.errors}
    return found


def with_numbers(
    model: AnyModel, values: Mapping[str, float], errors: Mapping[str, float] | None = None
) -> AnyModel:
    if not np.isfinite([*values.values()]).all():
        lost = ", ".join(name for name, value in values.items() if not np.isfinite(value))
        raise DomainError(f"No model has these numbers: {lost} would not be finite.")

    def changed(old: Mapping[str, float], new: Mapping[str, float] | None) -> dict[str, float]:
        return {name: float((new or {}).get(name, value)) for name, value in old.items()}

    curves = {}
    for name, curve in model.curves.items():
        if (law := curve.law) and (errors or values.keys() & law.parameters):
            parameters, own = changed(law.parameters, values), changed(law.errors, errors)
            curves[name] = replace(curve, fitted=replace(law, parameters=parameters, errors=own))
    memory = []
    for each in hidden_of(model):
        new = changed(each.parameters, values), changed(each.errors, errors)
        parameters, own = ({old: n[k] for old, k in each.names.items() if k in n} for n in new)
        memory.append(replace(each.element, parameters=parameters, errors=own))
    mass = Coordinate(values.get(MASS, model.mass), (errors or {}).get(MASS, model.mass_error))
    curves = {**model.curves, **curves}
    try:
        return replace(model, coordinates=(mass,), curves=curves, memory=tuple(memory))
    except DomainError as error:
        raise DomainError(f"No model has these numbers: {error}.") from None


def with_covariance(model: AnyModel, covariance: Array) -> AnyModel:
    """With the standard errors and the bands that follow from it."""
    errors = dict(zip(fitted_numbers(model), np.sqrt(np.diag(covariance)).tolist(), strict=True))
    model, curves = with_numbers(model, {}, errors), {}
    for term in model.terms:
        z = model.training_range(term).grid(BAND_POINTS)
        band = Band(z, half_widths(curve_slopes(model, errors, term, z), covariance))
        curves[term.curve] = replace(model.curve(term), band=band)
    return model.with_curves(curves)


def curve_slopes(model: Model, errors: Mapping[str, float], term: Term, z: Array) -> Array:
    """A row for each of these numbers, in the model's gauge."""
    return slopes_of(
        lambda values: with_numbers(model, values).in_gauge(model.gauge).curve(term).fitted(z),
        {name: value for name in errors if (value := fitted_numbers(model).get(name)) is not None},
        errors,
    )


def slopes_of(
    function: Callable[[Mapping[str, float]], Array],
    values: Mapping[str, float],
    errors: Mapping[str, float],
) -> Array:
    here, rows = function(values), []
    for name, value in values.items():
        step = max(min(NUDGE * errors[name], 1e-4 * abs(value) or np.inf), 1e-9 * abs(value))
        rows.append((function({**values, name: value + step}) - here) / (step or 1.0))
    return np.nan_to_num(np.reshape(rows, (len(values), *np.shape(here))))


def half_widths(slopes: Array, covariance: Array) -> Array:
    """Of the 95% interval of whatever has these slopes."""
    return NORMAL_QUANTILE * np.sqrt(np.maximum(np.sum(slopes * (covariance @ slopes), axis=0), 0))
