"""A channel that reached the end of its range. Only a fit can tell that from a true flat top."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.part import Inputs, InstrumentPart
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.prior_odds import COMMON, PARAMETER
from ccpipe.preparation.clipping import Limits, restored
from ccpipe.records.record import Record
from ccpipe.records.sensors import drives_of
from ccpipe.records.spectrum import noise_level

HARDEST, SOFTEST = 1.0, 0.5
"""The share of what lies past its limit that a sensor loses."""


@dataclass(frozen=True)
class ClippedResponse(InstrumentPart):
    side: int = 1
    piled: bool = False
    """Whether samples pile up at that end, so that the record itself gives the limit."""
    kind = "clipping"

    @property
    def end(self) -> str:
        return "high" if self.side > 0 else "low"

    @property
    def name(self) -> str:
        return self.own(self.end)

    @property
    def group(self) -> str:
        return self.own(self.kind)

    @property
    def rarity(self) -> float:
        return COMMON - PARAMETER * self.piled

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        least = HARDEST if self.permanent else SOFTEST
        return (Parameter(f"{self.name} loss", least, HARDEST, stride=0.5),)

    @cached_property
    def inner(self) -> tuple[Parameter, ...]:
        bounds = (-np.inf, np.inf) if self.given is None else (self.given, self.given)
        return (Parameter(f"{self.name} limit", *bounds, self.setup.sources[0].size / 5),)

    def limited(
        self, reading: Array, record: Record, values: Values
    ) -> tuple[Array, Array | float]:
        if record.measured != self.setup.response:
            return reading, 1.0
        loss, limit = (values[name] for name in self.names)
        lost = loss * (self.side * (reading - limit) > 0)
        return reading - lost * (reading - limit), 1 - lost

    def blanks(self, record: Record, values: Values) -> NDArray[np.bool_]:
        beyond = self.side * (record.signal - values[self.names[1]])
        return (beyond > -4 * noise_level(record.signal)) & (record.measured == self.setup.response)

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        return {part.end: values[part.names[1]] for part in group}


@dataclass(frozen=True)
class ClippedForce(InstrumentPart):
    """The force went on past its logged limits: along a smooth arc, and by a constant more."""

    limits: Limits = Limits()  # noqa: RUF009  It is a tuple.
    kind = "clipping"
    acts_on_inputs = True

    @property
    def name(self) -> str:
        return self.own("clipped force")

    @property
    def channel(self) -> str:
        return self.on or "force"

    @property
    def rarity(self) -> float:
        return COMMON

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        arc, excess = self.own("force arc"), self.own("force excess")
        return Parameter(arc, -0.5, 3.0, 1.0), Parameter(excess, -0.2, 2.0, 0.5)

    def applied(self, inputs: Inputs, record: Record, values: Values) -> Inputs:
        if (name := self.channel) not in inputs.channels:
            return inputs
        lost = np.array([values[name] for name in self.names]) @ _lost(record, name, self.limits)
        return Inputs(inputs.t, {**inputs.channels, name: inputs.channels[name] + lost})

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        return self.limits.described()


@lru_cache(maxsize=32)
def _lost(record: Record, name: str, limits: Limits) -> Array:
    force = drives_of(record)[name]
    arc = restored(record.t, force, limits) - force
    return np.array([arc, limits.sides(force) * np.std(force)])
