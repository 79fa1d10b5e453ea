"""What is said of a fit in numbers and words, alike on the page, the terminal and a notebook."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ccpipe.analysis.equilibrium import equilibrium
from ccpipe.analysis.lags import Lags, lags
from ccpipe.analysis.linear import Linearisation
from ccpipe.analysis.mode_errors import modes_with_errors, own_mode_with_errors
from ccpipe.analysis.modes import natural_frequency, over_swings
from ccpipe.arrays import to_digits
from ccpipe.assessment.verdict import Fit
from ccpipe.export import html
from ccpipe.model.expression import text_of, weighted_sum
from ccpipe.model.memory import constant
from ccpipe.model.model import Model
from ccpipe.model.notation import equation_lines, hidden_of, numbers_of, typeset
from ccpipe.notices import percent
from ccpipe.records.record import MOTIONS
from ccpipe.records.sweep import Sweep
from ccpipe.report.dimensions import DIMENSIONS, POSITION, TIME, Dimension, parameter_dimensions
from ccpipe.report.labels import MASS, SYMBOLS, Labels, curve_dimension
from ccpipe.report.text import describe_curves, measurement, number

MEANINGS = {
    "good": "The frequency, the damping and the curves hold over the swings in the record, within "
    "their errors.",
    "doubtful": "The model explains much of the data, but read the warnings before relying on it.",
    "poor": "The model does not reproduce the data. Do not rely on it.",
}
GOOD_WITH_NO_SWING = "The law holds over the range of the record, within the errors of its numbers."
PER_UNIT_MASS = {
    "free_decay": "This is a free decay, so the curves and their parameters are per unit mass.",
    "unknown_mass": "Only the base drives it, so the elements are per unit mass.",
}
DRIVES = {
    "base": "y is the position of the base. Each function is then written in its own argument.",
    "imposed": "The motion was imposed, and F(t) is the force that it took.",
}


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
    model = subject.model if isinstance(subject, Fit) else subject
    units = {**subject.sources[0].units, **model.units} if isinstance(subject, Fit) else model.units
    if not model.coordinates:  # The user's states need be no positions, nor their curves forces.
        return Labels({"t": units.get("t", "")})
    if isinstance(subject, Model):
        return Labels(units)
    return Labels(units, per_unit_mass=any(warns_of(subject, code) for code in PER_UNIT_MASS))


def warns_of(fit: Fit, code: str) -> bool:
    return any(warning.code == code for warning in fit.warnings)


def meaning(fit: Fit) -> str:
    """The sentence that explains its verdict."""
    if fit.verdict == "good" and (lags(fit.model) or natural_frequency(fit.model) is None):
        return GOOD_WITH_NO_SWING
    return MEANINGS[fit.verdict]


def operating_point(model: Model) -> str:
    """The inputs under which it is linearised. Empty if all are zero."""
    if model.is_one_mass:
        return ""
    held = Linearisation(model).still.items()
    rounded = {n: _to_scale(float(v), model.ranges[n].width) for n, v in held if v}
    return " and ".join(f"{name} = {value:g}" for name, value in rounded.items() if value)


def _to_scale(value: float, width: float) -> float:
    """Rounded to three digits of a range's width."""
    return round(value, 3 - math.ceil(math.log10(width or abs(value) or 1.0)))


def how_read(sweep: Sweep) -> str:
    columns = (f"{role.replace('_', ' ')} {name!r}" for role, name in sweep.columns.items())
    return f"Read as a sweep. Columns: {'; '.join(columns)}. With {', '.join(sweep.conventions)}."


def equations(fit: Fit) -> list[str]:
    if not fit.model.is_one_mass:
        return list(map(typeset, equation_lines(fit.model)))
    if labels_of(fit).per_unit_mass:
        # A constant force counts as none, and the curves balance it.
        return [html.equation(fit.model, "ẍ", number(fit.samples.force[0]))]
    return [html.equation(fit.model)]


def remarks(fit: Fit) -> list[str]:
    """What is needed to read the equation."""
    labels = labels_of(fit)
    channels = ("t", "x") if labels.per_unit_mass else ("t", "x", "force")
    units = [f"{SYMBOLS[c]} in {unit}" for c in channels if (unit := labels.unit(DIMENSIONS[c]))]
    found = [f"Units: {', '.join(units)}."] * bool(units)
    if not fit.model.is_one_mass:
        found += _of_coordinates(fit.model)
        found += ["The first position was imposed, and force is what that took."] * (
            fit.model.drive == "imposed"
        )
    else:
        found += [text for drive, text in DRIVES.items() if drive == fit.model.drive]
    if fit.model.conditions:
        found += _of_conditions(fit.model)
    if any("[" in text for text in describe_curves(fit.model).values()):
        found.append("A condition in square brackets is 1 where it holds, and 0 elsewhere.")
    return found + [
        text for code, text in PER_UNIT_MASS.items() if warns_of(fit, code) and labels.per_unit_mass
    ]


def _of_conditions(model: Model) -> Iterator[str]:
    for name, span, unit in model.conditions:
        forms = [f"{n} ({t.forms[name]})" for n, t in model.trends.items() if name in t.forms]
        tested = f"{number(span.low)} to {number(span.high)} {unit}".strip()
        moving = f"these move: {', '.join(forms)}" if forms else "nothing moves"
        yield f"With {name}, from {tested}, {moving}."
    middle = " and ".join(f"{each.name} = {number(each.span.middle)}" for each in model.conditions)
    yield f"The numbers and the frequency that are listed are at {middle}."


def _of_coordinates(model: Model) -> Iterator[str]:
    own = " Each curve is written in an argument of its own, x or ẋ." * bool(model.terms)
    yield f"A prime is a rate in time.{own}"
    variables, readings = list(model.dynamics.orders), []
    for n, (name, motion, shape, zero) in enumerate(model.sensors):
        primes = "'" * list(MOTIONS).index(motion)
        gains = [(each + primes, to_digits(g, 4)) for each, g in zip(variables, shape, strict=True)]
        text = text_of(model.dynamics.readings.get(n) or weighted_sum(gains))
        width = max(abs(gain) * model.ranges[each.rstrip("'")].width for each, gain in gains)
        zero = _to_scale(zero, width)
        text += f" {'+' if zero > 0 else '-'} {abs(zero):.4g}" * bool(zero)
        readings.append(f"{name} reads {typeset(text)}")
    relative = ", and relative to the base" * (model.drive == "base")
    rest = f" Each coordinate is measured from its rest{relative}." * bool(model.coordinates)
    yield f"Sensors: {'; '.join(readings)}.{rest}"
    if point := operating_point(model):
        yield f"Its rest, and its response to small changes, are those at {point}."


def parameters(fit: Fit) -> list[Parameter]:
    """The masses, then each law's parameters. One that both curves share is listed once."""
    model, labels = fit.model, labels_of(fit)
    coupled = not model.is_one_mass
    rows = [
        Parameter(name, *measurement(value, error), labels.unit(MASS) * _is_a_mass(model, name))
        for name, (value, error) in numbers_of(model).items()
        if coupled or (value and not labels.per_unit_mass)
    ]
    for term in model.terms:
        if law := model.curve(term).law:
            dimensions = parameter_dimensions(law, curve_dimension(term))
            for name, value in law.parameters.items():
                unit = labels.unit(dimensions[name]) if name in dimensions else ""
                row = Parameter(name, *measurement(value, law.errors.get(name)), unit)
                if row not in rows:
                    taken = coupled or any(other.name == name for other in rows)
                    rows.append(row._replace(name=f"{name} in {term.curve}") if taken else row)
    for each in hidden_of(model):
        values, errors = each.element.parameters, each.element.errors
        for name, shown in each.names.items():
            powers = (
                constant(str(power), values) for power in each.element.definition.dimensions[name]
            )
            unit = labels.unit(Dimension(*(round(power, 3) for power in powers)))
            rows.append(Parameter(shown, *measurement(values[name], errors.get(name)), unit))
    return rows


def _is_a_mass(model: Model, name: str) -> bool:
    return bool(model.coordinates and re.fullmatch(r"m\d*", name))


def readings(fit: Fit) -> list[Reading]:
    model, labels = fit.model, labels_of(fit)
    found = _of_modes(model, labels) if not model.is_one_mass else _of_one(model, labels)
    if settling := lags(model):
        found = [
            *_of_lags(settling, labels),
            *(each for each in found if each.name == "equilibrium"),
        ]
    chaotic = warns_of(fit, "chaotic")
    note = "chaos spoils any long run" if chaotic else "error over the signal's spread"
    note = "error over the RMS response" if not fit.records else note
    if model.band:
        note += f", from {model.band.low:g} to {model.band.high:g} {labels.cycles_unit}"
    note += ", at the worst sensor" * (len(model.sensors) > 1)
    if fit.linear_nrmse is not None and not chaotic:
        note += f"; the best linear model has {score(fit.linear_nrmse)}"
    found.append(Reading("NRMSE", score(fit.nrmse), note=note))
    if fit.raw_nrmse and fit.raw_nrmse != fit.nrmse:
        share = percent(max(1 - (fit.nrmse / fit.raw_nrmse) ** 2, 0.0))
        note = f"the saved model alone; instruments account for {share} of its squared error"
        found.append(Reading("raw NRMSE", score(fit.raw_nrmse), note=note))
    return found


def _of_lags(settling: Lags, labels: Labels) -> Iterator[Reading]:
    times = " and ".join(number(each, 4) for each in settling.time_constants)
    several = len(settling.time_constants) > 1
    yield Reading(f"time constant{'s' * several}", times, labels.unit(TIME), "it does not swing")
    if settling.gain is not None:
        yield Reading("gain", number(settling.gain, 4), note="steady response for a unit of input")


def _with_error(value: float, error: float | None, digits: int) -> str:
    return " ± ".join(measurement(value, error)) if error else number(value, digits)


def _in_cycles(frequency: float, labels: Labels) -> str:
    value, unit = labels.cycles(frequency)
    return f"{number(value, 5)} {unit}"


def _of_modes(model: Model, labels: Labels) -> list[Reading]:
    return [
        Reading(
            f"mode {n}",
            _with_error(mode.frequency, mode.frequency_error, 5),
            labels.frequency_unit,
            f"{_in_cycles(mode.frequency, labels)}; damping ratio "
            + _with_error(mode.damping_ratio, mode.damping_ratio_error, 3),
        )
        for n, mode in enumerate(modes_with_errors(model), start=1)
    ]


def _of_one(model: Model, labels: Labels) -> list[Reading]:
    found, spans, mode = [], over_swings(model), own_mode_with_errors(model)
    if (frequency := natural_frequency(model)) is not None:
        note = _in_cycles(frequency, labels)
        if spans:
            note += _over_swings([labels.cycles(each)[0] for each in spans.frequency], 4, "; ")
        found.append(
            Reading(
                "natural frequency",
                _with_error(frequency, mode.frequency_error if mode else None, 5),
                labels.frequency_unit,
                note,
            )
        )
    if mode:
        note = _over_swings(spans.damping_ratio, 3) if spans else ""
        found.append(
            Reading(
                "damping ratio",
                _with_error(mode.damping_ratio, mode.damping_ratio_error, 3),
                note=note,
            )
        )
    if (rest := equilibrium(model)) is not None:
        found.append(Reading("equilibrium", position(model, rest), labels.unit(POSITION)))
    return found


def _over_swings(ends: Sequence[float], digits: int, before: str = "") -> str:
    low, high = (number(end, digits) for end in ends)
    return before + (
        "the same in every swing" if low == high else f"{low} to {high} over the swings"
    )


def position(model: Model, x: float) -> str:
    """Rounded against the training range, so that a zero does not print as its rounding error."""
    return number(round(x, 5 - math.ceil(math.log10(model.x_range.width))), 12)


def score(error: float) -> str:
    return number(error, 3) if math.isfinite(error) else "did not finish"


def family(model: Model) -> str:
    if model.is_one_mass:
        return f"{model.family} family" + with_more(model.beyond)
    return model.description + with_more(model.beyond[1:])


def with_more(beyond: Sequence[str]) -> str:
    counts = [name if n == 1 else f"{n} × {name}" for name, n in Counter(beyond).items()]
    return f", with {' and '.join(counts)}" if counts else ""
