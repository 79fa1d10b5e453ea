"""What is said about a model beside its curves. Units and the method's name are users' text."""

import ast
from collections.abc import Mapping

from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.model.notation import equation_lines, summands_of
from ccpipe.model.terms import Term, Variable


def variable_unit(model: Model, variable: Variable) -> str | None:
    units = _units(model)
    if variable == "v" and not units.get("v") and units.get("x") and units.get("t"):
        return f"{units['x']}/{units['t']}"
    return units.get(variable)


def curve_unit(model: Model, term: Term) -> str | None:
    force, velocity = _units(model).get("force"), variable_unit(model, "v")
    if not term.times_velocity:
        return None if term.factor else force
    return f"{force}/({velocity})" if force and velocity else None


def known_units(model: Model) -> dict[str, str]:
    """The unit of each symbol in the equation, where it is known."""
    units = {
        "t": model.units.get("t"),
        "x": variable_unit(model, "x"),
        "v": variable_unit(model, "v"),
        "F": _units(model).get("force"),
    }
    return {symbol: unit for symbol, unit in units.items() if unit}


def comment_lines(model: Model) -> list[str]:
    """`repr` keeps users' text on one line and within quotes, so that it cannot leave a comment."""
    units = ", ".join(f"{symbol} in {unit!r}" for symbol, unit in known_units(model).items())
    spans = training_ranges(model).items()
    ranges = " and ".join(f"{low:.6g} <= {z} <= {high:.6g}" for z, (low, high) in spans)
    ranges += ", relative to the base" * (model.drive == "base")
    return [
        *(_equations(model) if not model.is_one_mass else _equation(model)),
        "",
        f"Exported by ccpipe. Method: {model.method!r}.",
        f"Units: {units or 'those of the records'}.",
        f"Fitted for {ranges}. Beyond that, the curves are extrapolated.",
        *(_conditions(model) if model.conditions else ()),
        *["The fit took each sample of F to hold until the next."] * model.held_force,
    ]


def training_ranges(model: Model) -> dict[str, Range]:
    if not model.is_one_mass:
        return {state: model.ranges[state] for state in model.dynamics.states}
    return {term.argument: model.training_range(term) for term in model.terms[:2]}


def _units(model: Model) -> Mapping[str, str]:
    """The states of the user's own equations need be no positions, nor its curves forces."""
    return model.units if model.coordinates else {}


def _equation(model: Model) -> list[str]:
    forces = [
        f"{name}({', '.join(map(ast.unparse, arguments))})"
        + ("" if not factor else "*v" if isinstance(factor, ast.Name) else "*(v - vy)")
        for name, arguments, factor in summands_of(model, model.drive == "base")
    ]
    return [
        f"mass*a + {' + '.join(forces)} = F(t), where v = dx/dt and a = dv/dt.",
        *["y and vy are the position and the velocity of the base."] * (model.drive == "base"),
        *["The part showed no mass: impose its motion, and find the force."] * (not model.mass),
    ]


def _conditions(model: Model) -> list[str]:
    return [
        f"It depends on {name!r}, from {low:.6g} to {high:.6g}{f' in {unit!r}' * bool(unit)}."
        for name, (low, high), unit in model.conditions
    ]


def _equations(model: Model) -> list[str]:
    return [
        *equation_lines(model),
        "A prime is a rate in time.",
        *["Each curve is written in an argument of its own, x or v."] * bool(model.terms),
        *["Each coordinate is measured from its rest."] * bool(model.coordinates),
        f"Sensors: {', '.join(repr(each.name) for each in model.sensors)}.",
    ]
