"""A steady tone in a sensor's signal, as from the mains."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.additive import Additive
from ccpipe.estimation.instruments.part import Source
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.prior_odds import COMMON

MOST_TONES = 4


@dataclass(frozen=True)
class Hum(Additive):
    """A given value is its frequency in cycles per unit of time. The mains' is never exact."""

    number: int = 1
    kind = "hum"

    @property
    def name(self) -> str:
        return self.own(f"{self.kind}_{self.number}")

    @property
    def rarity(self) -> float:
        return COMMON

    def count_in(self, number: int) -> int:
        return 2

    @cached_property
    def inner(self) -> tuple[Parameter, ...]:
        given = 2 * np.pi * (self.given or 0.0)
        low, high = 0.99 * given, 1.01 * given or np.inf
        return (Parameter(f"{self.name} frequency", low, high, 2 / self.setup.duration),)

    def basis(self, elapsed: Array, source: Source, values: Values) -> Array:
        # From the middle, where a change of frequency leaves the best phase as it is.
        phase = values[self.names[-1]] * (elapsed - source.duration / 2)
        return np.array([np.cos(phase), np.sin(phase)])

    def amplitude(self, values: Values) -> float:
        """In the record where it is largest."""
        records = range(len(self.weights))
        return max(float(np.hypot(*self.weights_in(n, values))) for n in records)

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        frequency = values[self.names[-1]] / (2 * np.pi)
        return {"frequency": frequency, "amplitude": self.amplitude(values)}
