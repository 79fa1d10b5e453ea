"""A sensor or an actuator whose output is not in proportion to its input."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.part import Inputs, InstrumentPart
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.curve import Range
from ccpipe.model.prior_odds import COMMON, LIKELY_BEND, USUAL
from ccpipe.records.record import Record


class Bend(NamedTuple):
    """What is added to a signal u, which is in shares of its reach."""

    name: str
    added: Callable[[Array, float], Array]
    """Of u and a level: the one at which it sets in, or else the middle of the range."""
    levels: tuple[float, ...] = ()
    """Guesses of the first, if it has one."""


SENSOR_BENDS = Bend("square", lambda u, _: u**2), Bend("cubic", lambda u, _: u**3)
ACTUATOR_BENDS = (
    Bend("square", lambda u, middle: u * (u - middle)),
    Bend("cubic", lambda u, middle: u * (u**2 - middle**2)),
    Bend("saturation", lambda u, level: np.clip(u, -level, level) - u, (0.35, 0.55, 0.75)),
    Bend("dead_zone", lambda u, level: -np.clip(u, -level, level), (0.05, 0.2)),
)


@dataclass(frozen=True, kw_only=True)
class Nonlinearity(InstrumentPart):
    """Each weight is the share of the signal's reach that it adds at the end of the range."""

    bend: Bend
    span: Range
    """Of the signal."""

    @property
    def name(self) -> str:
        return self.own(f"{self.kind} {self.bend.name}")

    @property
    def group(self) -> str:
        return self.own(self.kind)

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        return (
            Parameter(self.name, *((0.0, 1.0) if self.bend.levels else (-2.0, 2.0)), stride=0.5),
        )

    @cached_property
    def inner(self) -> tuple[Parameter, ...]:
        return (Parameter(f"{self.name} level", 0.01, 0.98, 0.1),) * bool(self.bend.levels)

    @property
    def _scale(self) -> tuple[float, float]:
        """A drive is measured from zero, and a reading from the middle of its range."""
        centre = 0.0 if self.acts_on_inputs else self.span.middle
        return centre, self.span.symmetric_about(centre).width / 2

    def _added(self, signal: Array, values: Values) -> Array:
        centre, reach = self._scale
        weight = values[self.names[0]]
        level = values[self.names[1]] if self.inner else self.span.middle / reach
        return weight * reach * self.bend.added((signal - centre) / reach, level)

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        found = {part.bend.name: values[part.names[0]] for part in group}
        levels = (part for part in group if part.inner)
        return found | {f"{p.bend.name}_level": values[p.names[-1]] * p._scale[1] for p in levels}


@dataclass(frozen=True, kw_only=True)
class SensorCurve(Nonlinearity):
    kind = "sensor_curve"
    distorts = True

    @property
    def rarity(self) -> float:
        """Physics is preferred to an instrument that mimics it, as a lopsided spring would."""
        return USUAL + COMMON

    def surprise(self, values: Values) -> float:
        return (values[self.names[0]] / LIKELY_BEND) ** 2

    def limited(
        self, reading: Array, record: Record, values: Values
    ) -> tuple[Array, Array | float]:
        step = 1e-6 * self.span.width
        added, ahead = self._added(reading, values), self._added(reading + step, values)
        return reading + added, 1 + (ahead - added) / step


@dataclass(frozen=True, kw_only=True)
class ActuatorCurve(Nonlinearity):
    kind = "actuator_curve"
    acts_on_inputs = True

    @property
    def rarity(self) -> float:
        return USUAL

    def applied(self, inputs: Inputs, record: Record, values: Values) -> Inputs:
        return self.changed(inputs, lambda each: each + self._added(each, values))


@dataclass(frozen=True, kw_only=True)
class ForceOffset(InstrumentPart):
    """What the force's channel reads when there is no force."""

    span: Range
    usual: float | None = None
    """A linear spring cannot tell it from its own centre, so it may be held here."""
    kind = "bias"
    acts_on_inputs = True

    @property
    def rarity(self) -> float:
        return COMMON

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        return (Parameter(self.own("offset"), stride=100 * self.span.width, usual=self.usual),)

    def applied(self, inputs: Inputs, record: Record, values: Values) -> Inputs:
        return self.changed(inputs, lambda each: each - values[self.names[0]])

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        return {"bias": values[self.names[0]]}
