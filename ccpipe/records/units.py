"""Units as labs write them, and their sizes."""

import math
import re
import unicodedata

_PREFIXES = {"": 1.0, "k": 1e3, "c": 1e-2, "m": 1e-3, "µ": 1e-6, "n": 1e-9}
_SIZES: dict[str, tuple[str, float]] = {
    **{
        prefix + base: (base, size)
        for base in ("s", "m", "rad", "N", "N·m", "V")
        for prefix, size in _PREFIXES.items()
    },
    "min": ("s", 60.0),
    "h": ("s", 3600.0),
    "in": ("m", 0.0254),
    "ft": ("m", 0.3048),
    "deg": ("rad", math.pi / 180),
    "rev": ("rad", math.tau),
    "lbf": ("N", 4.4482216152605),
}
_SPELLINGS = {
    spelling: symbol
    for symbol, spellings in {
        "s": "sec secs second seconds",
        "ms": "msec millisecond milliseconds",
        "µs": "us usec μs microseconds",
        "min": "minute minutes",
        "m": "meter meters metre metres",
        "µm": "um μm",
        "rad": "radian radians",
        "deg": "° º deg degree degrees grad",
        "N": "newton newtons",
        "N·m": "n.m n*m n-m",
        "V": "volt volts",
    }.items()
    for spelling in spellings.split()
} | {"Nm": "N·m"}
_OTHER_UNITS = {"-", "%", "1", "g", "kg", "A", "mA", "Hz", "kHz", "K", "°C", "rpm", "counts"}
GRAVITY = 9.80665
SYMBOLS = sorted({*_SIZES, *_SPELLINGS, *_OTHER_UNITS} - {"-", "1"})
_RATE = re.compile(r"([^/]+?) ?/ ?([^\W\d²]+)(\^?2|²|/\2)?")


def fold(text: str) -> str:
    """The form in which names are compared: no case, no odd spaces, no full-width letters."""
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def is_unit(text: str) -> bool:
    top, time, _ = split_rate(text)
    return bool(time) or top in _OTHER_UNITS or _symbol(top) in _SIZES


def base(unit: str) -> str | None:
    """The SI unit of the same kind, if the unit is known."""
    return _SIZES.get(_symbol(unit), (None,))[0]


def size(unit: str) -> float | None:
    """The unit in SI units, if it is known."""
    known = _SIZES.get(_symbol(unit))
    return known[1] if known else None


def measure(unit: str) -> tuple[str, float]:
    """The SI unit of the same kind and the size in it, for rates and g too."""
    top, time, power = ("m", "s", 2) if unit == "g" else split_rate(unit)
    kind, length = _SIZES.get(_symbol(top), (top, 1.0))
    length *= GRAVITY if unit == "g" else 1
    return join_rate(kind, "s", power), length / (size(time) or 1) ** power


def ratio(given: str, wanted: str) -> float:
    """How many of one unit make the other; NaN if they are of different kinds."""
    (kind, one), (wanted_kind, other) = measure(given), measure(wanted)
    return one / other if kind == wanted_kind else math.nan


def split_rate(unit: str) -> tuple[str, str, int]:
    """Take mm/s² apart as ("mm", "s", 2). Anything but a rate is (unit, "", 0)."""
    match = _RATE.fullmatch(unit)
    if match and base(match[2]) == "s":
        return match[1], match[2], 2 if match[3] else 1
    return unit, "", 0


def join_rate(top: str, time: str, power: int) -> str:
    if not power:
        return top
    return f"{top}/{time}{'²' if power == 2 else ''}" if top and time else ""


def scaled(unit: str, factor: float) -> str:
    """The unit of values once they are multiplied by `factor`, or nothing if it has no name."""
    if abs(factor) == 1:
        return unit
    kind, old = _SIZES.get(_symbol(unit), ("", 0.0))
    for symbol, (other_kind, new) in _SIZES.items():
        if other_kind == kind and math.isclose(new * abs(factor), old, rel_tol=1e-4):
            return symbol
    return ""


def _symbol(unit: str) -> str:
    return _SPELLINGS.get(unit) or _SPELLINGS.get(unit.casefold(), unit)
