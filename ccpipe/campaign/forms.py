"""The ways in which a number can move with a condition, and with two."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array, to_digits
from ccpipe.model.trend import Condition, symbol_of
from ccpipe.records.names import split_bracketed_unit, words_of
from ccpipe.records.units import base

ABSOLUTE_ZERO = {"K": 0.0, "°C": -273.15, "°F": -459.67}
WARMEST_CELSIUS = 150.0
"""A temperature with no unit is in kelvin if it is never below this."""
_TEMPERATURE_WORDS = {
    *("temp", "temperature", "temperatur", "température", "temperatura", "temperatuur"),
    *("celsius", "degc", "kelvin", "fahrenheit"),
}
_SCALE_WORDS = {"k": "K", "kelvin": "K", "c": "°C", "celsius": "°C", "f": "°F", "fahrenheit": "°F"}
EXPONENTS = {"p": (1.5, 1.0), "e": (0.0, 2.0), "E": (0.0, 10.0)}
"""The first guess of each, and the size that is expected of it. Any other is an amplitude."""


class Form(NamedTuple):
    """`text` is either a level a times a shape, or a plus other terms."""

    name: str
    condition: int
    text: str
    rarity: float
    """The evidence that it needs beyond what its coefficients cost, in units of χ²."""
    joined: str = "+"
    """Whether it is added to the form before it, or multiplies it with "*"."""


def forms_over(number: int, condition: Condition, values: Array) -> Iterator[Form]:
    """Those that so many distinct values can determine. The line comes first."""
    u, levels = symbol_of(number), np.unique(values)
    low, high = condition.span
    half, middle = to_digits((high - low) / 2, 2), to_digits((high + low) / 2, 6)
    centred = f"({u} {'-' if middle > 0 else '+'} {abs(middle)!r})" if middle else u
    top, z = to_digits(max(-low, high), 6), f"{centred} / {half!r}"

    def form(name: str, text: str, rarity: float) -> Form:
        return Form(name, number, text, rarity)

    yield form("line", f"a + b * {z}", 2.0)
    if levels.size < 3:
        return
    yield form("square", f"a + b * ({u} / {top!r})^2", 4.0)
    yield form("exponential", f"a * exp(e * {z})", 4.0)
    if low >= 0:
        yield form("power", f"a + b * abs({u} / {top!r})^p", 4.0)
        yield form("power", f"a * abs({u} / {top!r})^p", 4.0)
    if (zero := _absolute_zero(condition)) is not None:
        kelvin = f"({u} + {-zero!r})" if zero else u
        yield form("arrhenius", f"a * exp(E * ({middle - zero:.6g} / {kelvin} - 1))", 2.0)
    for count in (count for count in (3, 4, 6) if count <= levels.size):
        knots = np.quantile((levels - middle) / half, np.linspace(0, 1, count)).round(4)
        yield form("smooth", f"a + b * {z}{_natural_spline(z, knots.tolist())}", 6.0)


def formula_of(forms: Sequence[Form]) -> tuple[str, dict[str, bool]]:
    """The text, and for each coefficient whether it has the unit of the number."""
    texts, coefficients = [], {"a": True}
    for n, form in enumerate(forms):
        text, factor = form.text, bool(n) and form.joined == "*"
        if n:  # The first form has the level.
            text = re.sub(r"^a \* ", "", text) if factor else text.removeprefix("a + ")
            text = re.sub(r"^a \+ ", "1 + ", text)
        for name in re.findall(r"\b(?:[abpeE]|d\d)\b", text):
            coefficients[name + "_2" * n] = not factor and name not in EXPONENTS
        texts.append(re.sub(r"\b([abpeE]|d\d)\b", r"\1_2", text) if n else text)
    if len(forms) > 1 and forms[1].joined == "*":
        return " * ".join(f"({text})" for text in texts), coefficients
    return " + ".join(texts) or "a", coefficients


def _absolute_zero(condition: Condition) -> float | None:
    """In the condition's own unit, if it is a temperature."""
    zero = ABSOLUTE_ZERO.get(_temperature_scale(condition) or "")
    return zero if zero is not None and condition.span.low > zero else None


def _temperature_scale(condition: Condition) -> str | None:
    """A stated unit outranks the name."""
    name, (low, _), unit = condition
    unit, words = unit or split_bracketed_unit(name)[1], words_of(name)
    is_named = not _TEMPERATURE_WORDS.isdisjoint(words)
    if is_named and base(unit) == "rad":  # As in 20°, or 20 deg.
        return "°C"
    if unit:
        return "°F" if is_named and unit == "F" else base(unit)
    if is_named or re.fullmatch(r"T(_\w+|\d*)", name):
        return _SCALE_WORDS.get(words[-1], "K" if low >= WARMEST_CELSIUS else "°C")
    return None


def _natural_spline(z: str, knots: list[float]) -> str:
    """The bends of a cubic spline that goes on straight past its outer knots."""

    def cube(knot: float) -> str:
        return f"max({z} {'-' if knot > 0 else '+'} {abs(knot)!r}, 0)^3"

    *inner, before, last = knots
    text = ""
    for n, knot in enumerate(inner, start=1):
        share = (last - knot) / (last - before)
        bend = f"{cube(knot)} - {share!r} * {cube(before)} + {share - 1!r} * {cube(last)}"
        text += f" + d{n} * ({bend}) / {to_digits((last - knot) ** 2, 2)!r}"
    return text
