"""The options by which a user tells `identify` what is known of the curves."""

import re
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ccpipe.errors import InputError

PAPER_METHODS = ("poly", "sindy", "nn")
Terms = Annotated[
    list[str] | None,
    Option(metavar="CURVE=FORMULA", help="Add a law to the dictionary. See the last example."),
]
Require = Annotated[
    list[str] | None, Option(metavar="NAME", help="A law or an instrument that the fit must have.")
]
Exclude = Annotated[
    list[str] | None, Option(metavar="NAME", help="One that it must not have; or spline.")
]
Odd = Annotated[list[str] | None, Option(metavar="CURVE", help="damping or restoring is odd.")]
Even = Annotated[list[str] | None, Option(metavar="CURVE", help="damping or restoring is even.")]
Centre = Annotated[float, Option(metavar="X", help="The x about which it is odd or even.")]
Dissipative = Annotated[bool, Option("--dissipative", help="The damping never adds energy.")]
Known = Annotated[
    list[str] | None, Option(metavar="CURVE=FORMULA", help="A curve that is known, in x or v.")
]


def earlier_model(start: str | None) -> Path | None:
    """--start names one of the paper's methods, or else a file."""
    return Path(start) if start and start not in PAPER_METHODS else None


def method(name: str, start: str | None, terms: list[str]) -> dict[str, Any]:
    start = start if start in PAPER_METHODS else None
    if start and name not in ("law", "spline"):
        raise InputError("--start goes with --method law or --method spline.")
    if terms and name not in ("law", "auto"):
        raise InputError("--term goes with --method law or --method auto.")
    given = {"method": name, "start": start, "terms": list(map(_term, terms))}
    return {key: value for key, value in given.items() if value}


def priors(
    odd: list[str], even: list[str], centre: float, dissipative: bool, known: list[str]
) -> dict[str, Any]:
    curves = dict(_curve("--known", text) for text in known)
    return {"odd": odd, "even": even, "centre": centre, "dissipative": dissipative, **curves}


def names(given: list[str] | None) -> list[str]:
    """An option may be repeated, or may list several with commas."""
    return [name.strip() for each in given or () for name in re.split(r",(?![^(]*\))", each)]


def parameters(given: dict[str, str]) -> dict[str, Any]:
    """From "0.1", which is fixed, or "50:100", of which either end may be left out."""
    found: dict[str, Any] = {}
    for name, value in given.items():
        try:
            low, colon, high = value.partition(":")
            found[name] = [float(e) if e else None for e in (low, high)] if colon else float(low)
        except ValueError:
            raise InputError(f"--set is NAME=VALUE or NAME=LOW:HIGH, not {name}={value}.") from None
    return found


def _curve(option: str, text: str) -> tuple[str, str]:
    curve, _, formula = (part.strip() for part in text.partition("="))
    named = curve.isidentifier() if option == "--term" else curve in ("damping", "restoring")
    if not (named and formula):
        raise InputError(f"{option} is damping=FORMULA or restoring=FORMULA, not {text!r}.")
    return curve, formula


def _term(text: str) -> dict[str, Any]:
    """From "damping=FORMULA; a=1; b=0.1:2", in which a is fixed and b is fitted."""
    first, *others = text.split(";")
    curve, formula = _curve("--term", first)
    parameters = {}
    for name, _, value in (other.partition("=") for other in others if other.strip()):
        parameters[name.strip()] = value.split(":") if ":" in value else value
    return {"curve": curve, "formula": formula, "parameters": parameters}
