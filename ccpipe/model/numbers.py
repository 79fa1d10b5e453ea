"""A model's fitted numbers by name, and what is known of them together."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import DomainError
from ccpipe.model.curve import Band
from ccpipe.model.differences import half_widths, slopes_of
from ccpipe.model.model import Coordinate, Model
from ccpipe.model.notation import hidden_of
from ccpipe.model.rigs import mass_names
from ccpipe.model.terms import Term

AnyModel = TypeVar("AnyModel", bound=Model)

BAND_POINTS = 200


def number_name(model: Model, curve: str, name: str) -> str:
    """That of a law's parameter. The curves of one mass share theirs, as they do their centre."""
    return name if model.is_one_mass else f"{name} in {curve}"


def fitted_numbers(model: Model) -> dict[str, float]:
    """Those that have a standard error: of the equations, of each curve, then of the memory."""
    found = {name: value for name, value in model.parameters.items() if model.errors.get(name)}
    for curve, law in ((name, each.law) for name, each in model.curves.items() if each.law):
        found |= {number_name(model, curve, name): law.parameters[name] for name in law.errors}
    for each in hidden_of(model):
        found |= {name: each.parameters[name] for name in each.errors}
    return found


def with_numbers(
    model: AnyModel, values: Mapping[str, float], errors: Mapping[str, float] | None = None
) -> AnyModel:
    if not np.isfinite([*values.values()]).all():
        lost = ", ".join(name for name, value in values.items() if not np.isfinite(value))
        raise DomainError(f"No model has these numbers: {lost} would not be finite.")

    def changed(
        old: Mapping[str, float], new: Mapping[str, float] | None, curve: str = ""
    ) -> dict[str, float]:
        names = {name: number_name(model, curve, name) if curve else name for name in old}
        return {name: float((new or {}).get(names[name], value)) for name, value in old.items()}

    curves = dict(model.curves)
    for name, curve in model.curves.items():
        if law := curve.law:
            new = changed(law.parameters, values, name), changed(law.errors, errors, name)
            if new != (law.parameters, law.errors):
                curves[name] = replace(curve, fitted=replace(law, parameters=new[0], errors=new[1]))
    memory = []
    for each in hidden_of(model):
        new = changed(each.parameters, values), changed(each.errors, errors)
        parameters, own = ({old: n[k] for old, k in each.names.items() if k in n} for n in new)
        memory.append(replace(each.element, parameters=parameters, errors=own))
    parameters, own = changed(model.parameters, values), changed(model.errors, errors)
    names = mass_names(model.layout, len(model.coordinates))
    masses = tuple(Coordinate(parameters[name], own.get(name)) for name in names)
    numbers: dict[str, Any] = {"parameters": parameters, "errors": own, "coordinates": masses}
    try:
        return replace(model, curves=curves, memory=tuple(memory), **numbers)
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
