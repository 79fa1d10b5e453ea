"""An element of a rig, and the two kinds of law that one can follow."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ccpipe.model.prior_odds import RARE

Kind = Literal["spring", "damper", "memory", "inertia"]

LINES = ("spring", "viscous")
KNOWN = "known"
"""The law of a curve whose whole formula the user gave."""
COUPLING = "coupling"
"""The law of a product of several modes' coordinates, and the start of its weight's name."""


@dataclass(frozen=True)
class Element:
    """One law, acting in one place."""

    law: str
    kind: Kind
    parameters: Mapping[str, float]
    errors: Mapping[str, float]
    """The standard errors of the parameters that were fitted."""
    against: str | int
    established: bool = False
    """Whether no rival explains the records nearly as well. If one does, its name means little."""
    coordinate: int = 0
    """The mass or the mode that it acts on, from 0. `against` is its other end."""
    curve: str = ""
    """The curve that it is a part of; or, for a coupling, the product that it weighs."""

    @property
    def is_linear(self) -> bool:
        return self.law in LINES or (self.law == COUPLING and "*" not in self.curve)


class Inner(NamedTuple):
    """A parameter that changes a law's form, as a share of the motion, free of units."""

    kind: Literal["number", "width", "distance", "place"]
    """A width or a distance is a share of the largest value, and a place a share of the range.
    A width is fitted by its logarithm."""
    guesses: tuple[float, ...]
    low: float
    high: float
    stride: float
    """The longest step over which its effect is about linear."""
    of: Literal["x", "v", "t"] | None = None
    """What it is a share of, if not a curve's own argument. The time is the largest x over v."""


def widths(
    low: float, high: float, guesses: int, of: Literal["x", "v", "t"] | None = None
) -> Inner:
    ratio = np.log(high / low) / (guesses - 1)
    return Inner("width", tuple(np.geomspace(low, high, guesses)), low / 10, 1.5 * high, ratio, of)


PLACE = Inner("place", tuple(np.linspace(0.04, 0.96, 16)), 0.01, 0.99, 0.06)
GAP = Inner("distance", tuple(np.linspace(0.04, 0.92, 12)), 0.01, 0.99, 0.08)
EXPONENT = Inner("number", (0.5, 1.5, 2.5, 4.0), 0.25, 12.0, 0.75)


class CurveLaw(NamedTuple):
    """A force without memory: a weight times a formula in one variable.

    In the formula, {z} is the distance from the centre x0, and {r} a fixed reference, the largest
    value of the argument, which keeps a power's weight in the unit of force.
    """

    name: str
    form: Literal["f(x)", "f(v)", "f(x)·v"]
    weight: str
    formula: str
    rarity: float
    inner: Mapping[str, Inner] = {}
    kinked: bool = False
    """Whether it has a kink or a jump where its argument, or {z}, is zero."""
    positive: bool = False
    """Whether only a positive weight is physical."""


@dataclass(frozen=True, eq=False)
class MemoryLaw:
    """A force that depends on a hidden state z, which the velocity v drives.

    `size` and `parameters` may use x_max and v_max, the extent of the motion.
    """

    name: str
    rate: str
    """dz/dt."""
    force: str
    """It may hold dz, the rate."""
    size: str
    """How large z gets."""
    parameters: Mapping[str, str]
    """Each as a formula in what is fitted: the `inner` ones, and F, which scales the force."""
    inner: Mapping[str, Inner]
    dimensions: Mapping[str, tuple[float | str, ...]]
    """The powers of force, position and time in each parameter's unit, as numbers or formulas."""
    rarity: float = RARE
    bounded: bool = False
    """Whether |z| never passes its size."""
    usual: Mapping[str, float] = field(default_factory=dict)
    """Inner parameters that keep these values, unless the data need others."""
    several: str | None = None
    """The name of several side by side, if a rig can have them."""
