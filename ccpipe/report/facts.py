"""What is said of a fit in numbers and words, alike on the page, the terminal and a notebook."""

import math
from typing import NamedTuple

from ccpipe.analysis.equilibrium import equilibrium, natural_frequency
from ccpipe.assessment.verdict import Fit
from ccpipe.model.model import Model
from ccpipe.model.terms import FAMILIES
from ccpipe.report.dimensions import DIMENSIONS, POSITION, TIME, parameter_dimensions
from ccpipe.report.labels import MASS, SYMBOLS, Labels, curve_dimension
from ccpipe.report.text import measurement, number

MEANINGS = {
    "good": "The model reproduces the data, and can be used within the range that they cover.",
    "doubtful": "The model explains much of the data, but read the warnings before relying on it.",
    "poor": "The model does not reproduce the data. Do not rely on it.",
}
PER_UNIT_MASS = "This is a free decay, so the curves and their parameters are per unit mass."


class Parameter(NamedTuple):
    name: str
    value: str
    error: str
    """The standard error. Empty for a value that was not fitted."""
    unit: str

    def __str__(self) -> str:
        return " ".join(filter(None, [self.value, self.error and f"± {self.error}", self.unit]))


class Reading(NamedTuple):
    name: str
    value: str
    unit: str = ""
    note: str = ""

    def __str__(self) -> str:
        return " ".join(filter(None, [self.value, self.unit, self.note and f"({self.note})"]))


def labels_of(subject: Fit | Model) -> Labels:
    if isinstance(subject, Model):
        return Labels(subject.units)
    units = {**subject.records[0].units, **subject.model.units}
    return Labels(units, per_unit_mass=warns_of(subject, "free_decay"))


def warns_of(fit: Fit, code: str) -> bool:
    return any(warning.code == code for warning in fit.warnings)


def equation(fit: Fit) -> str:
    general = FAMILIES[fit.model.family].equation
    if labels_of(fit).per_unit_mass:
        # A constant force counts as a free decay too, and the curves balance it.
        load = fit.samples.force[0] if fit.samples.hides_mass else 0.0
        return general.removeprefix("m·").replace("F(t)", number(load))
    return general


def remarks(fit: Fit) -> list[str]:
    """What is needed to read the equation."""
    labels = labels_of(fit)
    channels = ("t", "x") if labels.per_unit_mass else ("t", "x", "force")
    units = [f"{SYMBOLS[c]} in {unit}" for c in channels if (unit := labels.unit(DIMENSIONS[c]))]
    return [f"Units: {', '.join(units)}."] * bool(units) + [PER_UNIT_MASS] * labels.per_unit_mass


def parameters(fit: Fit) -> list[Parameter]:
    """The mass, then each law's parameters. One that both curves share is listed once."""
    model, labels = fit.model, labels_of(fit)
    mass = Parameter("m", *measurement(model.mass, model.mass_error), labels.unit(MASS))
    rows = [] if labels.per_unit_mass else [mass]
    for term in model.terms:
        if law := model.curve(term).law:
            dimensions = parameter_dimensions(law, curve_dimension(term))
            for name, value in law.parameters.items():
                unit = labels.unit(dimensions[name]) if name in dimensions else ""
                row = Parameter(name, *measurement(value, law.errors.get(name)), unit)
                if row not in rows:
                    taken = any(other.name == name for other in rows)
                    rows.append(row._replace(name=f"{name} in {term.curve}") if taken else row)
    return rows


def readings(fit: Fit) -> list[Reading]:
    model, labels = fit.model, labels_of(fit)
    found = []
    if (frequency := natural_frequency(model)) is not None:
        hertz = labels.unit(TIME) == "s"
        period = f"period {number(math.tau / frequency, 5)} {labels.unit(TIME)}".strip()
        note = f"{number(frequency / math.tau, 5)} Hz" if hertz else period
        found.append(
            Reading("natural frequency", number(frequency, 5), labels.frequency_unit, note)
        )
    if (rest := equilibrium(model)) is not None:
        found.append(Reading("equilibrium", position(model, rest), labels.unit(POSITION)))
    chaotic = warns_of(fit, "chaotic")
    note = "chaos spoils any long run" if chaotic else "error over the signal's spread"
    return [*found, Reading("NRMSE", score(fit.nrmse), note=note)]


def position(model: Model, x: float) -> str:
    """Rounded against the training range, so that a zero does not print as its rounding error."""
    return number(round(x, 5 - math.ceil(math.log10(model.x_range.width))), 12)


def score(error: float) -> str:
    return number(error, 3) if math.isfinite(error) else "did not finish"
