"""A tone beside the rig's own: hum that lasts, or a further mode that rings and fades."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.additive import STRIDE, Additive
from ccpipe.estimation.instruments.analogue import mode_response
from ccpipe.estimation.instruments.part import Source, mean_step
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.element import COMMON
from ccpipe.records.record import MOTIONS, Record

MOST = 4
"""Of each kind."""
UNHEARD = 200.0
"""The χ² that a mode costs at the rig's very frequency."""


@dataclass(frozen=True)
class Tone(Additive):
    number: int = 1

    @property
    def name(self) -> str:
        return f"{self.kind}_{self.number}"

    def count_in(self, number: int) -> int:
        return 2

    def amplitude(self, values: Values) -> float:
        """In the record where it is largest."""
        records = range(len(self.weights))
        return max(float(np.hypot(*self.weights_in(n, values))) for n in records)


@dataclass(frozen=True)
class Hum(Tone):
    """A given value is its frequency in cycles per unit of time. The mains' is never exact."""

    kind = "hum"

    @cached_property
    def inner(self) -> tuple[Parameter, ...]:
        given = 2 * np.pi * (self.given or 0.0)
        low, high = 0.99 * given, 1.01 * given or np.inf
        return (Parameter(f"{self.name} frequency", low, high, 2 / self.setup.duration),)

    def basis(self, elapsed: Array, source: Source, values: Values) -> Array:
        # From the middle, where a change of frequency leaves the best phase as it is.
        phase = values[self.names[-1]] * (elapsed - source.duration / 2)
        return np.array([np.cos(phase), np.sin(phase)])

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        frequency = values[self.names[-1]] / (2 * np.pi)
        return {"frequency": frequency, "amplitude": self.amplitude(values)}


@dataclass(frozen=True)
class FurtherMode(Tone):
    """A linear mode that the sensor sees too. It rings from its start, and the drive excites it."""

    kind = "mode"

    @property
    def rarity(self) -> float:
        return COMMON

    @cached_property
    def gain(self) -> tuple[Parameter, ...]:
        return (Parameter(f"{self.name} gain", stride=STRIDE),) if self.setup.drive else ()

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        return (*self.gain, *(weight for own in self.weights for weight in own))

    @cached_property
    def inner(self) -> tuple[Parameter, ...]:
        rig, slowest = self.setup.frequency, 0.01 / self.setup.duration
        return (
            Parameter(f"{self.name} frequency", rig / 100, 1000 * rig, 0.1, logarithmic=True),
            Parameter(f"{self.name} decay", slowest, 100 * rig, 1.0, logarithmic=True),
        )

    def pole(self, values: Values) -> complex:
        return complex(-values[self.names[-1]], values[self.names[-2]])

    def surprise(self, values: Values) -> float:
        """Beside the rig's own mode, one that never beats with it passes for any law that bends."""
        pole = self.pole(values)
        lasts = (
            self.setup.duration if self.setup.drive else min(self.setup.duration, -3 / pole.real)
        )
        beats = (pole.imag - self.setup.frequency) * lasts / (2 * np.pi)
        return UNHEARD * float(np.exp(-(beats**2) / 2))

    def felt_in(self, record: Record) -> tuple[Parameter, ...]:
        return (*self.gain, *super().felt_in(record))

    def basis(self, elapsed: Array, source: Source, values: Values) -> Array:
        wave = np.exp(self.pole(values) * elapsed)
        return np.array([wave.real, wave.imag])

    def added(self, record: Record, values: Values) -> Array | float:
        ringing, drive = super().added(record, values), record.inputs.get(self.setup.drive or "")
        if not self.gain or drive is None or not values[self.gain[0].name]:
            return ringing
        # ω² / ((s − p)(s − p̄)), and its derivatives in units of ω.
        pole, order = self.pole(values) * mean_step(record.t), list(MOTIONS).index(record.motion)
        shares, size = (drive - drive[0]) / self.setup.drive_size, abs(pole)
        forced = (mode_response(shares, pole) * (pole / size) ** order).imag * size**2 / pole.imag
        forced += shares * (order == 2)
        return ringing + values[self.gain[0].name] * self.setup.sources[0].size * forced
