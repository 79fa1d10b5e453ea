"""Units as labs write them: taken apart, compared and converted."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import lru_cache
from itertools import product

from ccpipe.records import unit_table
from ccpipe.records.unit_table import READINGS, SYMBOLS, Measure

Factor = tuple[str, int]
"""A unit as it is spelled, and its power."""

PLACEHOLDERS = ("", "-", "–", "1")
"""What stands in a row of units for a column that has none."""
_BASES = {
    SYMBOLS[symbol].dimension: symbol
    for symbol in ("s", "m", "rad", "N", "N·m", "V", "K", "°C", "°F")
}
_LETTERS = {"s", "h", "m", "N", "V", "A", "K", "g", "G", "°", "º", "%"}
"""Those that are taken for a unit where a name could stand too."""
_SHORTHANDS = {"ips": "in/s", "dps": "deg/s", "rps": "rev/s", "gal": "cm/s²"}
_MOST_FACTORS = 6
_FACTOR = re.compile(
    r"\s*(?P<operator>/|per\s|[·⋅*×.-])?\s*(?P<name>[^\s\d/·⋅*×.^()-]+)"
    r"(?:\s*\^\s*[({]?(?P<raised>[-+]?\d)[)}]?|(?P<bare>-?\d))?"
)
_PLAIN = str.maketrans("¹²³⁻−", "123--")


def _by_folded_spelling() -> dict[str, list[Measure]]:
    found: dict[str, list[Measure]] = defaultdict(list)
    for spelling, readings in READINGS.items():
        found[spelling.casefold()] += readings
    return dict(found)


_IN_ANY_CASE = _by_folded_spelling()


def fold(text: str) -> str:
    """The form in which names are compared: no case, no odd spaces, no full-width letters."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_unit(text: str) -> bool:
    """Whether text that could be a name is surely a unit."""
    if len(text) < 2:
        return text in _LETTERS or text in ("-", "1")
    names = (name for name, _ in _factors(text))
    return bool(split_rate(text)[1]) or all(map(_is_spelled_as_known, names))


def is_known(unit: str) -> bool:
    """Whether text that is given as a unit can be converted, in whatever case it is written."""
    return all(name.casefold() in _IN_ANY_CASE for name, _ in _factors(unit))


def measure(unit: str) -> Measure:
    """Its likeliest reading. A unit that is not known is a kind of its own, of size 1."""
    return _readings(unit)[0]


def base(unit: str) -> str | None:
    """The SI unit of a time, length, angle, force, torque or voltage; or a temperature's scale."""
    return _BASES.get(measure(unit).dimension)


def size(unit: str) -> float | None:
    """The unit in its `base`, if it has one."""
    return measure(unit).size if base(unit) else None


def ratio(given: str, wanted: str) -> float:
    """What turns values in one unit to the other. NaN if no factor does, or if it is in doubt."""
    if given == wanted:
        return 1.0
    pairs = product(_readings(given), _readings(wanted))
    ratios = [one.size / other.size for one, other in pairs if one.dimension == other.dimension]
    if not ratios or not math.isclose(min(ratios), max(ratios)):
        return math.nan
    return 1.0 if math.isclose(ratios[0], 1) else ratios[0]


def motion_order(unit: str) -> int:
    """1 for a unit of velocity, 2 for one of acceleration, and 0 for any other."""
    powers = dict(measure(unit).dimension)
    order = -powers.pop("s", 0)
    return split_rate(unit)[2] or order * (order in (1, 2) and powers in ({"m": 1}, {"rad": 1}))


def split_rate(unit: str) -> tuple[str, str, int]:
    """Take mm/s² apart as ("mm", "s", 2). Anything but a rate so written is (unit, "", 0)."""
    (top, first), *others = _factors(_SHORTHANDS.get(unit.casefold(), unit))
    times, order = {name for name, _ in others}, -sum(power for _, power in others)
    if first == 1 and len(times) == 1 and order in (1, 2) and base(others[0][0]) == "s":
        return top, others[0][0], order
    return unit, "", 0


def join_rate(top: str, time: str, power: int) -> str:
    if not power:
        return top
    return f"{top}/{time}{'²' if power == 2 else ''}" if top and time else ""


def time_unit(stated: Mapping[str, str]) -> str:
    """That of a record or a model, from its units by channel. A rate's unit implies one."""
    return stated.get("t") or split_rate(stated.get("v") or stated.get("a", ""))[1]


def seconds_in(unit: str) -> float | None:
    return measure(unit).size if base(unit) == "s" else None


def cycles(frequency: float, unit_of_time: str) -> tuple[float, str]:
    """An angular frequency in hertz; or in cycles per unit of time, if that is not known."""
    if seconds := seconds_in(unit_of_time):
        return frequency / math.tau / seconds, "Hz"
    return frequency / math.tau, f"cycles per {unit_of_time or 'unit time'}"


def scaled(unit: str, factor: float | None) -> str:
    """The unit of values once they are multiplied by `factor`, or nothing if it has no name.

    So a scale of 1 is how a user says that a word in a header's brackets is no unit.
    """
    if factor is None or (abs(factor) == 1 and is_known(split_rate(unit)[0])):
        return unit
    dimension, old = measure(unit)
    if dimension == unit_table.ACCELERATION and math.isclose(abs(factor), old, rel_tol=1e-3):
        return "m/s²"  # 9.81 for g is near enough.
    for symbol, new in SYMBOLS.items():
        if new.dimension == dimension and math.isclose(new.size * abs(factor), old, rel_tol=1e-4):
            return symbol
    return ""


def _is_spelled_as_known(name: str) -> bool:
    """Short words in capitals are mostly names: PA, MA and NS are no units here, but KN is."""
    return (
        name in READINGS or name in ("KN", "KNm") or (len(name) > 2 and fold(name) in _IN_ANY_CASE)
    )


@lru_cache(maxsize=1024)
def _readings(unit: str) -> list[Measure]:
    """All that it may mean: MM is one thing, but NM may be a length or a torque."""
    factors = _factors(unit)
    meanings = product(*(_meanings(name) for name, _ in factors))
    return [_multiplied(each, [power for _, power in factors]) for each in meanings]


def _meanings(name: str) -> list[Measure]:
    # Case matters in the first letter, which may be a prefix: mPa·s is not MPa·s.
    unknown = name if name[:1] in "mMpP" and not name[1:].islower() else name.casefold()
    known = READINGS.get(name) or _IN_ANY_CASE.get(name.casefold())
    return known or [Measure(((f"? {unknown}", 1),), 1.0)]


def _multiplied(measures: tuple[Measure, ...], powers: list[int]) -> Measure:
    total, scale = Counter[str](), 1.0
    for (dimension, own), power in zip(measures, powers, strict=True):
        total.update({name: exponent * power for name, exponent in dimension})
        scale *= own**power
    return Measure(tuple(sorted(each for each in total.items() if each[1])), scale)


def _factors(unit: str) -> list[Factor]:
    """N·m, m/s/s, mm/s**2 and m s⁻² as products of powers. Any other text is one factor."""
    text = re.sub(r"(?i)\b(deg|degrees?|°) ([CF])\b", r"°\2", " ".join(unit.split()))
    text = re.sub(r"(?<=\w)\.(?=$|[/ -])", "", text).replace("Â", "")  # As in sec. and in m/sÂ².
    if text.casefold() in _IN_ANY_CASE:
        return [(text, 1)]
    # Schools write ms⁻² for m·s⁻², and no one writes it for a millisecond's inverse square.
    text = re.sub(r"^([cm]?m|rad)s(?=\^?[({]?-[12])", r"\1 s", text.translate(_PLAIN)).replace(
        "**", "^"
    )
    text = re.sub(r"/ ?\(([^()]*)\)$", lambda group: "/" + re.sub("[·⋅*. ]", "/", group[1]), text)
    factors: list[Factor] = []
    position = 0
    while len(factors) < _MOST_FACTORS and (found := _FACTOR.match(text, position)):
        power = int(found["raised"] or found["bare"] or 1)
        divides = (found["operator"] or "").startswith(("/", "per"))
        factors.append((found["name"], -power if divides else power))
        position = found.end()
    is_numbered_name = re.fullmatch(r"[^\W\d]+\d", unit)  # Such as Ch1, m1 and V2.
    if not factors or position < len(text) or is_numbered_name:
        return [(" ".join(unit.split()), 1)]
    return factors
