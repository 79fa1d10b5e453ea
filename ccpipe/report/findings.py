"""What was found beside the equation, in words: what is established, rivals and instruments."""

from collections.abc import Iterable
from typing import NamedTuple

from ccpipe.assessment.verdict import Fit
from ccpipe.estimation.instruments.outside import TERMS
from ccpipe.model.element import COUPLING, LINES, Element
from ccpipe.model.instrument import Instrument
from ccpipe.model.model import Model
from ccpipe.model.notation import typeset
from ccpipe.records.record import INPUT, NAMES, channel_name
from ccpipe.report.dimensions import DIMENSIONS, TIME
from ccpipe.report.facts import labels_of
from ccpipe.report.labels import Labels
from ccpipe.report.text import describe_curves, measurement, number
from ccpipe.selection.findings import Rival

MOST_RIVALS = 3


class Finding(NamedTuple):
    heading: str
    text: str


def findings(fit: Fit) -> list[Finding]:
    found, labels = [], labels_of(fit)
    model = fit.model
    if not model.is_one_mass and model.coordinates:
        bent = _listed(_placed(model, each) for each in model.elements if not each.is_linear)
        found.append(Finding("Nonlinear", f"{bent}. The rest is linear." if bent else "Nothing."))
    if model.method == "law":
        for established, heading, meaning in (
            (True, "Established", "No rival explains the data nearly as well."),
            (False, "Only a shape", "The data need the curve, but do not settle this name for it."),
        ):
            own = (each for each in model.elements if each.established == established)
            if names := _listed(
                each.law if established and each.law in LINES else _placed(model, each)
                for each in own
            ):
                found.append(Finding(heading, f"{names}. {meaning}"))
    rivals = [each for each in fit.rivals if each.without]
    found += [Finding("Near rival", _rival(each)) for each in rivals[:MOST_RIVALS]]
    if fit.formula:
        curves = "; ".join(
            f"{name} = {text}" for name, text in describe_curves(fit.formula).items()
        )
        values = {
            name + f" in {each.curve}" * (not model.is_one_mass): value
            for each in fit.formula.elements
            for name, value in each.parameters.items()
        }
        numbers = ", ".join(f"{name} = {number(value, 4)}" for name, value in values.items())
        found.append(Finding("Best formula", f"{curves}; with {numbers}. It fits less well."))
    found += [Finding("Instrument", describe(each, labels)) for each in fit.instruments]
    return found + [Finding("Wish", w.message) for w in fit.wishes if w.outcome != "at_bound"]


def describe(instrument: Instrument, labels: Labels) -> str:
    signal = DIMENSIONS[instrument.channel if instrument.channel in DIMENSIONS else "x"]
    units = dict.fromkeys(("delay", "time_constant"), labels.unit(TIME))
    units |= dict.fromkeys(("cutoff", "frequency"), labels.cycles_unit)
    units |= {"rate": labels.unit(signal / TIME), "order": "", "gain": ""}
    units |= dict.fromkeys(("square", "cubic", "saturation", "dead_zone", *TERMS), "")
    units["phase"] = "rad"
    if instrument.kind == "background":  # For a unit of the drive.
        units = dict.fromkeys(instrument.parameters, "")
    values = []
    for name, value in instrument.parameters.items():
        shown, error = measurement(value, instrument.errors.get(name))
        words = [name.replace("_", " "), shown, error and f"± {error}"]
        values.append(" ".join(filter(None, [*words, units.get(name, labels.unit(signal))])))
    channel = instrument.channel
    channel = (
        channel_name(channel)
        if channel in NAMES or channel.startswith((INPUT, "force"))
        else f"sensor {channel}"
    )
    return f"{instrument.kind}, in the {channel}: {', '.join(values)}."


def _placed(model: Model, element: Element) -> str:
    """Its law, and where it acts if it could act elsewhere."""
    law, own = element.law, element.coordinate + 1
    if model.is_one_mass or (model.machine and law in model.machine.laws and not element.curve):
        return law
    if model.layout == "equations":
        variable = (
            list(model.dynamics.orders)[element.coordinate] if element.kind == "memory" else ""
        )
        return f"{law} on {variable}" if variable else f"{law} in {element.curve}"
    if model.layout == "modes":
        return f"{typeset(element.curve) if law == COUPLING else law} on q{own}"
    if isinstance(element.against, int):
        return f"{law} between masses {own} and {element.against + 1}"
    return f"{law} from mass {own} to the {'base' if model.drive == 'base' else 'ground'}"


def _rival(rival: Rival) -> str:
    old, new = _listed(rival.without), _listed(rival.instead)
    change = f"{new} in place of {old}" if new else f"the same without {old}"
    return f"{change} (behind by {rival.behind:.1f} in χ²)."


def _listed(names: Iterable[str]) -> str:
    distinct = dict.fromkeys(names)
    return ("; " if any(" " in each for each in distinct) else ", ").join(distinct)
