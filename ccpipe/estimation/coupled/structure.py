"""A coupled model in the making: equations, the parts of their curves, and sensors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.linearisation import NUDGE, Nudged
from ccpipe.estimation.parts import Parameter, Shape
from ccpipe.estimation.structure import MASS, Proposal, Structure
from ccpipe.model.coupled import Layout
from ccpipe.model.curve import Curve, Range
from ccpipe.model.dynamics import Dynamics
from ccpipe.model.equation import Equation, bound
from ccpipe.model.formula import Formula
from ccpipe.model.model import Drive
from ccpipe.model.terms import Term
from ccpipe.records.record import MOTIONS, Motion

_NO_MASS = Parameter(MASS)
_WEIGHT = Formula("w", "x", ("w",))


def optional_number(name: str, group: str, rarity: float, stride: float = np.inf) -> Shape:
    """A number that is 0 unless a search adds it. It is a part of no curve."""
    return Shape(name, group, _WEIGHT, (Parameter(name, stride=stride),), {}, lambda _: (), rarity)


class Pickup(NamedTuple):
    """A sensor reads (usual + the named number) times a variable's x, v or a."""

    sensor: int
    variable: str
    usual: float
    number: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Coupled(Structure):
    layout: Layout
    dynamics: Dynamics
    numbers: tuple[Parameter, ...]
    """Those that are always fitted. Any other is known to the equations, or is an optional part."""
    motions: tuple[Motion, ...]
    """What each sensor measures."""
    pickups: tuple[Pickup, ...]
    ranges: Mapping[str, Range]
    time_scale: float
    mass: Parameter = _NO_MASS
    drive: Drive = "force"

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        of_parts = {each.name: each for part in self.parts for each in part.parameters}
        return (*self.numbers, *self.biases, *of_parts.values())

    @property
    def unlisted(self) -> int:
        return len(self.numbers)

    @property
    def scaling(self) -> Array:
        return np.zeros(self.vector.size)

    @property
    def frequency(self) -> float:
        return 1 / self.time_scale

    def number(self, name: str) -> float:
        """An optional one that was dropped is 0 again."""
        return self.values[name] if name in self.index else self.dynamics.known.get(name, 0.0)

    @cached_property
    def constants(self) -> dict[str, float]:
        return {name: self.number(name) for name in self.dynamics.numbers}

    def curves(self, tolerance: float) -> dict[str, Curve]:
        return {term.curve: Curve(self.table(term, tolerance)) for term in self.terms}

    def equation(self, curves: Mapping[str, Curve], **changed: float) -> Equation:
        return bound(self.dynamics, self.constants | changed, curves, self.ranges, self.time_scale)

    def columns(self, proposals: Sequence[Proposal]) -> dict[str, int]:
        """Of each parameter, and of each optional number that is proposed."""
        screened = [each.name for proposal in proposals for each in proposal.shape.screened]
        return {name: n for n, name in reversed([*enumerate([*self.index, *screened])])}

    def nudged(
        self, curves: Mapping[str, Curve], proposals: Sequence[Proposal]
    ) -> Iterator[Nudged]:
        columns, fitted = self.columns(proposals), {each.name: each for each in self.numbers}
        for name, value in self.constants.items():
            if name in columns and name not in self.held:
                number = fitted.get(name, Parameter(name))
                step = NUDGE * (1.0 if number.logarithmic else abs(value) or 1.0)
                other = self.equation(curves, **{name: number.moved(value, step)})
                yield Nudged(columns[name], step, other)

    def line(self, pickup: Pickup) -> int:
        return self.dynamics.line(pickup.variable, list(MOTIONS).index(self.motions[pickup.sensor]))

    def gain(self, pickup: Pickup) -> float:
        return pickup.usual + self.number(pickup.number)

    def term(self, curve: str) -> Term:
        return next(term for term in self.terms if term.curve == curve)
