"""A signal that is added to the response, with weights of its own in each record."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.part import InstrumentPart, Source
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.records.record import Record

STRIDE = 100.0
"""A weight is a share of the response's size, and the reading is linear in it."""


@dataclass(frozen=True)
class Additive(InstrumentPart):
    def count_in(self, number: int) -> int:
        """Of its weights in that record: one for each row of its basis."""
        return 1

    def basis(self, elapsed: Array, source: Source, values: Values) -> Array:
        raise NotImplementedError

    @cached_property
    def weights(self) -> list[tuple[Parameter, ...]]:
        """For each record."""
        return [
            tuple(
                Parameter(f"{self.name} {n} {k}", *self.bounds(source), stride=STRIDE)
                for k in range(self.count_in(n))
            )
            for n, source in enumerate(self.setup.sources)
        ]

    def bounds(self, source: Source) -> tuple[float, float]:
        """Of a weight."""
        return -np.inf, np.inf

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        return tuple(weight for own in self.weights for weight in own)

    def felt_in(self, record: Record) -> tuple[Parameter, ...]:
        return (*self.weights[self.setup.source_of(record)[0]], *self.inner)

    def added(self, record: Record, values: Values) -> Array | float:
        number, source = self.setup.source_of(record)
        return self.at(record.t - source.start, number, values)

    def at(self, elapsed: Array, number: int, values: Values) -> Array:
        source, weights = self.setup.sources[number], self.weights_in(number, values)
        return weights @ self.basis(elapsed, source, values)[: weights.size]

    def weights_in(self, number: int, values: Values) -> Array:
        """In the response's unit."""
        shares = np.array([values[weight.name] for weight in self.weights[number]])
        return self.setup.sources[number].size * shares
