"""The laws that a curve can be a sum of.

In a formula, {z} is the curve's argument: ẋ, or the distance from the centre x0. A law's first
name is its weight. Inner parameters are given as shares of the argument's range, so that nothing
depends on units.
"""

from collections.abc import Mapping
from typing import Literal, NamedTuple

import numpy as np

COMMON, USUAL, RARE = 0.0, 3.0, 6.0
"""The evidence that a law needs beyond what its parameters cost, in units of χ²."""


class Inner(NamedTuple):
    kind: Literal["number", "width", "distance", "place"]
    """A width or a distance is a share of the largest |z|, and a place a share of the range.
    A width is fitted by its logarithm."""
    guesses: tuple[float, ...]
    low: float
    high: float
    stride: float


class Entry(NamedTuple):
    weight: str
    formula: str
    rarity: float
    inner: Mapping[str, Inner] = {}
    kinked: bool = False
    """Whether it has a kink or a jump at z = 0."""
    positive: bool = False
    """Whether only a positive weight is physical."""


def _widths(low: float, high: float, guesses: int) -> Inner:
    ratio = np.log(high / low) / (guesses - 1)
    return Inner("width", tuple(np.geomspace(low, high, guesses)), low / 10, 1.5 * high, ratio)


_PLACE = Inner("place", tuple(np.linspace(0.04, 0.96, 16)), 0.01, 0.99, 0.06)
_GAP = Inner("distance", tuple(np.linspace(0.04, 0.92, 12)), 0.01, 0.99, 0.08)
_EXPONENT = Inner("number", (0.5, 1.5, 2.5, 4.0), 0.25, 12.0, 0.75)
_BEND = Inner("number", (1.5,), 0.4, 4.0, 0.5)
_SLIP = _widths(0.015, 0.405, 4)
_RATE = _widths(1e-3, 0.216, 4)
_SHARPNESS = _widths(1e-4, 0.6561, 9)

# {r} is a fixed reference, the largest |z|, which keeps a power's weight in the unit of force.
OF_VELOCITY = {
    "viscous": Entry("c", "v", COMMON),
    "coulomb": Entry("Fc", "sign(v)", COMMON, kinked=True, positive=True),
    "quadratic_drag": Entry("c2", "v * abs(v)", COMMON, kinked=True),
    "cubic_damping": Entry("c3", "v^3", COMMON),
    "quintic_damping": Entry("c5", "v^5", RARE),
    "square_damping": Entry("cq", "v^2", RARE),
    "viscous_by_direction": Entry("cf", "max(v, 0)", USUAL, kinked=True),
    "coulomb_by_direction": Entry("Ff", "(1 + sign(v)) / 2", RARE, kinked=True),
    "power_damping": Entry("Fp", "sign(v) * abs(v / {r})^p", USUAL, {"p": _EXPONENT}, True),
    "tanh_friction": Entry("Ft", "tanh(v / vt)", COMMON, {"vt": _SHARPNESS}, positive=True),
    "stribeck": Entry("Fs", "sign(v) * exp(-(v / vs)^2)", COMMON, {"vs": _SLIP}, True, True),
    "stribeck_exponential": Entry(
        "Fe", "sign(v) * exp(-abs(v) / ve)", COMMON, {"ve": _SLIP}, True, True
    ),
    "stribeck_general": Entry(
        "Fg", "sign(v) * exp(-abs(v / vg)^b)", USUAL, {"vg": _SLIP, "b": _BEND}, True, True
    ),
    # Rate-and-state friction at steady state is a sum of these two logarithms.
    "dieterich_ruina": Entry(
        "Fa", "sign(v) * log(1 + abs(v) / va)", USUAL, {"va": _RATE}, True, True
    ),
    "dieterich_ruina_ageing": Entry(
        "Fb", "sign(v) * log(vb / (vb + abs(v)))", USUAL, {"vb": _RATE}, True, True
    ),
}
OF_POSITION = {
    "viscous": Entry("c", "1", COMMON),
    "linear_damping": Entry("c1", "{z}", USUAL),
    "van_der_pol": Entry("c2", "{z}^2", COMMON),
    "cubic_damping": Entry("c3", "{z}^3", RARE),
    "quartic_damping": Entry("c4", "{z}^4", RARE),
    "absolute_damping": Entry("ca", "abs({z})", USUAL, kinked=True),
}
RESTORING = {
    "spring": Entry("k", "{z}", COMMON),
    "offset": Entry("F0", "1", COMMON),
    "square": Entry("k2", "{z}^2", USUAL),
    "cubic": Entry("k3", "{z}^3", COMMON),
    "quartic": Entry("k4", "{z}^4", RARE),
    "quintic": Entry("k5", "{z}^5", USUAL),
    "signed_square": Entry("kq", "{z} * abs({z})", RARE, kinked=True),
    "power": Entry("Fn", "sign({z}) * abs({z} / {r})^n", USUAL, {"n": _EXPONENT}, kinked=True),
    "sine": Entry("Fw", "sin({z} / L)", COMMON, {"L": _widths(0.12, 6.0, 18)}),
    "saturation": Entry("Fh", "tanh({z} / xh)", RARE, {"xh": _widths(0.01, 2.56, 9)}),
    "upper_stop": Entry("ku", "max(x - xu, 0)", USUAL, {"xu": _PLACE}),
    "lower_stop": Entry("kl", "min(x - xl, 0)", USUAL, {"xl": _PLACE}),
    "backlash": Entry("kb", "(max({z} - g, 0) + min({z} + g, 0))", USUAL, {"g": _GAP}),
}

JUMP_WIDTH = 1e-3
"""A jump away from ẋ = 0 is a ramp over this share of the range, so that it can be placed."""


def features(letter: str, count: int) -> dict[str, Entry]:
    """The kinks and jumps that a spline can have. `letter` keeps one curve's names its own."""
    entries: dict[str, Entry] = {}
    for n in range(1, count + 1):
        at, to, gap = f"at_{letter}{n}", f"to_{letter}{n}", f"gap_{letter}{n}"
        ramp = f"min(max(({{u}} - {to}) / {{w}}, -1), 1)"
        pair = f"(max({{z}} - {gap}, 0) + min({{z}} + {gap}, 0))"
        entries |= {
            f"kink_{n}": Entry(f"bend_{letter}{n}", f"abs({{u}} - {at})", USUAL, {at: _PLACE}),
            f"kinks_{n}": Entry(f"bends_{letter}{n}", pair, USUAL, {gap: _GAP}),
            f"jump_{n}": Entry(f"rise_{letter}{n}", ramp, RARE, {to: _PLACE}),
        }
    return entries
