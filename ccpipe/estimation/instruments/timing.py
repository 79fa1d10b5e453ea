"""The rig felt its inputs earlier or later than they were logged."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import make_interp_spline

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.analogue import butterworth
from ccpipe.estimation.instruments.part import Inputs, InstrumentPart, mean_step
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.prior_odds import COMMON, LIKELY_TURN, USUAL
from ccpipe.records.record import Record

DELAY, LAG, REACHED = "the delay", "the actuator's lag", "the actuator's start"


@dataclass(frozen=True)
class Delay(InstrumentPart):
    """The response is logged this much later than the drive; if negative, earlier."""

    kind = "delay"
    acts_on_inputs = True

    @property
    def channel(self) -> str:
        return super().channel if self.on or not self.acts_on_inputs else self.setup.response

    @property
    def rarity(self) -> float:
        return COMMON

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        period = self.setup.period
        bounds = (-period, period) if self.given is None else (self.given, self.given)
        return (Parameter(self.own(DELAY), *bounds, stride=period / 10),)

    def applied(self, inputs: Inputs, record: Record, values: Values) -> Inputs:
        return self.changed(inputs, lambda each: delayed(inputs.t, each, values[self.names[0]]))

    def surprise(self, values: Values) -> float:
        return (values[self.names[0]] * self.setup.frequency / LIKELY_TURN) ** 2

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        return {"delay": values[self.names[0]]}


@dataclass(frozen=True)
class SensorDelay(Delay):
    """One sensor of several is logged this much later than the rest."""

    acts_on_inputs = False
    distorts = True

    def passed(self, signals: Array, record: Record, values: Values) -> Array:
        return delayed(record.t[: len(signals)], signals, values[self.names[0]])


def delayed(t: Array, samples: Array, delay: float) -> Array:
    """Past either end the samples are mirrored in the last one, which keeps their slope."""
    if not samples.size or not np.ptp(samples):
        return samples
    t = t - t[0]
    spline, wanted = make_interp_spline(t, samples, k=min(5, t.size - 1)), t - delay
    end = np.clip(wanted, 0, t[-1])
    found, beyond = spline(end), wanted != end
    found[beyond] = 2 * found[beyond] - spline(np.clip(2 * end - wanted, 0, t[-1])[beyond])
    return found


@dataclass(frozen=True)
class ActuatorLag(InstrumentPart):
    """A command was logged, and the drive followed it with a first-order lag."""

    kind = "actuator_lag"
    acts_on_inputs = True

    @property
    def channel(self) -> str:
        return self.on or self.setup.drive or "force"

    @property
    def rarity(self) -> float:
        """What cannot be told from a delay is reported as one."""
        return USUAL

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        period = self.setup.period
        bounds = (1e-4 * period, period) if self.given is None else (self.given, self.given)
        return (Parameter(self.own(LAG), *bounds, stride=period / 10),)

    @cached_property
    def inner(self) -> tuple[Parameter, ...]:
        """The share of the first command that the drive has reached. It is 0 at a switch-on."""
        return (Parameter(self.own(REACHED), 0.0, 2.0, 1.0, usual=1.0),)

    def applied(self, inputs: Inputs, record: Record, values: Values) -> Inputs:
        lag, reached = (values[name] for name in self.names)
        start = self.setup.source_of(record)[1].start
        first, cutoff = (
            1 + (reached - 1) * np.exp((start - inputs.t) / lag),
            mean_step(inputs.t) / lag,
        )
        return self.changed(inputs, lambda u: u[0] * first + butterworth(u - u[0], cutoff, order=1))

    def surprise(self, values: Values) -> float:
        return (values[self.names[0]] * self.setup.frequency / LIKELY_TURN) ** 2

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        return {"time_constant": values[self.names[0]]}
