"""All of a fit's instruments, at some values: from logged inputs, and on to the reading."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.part import Inputs, InstrumentPart
from ccpipe.estimation.parts import CENTRE, Values
from ccpipe.records.record import Record

ORDER = ("clipping", "bias", "actuator_curve", "actuator_lag", "delay")
"""In which the inputs pass through them."""


class Reading(NamedTuple):
    signal: Array
    slope: Array | float = 1.0
    """By what the sensor was shown. It is under 1 where it clips."""
    transients: Array | None = None
    """A column for each that was fitted."""


@dataclass(frozen=True, eq=False)
class Chain:
    parts: tuple[InstrumentPart, ...]
    values: Values
    is_centred: bool = True
    """Whether the rig rests at the parameter CENTRE. Other coordinates are measured from rest."""

    def of(self, sensor: int) -> "Chain":
        own = tuple(part for part in self.parts if part.setup.sensor == sensor)
        return self if len(own) == len(self.parts) else replace(self, parts=own)

    @property
    def _of_inputs(self) -> list[InstrumentPart]:
        own = (part for part in self.parts if part.acts_on_inputs)
        return sorted(own, key=lambda part: ORDER.index(part.kind))

    @property
    def input_key(self) -> tuple[Hashable, ...]:
        """Chains with the same key give the rig the same inputs."""
        return tuple((p, *(self.values[name] for name in p.names)) for p in self._of_inputs)

    def applied(self, inputs: Inputs, record: Record) -> Inputs:
        for part in self._of_inputs:
            inputs = part.applied(inputs, record, self.values)
        return inputs

    def rest(self, record: Record) -> float:
        return self.values.get(CENTRE, 0.0) if record.measured == "x" and self.is_centred else 0.0

    def added(self, record: Record) -> Array | float:
        return sum(part.added(record, self.values) for part in self.parts)

    def read(self, record: Record, response: Array, bias: float) -> Reading:
        """What the sensor shows of the rig's response, with the filters' likeliest starts."""
        if not self.parts:
            return Reading(response + bias)
        rest = self.rest(record)
        shown = self.passed(response - rest, record) + rest + bias + self.added(record)
        reading = self._limited(shown, record)
        if not (waves := [w for part in self.parts for w in part.transients(record, self.values)]):
            return reading
        transients = np.transpose(np.array(waves) * np.isfinite(record.signal) * reading.slope)
        start = np.linalg.lstsq(transients, np.nan_to_num(record.signal - reading.signal), 1e-9)[0]
        return self._limited(shown + start @ waves, record)._replace(transients=transients)

    def carry(self, jacobian: Array, record: Record, cuts: NDArray[np.int64], starts: int) -> Array:
        """The linear steps, on columns of which the first are for each segment's own start."""
        carried = self.passed(jacobian, record)
        if carried is not jacobian and cuts.size > 2:
            for first, end in pairwise(cuts):
                carried[first:end, :starts] = self.passed(jacobian[first:end, :starts], record)
        return carried

    def passed(self, signals: Array, record: Record) -> Array:
        for part in self.parts:
            signals = part.passed(signals, record, self.values)
        return signals

    def _limited(self, shown: Array, record: Record) -> Reading:
        slope: Array | float = 1.0
        for part in sorted(self.parts, key=lambda part: part.kind == "clipping"):
            shown, own = part.limited(shown, record, self.values)
            slope = slope * own
        return Reading(shown, slope)
