"""A stiffness that changes slowly in the course of a record, as when a spring warms up.

If the frequency is s(t) times its first value, then x = y(τ) / √s, where dτ = s·dt and y is the
motion of the unchanged rig under the force F / s^1.5. That is the WKB approximation.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.part import Inputs, InstrumentPart
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.records.record import MOTIONS, Record

CREEP = "the creep"
LIKELY, MOST = 0.005, 0.03
"""Shares of the frequency, over the longest record. More is a change of rig."""


@dataclass(frozen=True)
class Creep(InstrumentPart):
    kind = "creep"
    acts_on_inputs = True

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        return (Parameter(CREEP, -MOST, MOST, stride=self.setup.period / self.setup.duration / 2),)

    def surprise(self, values: Values) -> float:
        """In one decay it can pass for any spring that bends, so only a slight one is likelier."""
        return (values[CREEP] / LIKELY) ** 2

    def _rise(self, record: Record, values: Values) -> tuple[Array, Array]:
        elapsed = record.t - self.setup.source_of(record)[1].start
        return values[CREEP] * elapsed / self.setup.duration, elapsed

    def applied(self, inputs: Inputs, record: Record, values: Values) -> Inputs:
        rise, elapsed = self._rise(record, values)
        forces = {name: each / (1 + rise) ** 1.5 for name, each in inputs.channels.items()}
        return Inputs(inputs.t + rise * elapsed / 2, inputs.channels if record.is_free else forces)

    def passed(self, signals: Array, record: Record, values: Values) -> Array:
        speed = 1 + self._rise(record, values)[0][: len(signals)]
        return (signals.T * speed ** (list(MOTIONS).index(record.motion) - 0.5)).T

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        return {"frequency_change": values[CREEP]}
