"""A record of several sensors, laid out to be simulated many times."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.dynamics import Dynamics
from ccpipe.model.piecewise import Piecewise
from ccpipe.preparation.base import base_position
from ccpipe.records.record import MOTIONS, Record
from ccpipe.records.sensors import alone, readings_of, sensors_of
from ccpipe.records.spectrum import bridged
from ccpipe.simulation.coupled import inputs_of
from ccpipe.simulation.inputs import Movement, sampled_force
from ccpipe.simulation.tables import Packed

SEEN = "seen "
"""The start of the name of an input that is a sensor's own reading."""


@dataclass(frozen=True, eq=False)
class Take:
    record: Record
    step: int = 1
    """Only every so many readings count. The inputs keep all their samples."""
    counted: int | None = None
    """If given, only so many of the first do."""
    late: bool = False
    """Whether it is a stretch of a longer record, whose start is not its own."""

    @cached_property
    def t(self) -> Array:
        return (self.record.t - self.record.t[0])[:: self.step]

    @cached_property
    def base(self) -> Movement | None:
        if not self.record.has_base:
            return None
        position = base_position(alone(self.record, sensors_of(self.record)[0]))
        return Movement.of_position("base", position, self.record.t)

    @cached_property
    def relative(self) -> Array:
        """Every reading, less the base's share."""
        if not self.base:
            return readings_of(self.record)
        orders = [list(MOTIONS).index(sensor.motion) for sensor in sensors_of(self.record)]
        return readings_of(self.record) - self.base.at(self.record.t)[orders].T

    @cached_property
    def readings(self) -> Array:
        """NaN where they do not count."""
        readings = self.relative[:: self.step].copy()
        readings[self.counted or len(readings) :] = np.nan
        return readings

    def functions(self, dynamics: Dynamics, held: bool) -> dict[str, Piecewise]:
        """The first has a break at each reading that counts, as sensitivities need."""
        record = self.record
        found = inputs_of(dynamics, record.t, record.force, self.base, held)
        if record.is_free:
            t, level = record.t[:: self.step], found["force"].limit(record.t[0], from_above=True)
            found["force"] = sampled_force(t, np.full(t.size, level), hold=True).pieces
        for name in (name for name in found if name.startswith(SEEN)):
            seen = bridged(self.relative[:, int(name.removeprefix(SEEN))])
            found[name] = sampled_force(record.t, seen).pieces
        return found

    def inputs(self, dynamics: Dynamics, held: bool) -> Packed:
        if (key := (dynamics.inputs, held)) not in self._packed:
            functions = self.functions(dynamics, held).values()
            self._packed[key] = Packed.of([*functions], self.record.t[0])
        return self._packed[key]

    @cached_property
    def _packed(self) -> dict[tuple[tuple[str, ...], bool], Packed]:
        return {}

    def signals(self, dynamics: Dynamics) -> dict[str, Array]:
        """Each input at the readings that count."""
        t = self.record.t[:: self.step]
        return {n: f.limit(t, from_above=True) for n, f in self.functions(dynamics, False).items()}
