"""What is said about a model beside its curves. Units and the method's name are users' text."""

from ccpipe.model.model import Model
from ccpipe.model.terms import Term, Variable


def variable_unit(model: Model, variable: Variable) -> str | None:
    units = model.units
    if variable == "v" and not units.get("v") and units.get("x") and units.get("t"):
        return f"{units['x']}/{units['t']}"
    return units.get(variable)


def curve_unit(model: Model, term: Term) -> str | None:
    force, velocity = model.units.get("force"), variable_unit(model, "v")
    if not term.times_velocity:
        return force
    return f"{force}/({velocity})" if force and velocity else None


def known_units(model: Model) -> dict[str, str]:
    """The unit of each symbol in the equation, where it is known."""
    units = {
        "t": model.units.get("t"),
        "x": variable_unit(model, "x"),
        "v": variable_unit(model, "v"),
        "F": model.units.get("force"),
    }
    return {symbol: unit for symbol, unit in units.items() if unit}


def comment_lines(model: Model) -> list[str]:
    """`repr` keeps users' text on one line and within quotes, so that it cannot leave a comment."""
    terms = (f"{t.curve}({t.argument}){'*v' * t.times_velocity}" for t in model.terms)
    units = ", ".join(f"{symbol} in {unit!r}" for symbol, unit in known_units(model).items())
    spans = {term.argument: model.training_range(term) for term in model.terms}
    ranges = (f"{low:.6g} <= {z} <= {high:.6g}" for z, (low, high) in spans.items())
    return [
        f"mass*a + {' + '.join(terms)} = F(t), where v = dx/dt and a = dv/dt.",
        "",
        f"Exported by ccpipe. Method: {model.method!r}.",
        f"Units: {units or 'those of the records'}.",
        f"Fitted for {' and '.join(ranges)}. Beyond that, the curves are extrapolated.",
        *["The fit took each sample of F to hold until the next."] * model.held_force,
    ]
