"""Names and units for whatever is shown of a model, made from the labels of its records."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ccpipe.model.terms import Term
from ccpipe.records.units import cycles, seconds_in, split_rate
from ccpipe.report.dimensions import DIMENSIONS, FORCE, TIME, Dimension

SYMBOLS = {"t": "t", "x": "x", "v": "ẋ", "a": "ẍ", "force": "F"}
MASS = FORCE / DIMENSIONS["a"]
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_PLAIN_NAMES = {"N·s²/m": "kg", "(N·m)·s²/rad": "kg·m²"}


@dataclass(frozen=True)
class Labels:
    """A unit that rests on one which the records do not name is the empty text."""

    units: Mapping[str, str]
    per_unit_mass: bool = False

    def unit(self, dimension: Dimension) -> str:
        if self.per_unit_mass:
            dimension = dimension / MASS**dimension.force
        powers = {"force": dimension.force, "x": dimension.x, "t": dimension.t}
        factors = [(self._base(channel), power) for channel, power in powers.items() if power]
        if not all(name for name, _ in factors):
            return ""
        if len(factors) == 1 and factors[0][1] == 1:
            return factors[0][0]
        above = [_raised(name, power) for name, power in factors if power > 0]
        below = [_raised(name, -power) for name, power in factors if power < 0]
        text = "·".join(above) or "1" * bool(below)
        if below:
            text += f"/{below[0]}" if len(below) == 1 else f"/({'·'.join(below)})"
        return _PLAIN_NAMES.get(text, text)

    @property
    def frequency_unit(self) -> str:
        return f"rad/{self.unit(TIME)}" if self.unit(TIME) else "rad per unit time"

    @property
    def cycles_unit(self) -> str:
        """That of a frequency in the records' own time, as an instrument's is given."""
        unit = self.unit(TIME)
        known = {1.0: "Hz", 1e-3: "kHz", 1e-6: "MHz"}.get(seconds_in(unit) or 0)
        return known or f"cycles per {unit or 'unit time'}"

    def cycles(self, frequency: float) -> tuple[float, str]:
        return cycles(frequency, self.unit(TIME))

    def channel(self, name: str) -> str:
        return with_unit(SYMBOLS[name], self.unit(DIMENSIONS[name]) or self.units.get(name, ""))

    def across(self, variable: str, relative: bool) -> str:
        """An element's position or velocity, which may be relative to a base."""
        base = {"x": " − y", "v": " − ẏ"}[variable] * relative
        return self.channel(variable).replace(SYMBOLS[variable], SYMBOLS[variable] + base, 1)

    def curve(self, term: Term) -> str:
        name = f"{term.curve} per unit mass" if self.per_unit_mass else term.curve
        return with_unit(name, self.unit(curve_dimension(term)))

    def _base(self, channel: str) -> str:
        """An accelerometer's m/s² names the units of position and time too."""
        x, t, _ = split_rate(self.units.get("v") or self.units.get("a", ""))
        implied = {"x": x, "t": t} if t else {}
        return self.units.get(channel) or implied.get(channel, "")


def curve_dimension(term: Term) -> Dimension:
    return FORCE / DIMENSIONS["v"] if term.times_velocity else FORCE


def with_unit(name: str, unit: str) -> str:
    return f"{name} ({unit})" if unit else name


def superscript(power: float) -> str:
    return f"{power:g}".translate(_SUPERSCRIPTS) if power == round(power) else f"^{power:g}"


def _raised(name: str, power: float) -> str:
    name = name if name.isalpha() or len(name) == 1 else f"({name})"
    return name if power == 1 else name + superscript(power)
