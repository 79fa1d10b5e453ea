"""A sensor's zero that moves: in the course of a record, or from one record to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legvander

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.additive import Additive
from ccpipe.estimation.instruments.part import Source
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.prior_odds import COMMON, USUAL

DEGREES = ((1,), (2,), (3,), (4, 5), (6, 7, 8))
"""The blocks in which a drift may grow. What wanders faster is left to the noise model."""
SETTLING = "the settling time"


@dataclass(frozen=True)
class Drift(Additive):
    """It is zero where each record starts."""

    kind = "drift"

    @property
    def group(self) -> str:
        return self.own(self.kind)

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        """In the record where it is largest."""
        courses = [
            (sum(part.at(np.linspace(0, source.duration), n, values) for part in group), source)
            for n, source in enumerate(self.setup.sources)
        ]
        course, source = max(courses, key=lambda pair: np.ptp(pair[0]))
        return {"range": float(np.ptp(course)), "rate": np.ravel(course)[-1] / source.duration}


@dataclass(frozen=True)
class Trend(Drift):
    """A given value is the rate."""

    degrees: tuple[int, ...] = DEGREES[0]

    def bounds(self, source: Source) -> tuple[float, float]:
        if self.given is None:
            return super().bounds(source)
        return (share := self.given * source.duration / 2 / source.size), share

    @property
    def name(self) -> str:
        return self.own(f"drift of degree {self.degrees[0]}")

    @property
    def rarity(self) -> float:
        return COMMON if self.degrees == DEGREES[0] else USUAL

    def count_in(self, number: int) -> int:
        return len(self.degrees)

    def basis(self, elapsed: Array, source: Source, values: Values) -> Array:
        rows = legvander(np.append(-1, 2 * elapsed / source.duration - 1), self.degrees[-1])
        return (rows[1:] - rows[0]).T[list(self.degrees)]


@dataclass(frozen=True)
class Settling(Drift):
    """As when an amplifier warms up."""

    @property
    def name(self) -> str:
        return self.own("settling")

    @cached_property
    def inner(self) -> tuple[Parameter, ...]:
        low, high = self.setup.period / 4, self.setup.duration
        return (Parameter(self.own(SETTLING), min(low, high / 8), 2 * high, 0.7, logarithmic=True),)

    def basis(self, elapsed: Array, source: Source, values: Values) -> Array:
        return -np.expm1(-elapsed / values[self.own(SETTLING)])[None]


@dataclass(frozen=True)
class Bias(Additive):
    """A position's zero in each later record. The first one's is the equilibrium, unless given."""

    kind = "bias"

    def bounds(self, source: Source) -> tuple[float, float]:
        if self.given is None:
            return super().bounds(source)
        return self.given / source.size, self.given / source.size

    def count_in(self, number: int) -> int:
        return int(number > 0 or self.given is not None)

    def basis(self, elapsed: Array, source: Source, values: Values) -> Array:
        return np.ones((1, elapsed.size))

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        biases = (each for n in range(len(self.weights)) for each in self.weights_in(n, values))
        return {"bias": float(max(biases, key=abs))}
