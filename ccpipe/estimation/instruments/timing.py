"""The rig felt its inputs earlier or later than they were logged."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.interpolate import make_interp_spline

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.analogue import butterworth
from ccpipe.estimation.instruments.part import LIKELY_TURN, Inputs, InstrumentPart, mean_step
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.element import COMMON, RARE
from ccpipe.records.record import Record

DELAY, LAG = "the delay", "the actuator's lag"


@dataclass(frozen=True)
class Delay(InstrumentPart):
    """The response is logged this much later than the drive; if negative, earlier."""

    kind = "delay"
    acts_on_inputs = True

    @property
    def rarity(self) -> float:
        return COMMON

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        period = self.setup.period
        bounds = (-period, period) if self.given is None else (self.given, self.given)
        return (Parameter(DELAY, *bounds, stride=period / 10),)

    def applied(self, inputs: Inputs, record: Record, values: Values) -> Inputs:
        t, channels = inputs
        return Inputs(t, {name: delayed(t, each, values[DELAY]) for name, each in channels.items()})

    def surprise(self, values: Values) -> float:
        return (values[DELAY] * self.setup.frequency / LIKELY_TURN) ** 2

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        return {"delay": values[DELAY]}


def delayed(t: Array, samples: Array, delay: float) -> Array:
    """Past either end the samples are mirrored in the last one, which keeps their slope."""
    if not np.ptp(samples):
        return samples
    t = t - t[0]
    spline, wanted = make_interp_spline(t, samples, k=min(5, t.size - 1)), t - delay
    end = np.clip(wanted, 0, t[-1])
    return np.where(
        wanted == end, spline(end), 2 * spline(end) - spline(np.clip(2 * end - wanted, 0, t[-1]))
    )


@dataclass(frozen=True)
class ActuatorLag(InstrumentPart):
    """A command was logged, and the drive followed it with a first-order lag."""

    kind = "actuator_lag"
    acts_on_inputs = True

    @property
    def channel(self) -> str:
        return self.setup.drive or "force"

    @property
    def rarity(self) -> float:
        """What cannot be told from a delay is reported as one."""
        return RARE - 1

    @cached_property
    def screened(self) -> tuple[Parameter, ...]:
        period = self.setup.period
        bounds = (1e-4 * period, period) if self.given is None else (self.given, self.given)
        return (Parameter(LAG, *bounds, stride=period / 10),)

    def applied(self, inputs: Inputs, record: Record, values: Values) -> Inputs:
        t, channels = inputs
        cutoff = mean_step(t) / values[LAG]
        lagging = {n: u[0] + butterworth(u - u[0], cutoff, order=1) for n, u in channels.items()}
        return Inputs(t, lagging)

    def surprise(self, values: Values) -> float:
        return (values[LAG] * self.setup.frequency / LIKELY_TURN) ** 2

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        return {"time_constant": values[LAG]}
