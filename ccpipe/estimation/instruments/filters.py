"""A sensor that passes only a band: an anti-aliasing filter, or AC coupling."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.analogue import butterworth, butterworth_modes, group_delay
from ccpipe.estimation.instruments.part import InstrumentPart, mean_step
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.prior_odds import LIKELY_TURN, PARAMETER, RARE
from ccpipe.records.record import Record

LAG, LEAD = "the low-pass lag", "the high-pass lead"
"""A filter turns the phase at ω by about −lag·ω, or by lead/ω, whatever its order."""


@dataclass(frozen=True)
class Filter(InstrumentPart):
    """Butterworth's. A given value is the cutoff in cycles per unit of time."""

    order: int = 1
    orders: ClassVar[tuple[int, ...]]
    high: ClassVar[bool]
    distorts = True

    @property
    def rarity(self) -> float:
        """Each state's start is fitted to each record."""
        return RARE + PARAMETER * (self.order * len(self.setup.sources) - 1)

    def cutoff(self, values: Values) -> float:
        raise NotImplementedError

    def passed(self, signals: Array, record: Record, values: Values) -> Array:
        cutoff = self.cutoff(values) * mean_step(record.t)
        return butterworth(signals, cutoff, self.order, self.high)

    def transients(self, record: Record, values: Values) -> list[Array]:
        angles = self.cutoff(values) * mean_step(record.t) * np.arange(len(record))
        waves = [np.exp(pole * angles) for pole, _ in butterworth_modes(self.order)]
        return [each.real for each in waves] + [each.imag for each in waves if each.imag.any()]

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        return {"cutoff": self.cutoff(values) / (2 * np.pi), "order": self.order}


@dataclass(frozen=True)
class LowPass(Filter):
    kind = "low_pass"
    orders = (1, 2, 4)
    high = False

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        low, high = 1e-4 * self.setup.period, self.setup.period / 2
        if self.given:
            low = high = group_delay(self.order) / (2 * np.pi * self.given)
        return (Parameter(self.own(LAG), low, high, stride=self.setup.period / 10),)

    def cutoff(self, values: Values) -> float:
        return group_delay(self.order) / values[self.names[0]]

    def surprise(self, values: Values) -> float:
        return (values[self.names[0]] * self.setup.frequency / LIKELY_TURN) ** 2


@dataclass(frozen=True)
class HighPass(Filter):
    kind = "high_pass"
    orders = (1, 2)
    high = True

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        low, high = 1e-4 * self.setup.frequency, self.setup.frequency
        if self.given:
            low = high = group_delay(self.order) * 2 * np.pi * self.given
        return (Parameter(self.own(LEAD), low, high, stride=self.setup.frequency / 4),)

    def cutoff(self, values: Values) -> float:
        return values[self.names[0]] / group_delay(self.order)

    def surprise(self, values: Values) -> float:
        return (values[self.names[0]] / self.setup.frequency / LIKELY_TURN) ** 2
