"""One track's runs, as its instruments would show them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.chain import Chain, Reading
from ccpipe.estimation.instruments.part import InstrumentPart
from ccpipe.estimation.linearisation import Compiled
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.estimation.track import Track
from ccpipe.simulation.kernels.integrator import integrate, new_tape
from ccpipe.simulation.kernels.layout import System
from ccpipe.simulation.kernels.sensitivity import Runs

Cuts = NDArray[np.int64]

MISSED = 3.0
"""The residual of a sample that a run did not reach, in standard deviations of the signal."""
STEPS_A_SAMPLE, SPARE_STEPS = 12, 20_000
"""A trial that needs more steps is stiff beyond what the samples can show, and is given up."""
NUDGE, NUDGE_OF_INPUTS = 1e-6, 1e-3
"""Shares of a stride. A second run differs by the integrator's error too, so its step is longer."""


def taped_runs(
    system: System, t: Array, cuts: Cuts, starts: Array, tolerance: float, room: int
) -> Runs:
    tape = new_tape(system, room)
    motion, _, lines = integrate(system, t, cuts, starts, tolerance, room, tape)
    for part in tape:
        part.resize((lines[-1], *part.shape[1:]), refcheck=False)
    return Runs(motion, tape, lines)


@dataclass(frozen=True, eq=False)
class Shot:
    logged: Track
    cuts: Cuts
    compiled: Compiled
    starts: Array
    tolerance: float
    chain: Chain
    bias: float

    @cached_property
    def track(self) -> Track:
        """With the inputs that the rig was given."""
        return self.logged.through(self.chain)

    @property
    def system(self) -> System:
        return self.compiled.layout.driven_by(self.track.inputs(self.compiled.model.held_force))

    @property
    def observed(self) -> int:
        return self.track.observed(self.starts.shape[1])

    @cached_property
    def runs(self) -> Runs:
        t, starts = self.track.t, self.starts * self.compiled.scales
        room = STEPS_A_SAMPLE * t.size + SPARE_STEPS
        return taped_runs(self.system, t, self.cuts, starts, self.tolerance, room)

    @cached_property
    def response(self) -> Array:
        """What a perfect sensor would show. It is NaN where a run did not get to."""
        return self.runs.motion[self.observed] + self.track.carried

    @cached_property
    def reading(self) -> Reading:
        return self.chain.read(self.logged.record, np.nan_to_num(self.response), self.bias)

    @cached_property
    def miss(self) -> Array:
        return self._miss_of(self.reading)

    def _miss_of(self, reading: Reading) -> Array:
        miss = (reading.signal - self.logged.record.signal) / self.logged.unit
        return np.where(np.isnan(miss + self.response), MISSED, miss)

    def slope(self, part: InstrumentPart, parameter: Parameter) -> Array:
        """The derivative of the miss by a parameter of one of the chain's instruments."""
        step = parameter.stride * (NUDGE_OF_INPUTS if part.acts_on_inputs else NUDGE)
        moved = parameter.moved(self.chain.values[parameter.name], step)
        return self._change(self.chain.parts, {parameter.name: moved}) / step

    def secant(self, part: InstrumentPart, guess: Values, weight: Parameter) -> Array:
        """What one weight of a new instrument would do, by a step from 0 to the guess."""
        alone = {each.name: 0.0 for each in part.screened if each is not weight}
        return self._change((*self.chain.parts, part), {**guess, **alone}) / guess[weight.name]

    def _change(self, parts: tuple[InstrumentPart, ...], values: Values) -> Array:
        chain = Chain(parts, {**self.chain.values, **values})
        if chain.input_key == self.chain.input_key:
            reading = chain.read(self.logged.record, np.nan_to_num(self.response), self.bias)
            return self._miss_of(reading) - self.miss
        other = replace(self, chain=chain)
        return np.where(np.isnan(other.response + self.response), 0.0, other.miss - self.miss)
