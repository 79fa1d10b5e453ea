"""The runs of one experiment's segments, as its instruments would show them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.instruments.chain import Chain, Reading
from ccpipe.estimation.instruments.part import InstrumentPart
from ccpipe.estimation.linearisation import Compiled
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.estimation.readout import SensorReadout
from ccpipe.simulation.kernels.integrator import integrate, new_tape
from ccpipe.simulation.kernels.layout import Driven
from ccpipe.simulation.kernels.sensitivity import Runs
from ccpipe.simulation.tables import Machine
from ccpipe.threads import unlocked_property

Cuts = NDArray[np.int64]

MISSED = 3.0
"""The residual of a sample that a run did not reach, in standard deviations of the signal."""
STEPS_A_SAMPLE, SPARE_STEPS = 12, 20_000
"""A trial that needs more steps is stiff beyond what the samples can show, and is given up."""
NUDGE, NUDGE_OF_INPUTS = 1e-6, 1e-3
"""Shares of a stride. A second run differs by the integrator's error too, so its step is longer."""


def places_in_residual(cuts: Cuts, sensors: int) -> Cuts:
    """Of each sample and sensor. A segment's sensors come in turn, so neighbours are in time."""
    begin, length = (np.repeat(each, np.diff(cuts)) for each in (cuts[:-1], np.diff(cuts)))
    own = begin * (sensors - 1) + np.arange(cuts[-1])
    return own[:, None] + np.outer(length, np.arange(sensors))


def as_residual(columns: Array, cuts: Cuts) -> Array:
    """A column for each sensor, in the order of the residual."""
    if columns.shape[1] == 1:
        return columns[:, 0]
    flat = np.empty(columns.size)
    flat[places_in_residual(cuts, columns.shape[1])] = columns
    return flat


@dataclass(frozen=True, eq=False)
class Trajectories:
    logged: Experiment
    cuts: Cuts
    compiled: Compiled
    starts: Array
    tolerance: float
    chain: Chain
    readouts: Sequence[SensorReadout]
    spacing: int = 1
    """Steps end at every so many readings. The sensitivities are interpolated between those."""

    @unlocked_property
    def experiment(self) -> Experiment:
        """With the inputs that the rig was given."""
        return self.logged.through(self.chain)

    def driven(self, machine: Machine) -> Driven:
        system, held = self.compiled.equation.system, self.compiled.held_force
        return machine.driven_by(self.experiment.inputs(system, held, self.spacing))

    @unlocked_property
    def runs(self) -> Runs:
        driven, starts = self.driven(self.compiled.machine), self.starts * self.compiled.scales
        room = STEPS_A_SAMPLE * len(self.logged.record) + SPARE_STEPS
        tape, t = new_tape(driven, room), self.experiment.t
        motion, _, lines = integrate(driven, t, self.cuts, starts, self.tolerance, room, tape)
        for part in tape:
            part.resize((lines[-1], *part.shape[1:]), refcheck=False)
        return Runs(motion, tape, lines, self.spacing)

    def line(self, quantity: str) -> Array:
        """A state, a rate or an output. It is NaN where a run did not get to."""
        return self.runs.motion[self.compiled.equation.system.lines[quantity]]

    @unlocked_property
    def responses(self) -> list[Array]:
        """What perfect sensors would show."""
        carried = self.experiment.carried[:: self.logged.step].T
        return [
            sum((gain * self.line(name) for name, gain in each.gains.items()), base)
            for each, base in zip(self.readouts, carried, strict=True)
        ]

    @unlocked_property
    def readings(self) -> list[Reading]:
        return [self._read(self.chain, sensor) for sensor in range(len(self.readouts))]

    def _read(self, chain: Chain, sensor: int) -> Reading:
        response, offset = np.nan_to_num(self.responses[sensor]), self.readouts[sensor].offset
        return chain.of(sensor).read(self.logged.channels[sensor], response, offset)

    @unlocked_property
    def misses(self) -> Array:
        """A column for each sensor, over the size of its signal."""
        return np.column_stack([self._miss_of(*pair) for pair in enumerate(self.readings)])

    @property
    def miss(self) -> Array:
        return as_residual(self.misses, self.cuts)

    def _miss_of(self, sensor: int, reading: Reading) -> Array:
        miss = (reading.signal - self.logged.channels[sensor].signal) / self.logged.units[sensor]
        return np.where(np.isfinite(miss + self.responses[sensor]), miss, MISSED)

    def slope(self, part: InstrumentPart, parameter: Parameter) -> Array:
        """The derivative of the miss by a parameter of one of the chain's instruments."""
        step = parameter.stride * (NUDGE_OF_INPUTS if part.acts_on_inputs else NUDGE)
        moved = parameter.moved(self.chain.values[parameter.name], step)
        return self._change(part, self.chain.parts, {parameter.name: moved}) / step

    def secant(self, part: InstrumentPart, guess: Values, weight: Parameter) -> Array:
        """What one weight of a new instrument would do, by a step from 0 to the guess."""
        alone = {each.name: 0.0 for each in part.screened if each is not weight}
        return (
            self._change(part, (*self.chain.parts, part), {**guess, **alone}) / guess[weight.name]
        )

    def _change(
        self, part: InstrumentPart, parts: tuple[InstrumentPart, ...], values: Values
    ) -> Array:
        chain = replace(self.chain, parts=parts, values={**self.chain.values, **values})
        if part.acts_on_inputs:
            other = replace(self, chain=chain)
            lost = np.isnan(np.add(other.responses, self.responses)).T
            return as_residual(np.where(lost, 0.0, other.misses - self.misses), self.cuts)
        change, n = np.zeros(self.misses.shape), part.setup.sensor
        change[:, n] = self._miss_of(n, self._read(chain, n)) - self.misses[:, n]
        return as_residual(change, self.cuts)
