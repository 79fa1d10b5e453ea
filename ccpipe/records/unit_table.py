"""The units that labs write, each with its size in SI units.

This stands in place of pint, which reads a lab's header wrongly and in silence: to it `G` is the
gauss, `lb` and `kg` are no forces, and `mil` is an angle.
"""

import math
from collections import defaultdict
from typing import NamedTuple

GRAVITY, POUND, INCH = 9.80665, 0.45359237, 0.0254

Dimension = tuple[tuple[str, int], ...]
"""Base units with their powers, sorted."""


class Measure(NamedTuple):
    dimension: Dimension
    size: float


def _dimension(**powers: int) -> Dimension:
    return tuple(sorted(powers.items()))


TIME, LENGTH, ANGLE, MASS = (_dimension(**{base: 1}) for base in ("s", "m", "rad", "kg"))
FORCE, TORQUE = _dimension(kg=1, m=1, s=-2), _dimension(kg=1, m=2, s=-2)
VOLTAGE, PRESSURE = _dimension(kg=1, m=2, s=-3, A=-1), _dimension(kg=1, m=-1, s=-2)
ACCELERATION, SPIN = _dimension(m=1, s=-2), _dimension(rad=1, s=-1)
# A temperature's scales differ by offsets, which no factor converts. So each is a kind of its own.
KELVIN, CELSIUS, FAHRENHEIT = ((((scale, 1),)) for scale in ("K", "°C", "°F"))

_PREFIXES = {
    "": ("", 1.0),
    "M": ("mega", 1e6),
    "k": ("kilo", 1e3),
    "da": ("deca", 10.0),
    "d": ("deci", 0.1),
    "c": ("centi", 1e-2),
    "m": ("milli", 1e-3),
    "µ": ("micro", 1e-6),
    "n": ("nano", 1e-9),
    "p": ("pico", 1e-12),
}
_METRIC = {
    "s": (TIME, "m µ n p", "sec second sek"),
    "m": (LENGTH, "k d c m µ n p", "meter metre"),
    "rad": (ANGLE, "m µ n", "radian"),
    "N": (FORCE, "M k da c m µ n p", "newton"),
    "V": (VOLTAGE, "k m µ n", "volt Vdc"),
    "A": (_dimension(A=1), "k m µ n", "amp ampere"),
    "Hz": (_dimension(s=-1), "M k m", "hertz"),
    "Pa": (PRESSURE, "M k", "pascal"),
    "W": (_dimension(kg=1, m=2, s=-3), "k m", "watt"),
    "T": (_dimension(kg=1, s=-2, A=-1), "m µ", "tesla"),
    "K": (KELVIN, "m", "kelvin"),
}
"""For each symbol: its dimension, the prefixes that it is met with, and its words."""
_OTHERS = [
    ("ms", TIME, 1e-3, "millis"),
    ("µs", TIME, 1e-6, "micros"),
    ("min", TIME, 60.0, "minute mins"),
    ("h", TIME, 3600.0, "hour hr"),
    ("day", TIME, 86400.0, ""),
    ("µm", LENGTH, 1e-6, "micron"),
    ("in", LENGTH, INCH, 'inch inches " ″'),
    ("ft", LENGTH, 12 * INCH, "foot feet"),
    ("mil", LENGTH, INCH / 1e3, "mils thou"),
    ("µin", LENGTH, INCH / 1e6, "uin microinch"),
    ("deg", ANGLE, math.pi / 180, "° º degree degs grad"),  # Grad is German for degree.
    ("mdeg", ANGLE, math.pi / 180e3, ""),
    ("arcmin", ANGLE, math.pi / 180 / 60, ""),
    ("arcsec", ANGLE, math.pi / 180 / 3600, ""),
    ("rev", ANGLE, math.tau, "revolution turn"),
    ("lbf", FORCE, POUND * GRAVITY, "lb lbs pound pound-force lb-f lb_f"),
    ("kip", FORCE, 1e3 * POUND * GRAVITY, "klbf klb"),
    ("ozf", FORCE, POUND * GRAVITY / 16, "oz ounce"),
    ("kgf", FORCE, GRAVITY, "kg kp kilogram kilogram-force kilopond kg-f kg_f"),
    ("gf", FORCE, GRAVITY / 1e3, "gram gram-force"),
    ("pdl", FORCE, POUND * 12 * INCH, "poundal"),
    ("dyn", FORCE, 1e-5, "dyne"),
    ("g", ACCELERATION, GRAVITY, "gn g0 gs g's g-force"),
    ("mg", ACCELERATION, GRAVITY / 1e3, "milli-g"),
    ("µg", ACCELERATION, GRAVITY / 1e6, "ug"),
    ("Gal", ACCELERATION, 1e-2, ""),
    ("ips", _dimension(m=1, s=-1), INCH, ""),
    ("rpm", SPIN, math.tau / 60, "r/min U/min 1/min"),
    ("rps", SPIN, math.tau, ""),
    ("dps", SPIN, math.pi / 180, ""),
    ("bar", PRESSURE, 1e5, ""),
    ("mbar", PRESSURE, 1e2, ""),
    ("psi", PRESSURE, POUND * GRAVITY / INCH**2, ""),
    ("°C", CELSIUS, 1.0, "C ºC ℃ degC celsius"),
    ("°F", FAHRENHEIT, 1.0, "ºF ℉ degF fahrenheit"),
    ("%", _dimension(percent=1), 1.0, "percent"),
    ("counts", _dimension(counts=1), 1.0, "count"),
]
"""A symbol, its dimension and its size, and its other spellings."""
_MASSES = {"kg kilogram": 1.0, "g gram": 1e-3, "mg": 1e-6, "lb lbs pound": POUND, "oz": POUND / 16}
"""A load cell's kg is a force and an accelerometer's g is not. These are their second readings."""


def _tables() -> tuple[dict[str, Measure], dict[str, list[Measure]]]:
    symbols: dict[str, Measure] = {}
    readings: dict[str, list[Measure]] = defaultdict(list)

    def add(symbol: str, measure: Measure, *spellings: str) -> None:
        symbols.setdefault(symbol, measure)
        micro = [symbol.replace("µ", each) for each in "uμ"]  # The sign, a u, and Greek mu.
        plurals = [
            f"{word}s" for word in (symbol, *spellings) if word[2:].isalpha() and word[-1] != "s"
        ]
        for spelling in dict.fromkeys([symbol, *micro, *spellings, *plurals]):
            readings[spelling] += [measure] * (measure not in readings[spelling])

    for symbol, (dimension, prefixes, words) in _METRIC.items():
        for prefix in ("", *prefixes.split()):
            spelled, size = _PREFIXES[prefix]
            starts = {spelled, prefix, prefix.replace("µ", "u"), prefix.replace("µ", "μ")}
            spellings = sorted(start + word for start in starts for word in words.split())
            add(prefix + symbol, Measure(dimension, size), *spellings)
    for symbol, dimension, size, words in _OTHERS:
        add(symbol, Measure(dimension, size), *words.split())
    # Torques are mostly written with nothing between their two units.
    for force in ("N", "kN", "daN", "cN", "mN", "µN", "kgf", "kg", "gf"):
        for arm in ("m", "cm", "mm"):
            size = readings[force][0].size * symbols[arm].size
            add(f"{force}·{arm}", Measure(TORQUE, size), force + arm, force.replace("µ", "u") + arm)
    for force in ("lbf", "lb", "lbs", "ozf", "oz"):
        for arm in ("in", "ft"):
            size = readings[force][0].size * symbols[arm].size
            add(f"{force}·{arm}", Measure(TORQUE, size), force + arm, arm + force)
    for words, size in _MASSES.items():
        for spelling in words.split():
            readings[spelling].append(Measure(MASS, size))
    return symbols, dict(readings)


SYMBOLS, READINGS = _tables()
"""The unit that each usual symbol is; and what each spelling may mean, the likeliest first."""
