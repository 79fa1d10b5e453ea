"""How an element with memory answers a motion that it has no effect on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.curve import Extent
from ccpipe.model.dynamics import dynamics_of
from ccpipe.model.equation import bound
from ccpipe.model.memory import Memory
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import BASE
from ccpipe.records.record import FORCES
from ccpipe.simulation.inputs import sampled_force
from ccpipe.simulation.kernels.integrator import integrate
from ccpipe.simulation.tables import Machine, Packed, lay_out

_NOTHING = Piecewise.polynomial([0.0])
_MASSLESS = ("0*x'' = force",)


def at_velocity(t: Array, v: Array) -> Packed:
    """The inputs of an imposed motion, of which memory feels only the velocity."""
    return at_velocity_of(sampled_force(t, v).pieces, t[0])


def at_velocity_of(velocity: Piecewise, start: float) -> Packed:
    return Packed.of([_NOTHING, velocity, _NOTHING], start)


class Passive(NamedTuple):
    """Elements with memory, side by side, with nothing else."""

    machine: Machine
    tolerance: float

    @classmethod
    def of(cls, memory: Sequence[Memory], extent: Extent, tolerance: float) -> "Passive":
        alone = [replace(each, link=BASE) for each in memory]
        scales = extent.of_states, {BASE: extent}, extent.time_scale
        return cls(
            lay_out(bound(dynamics_of(_MASSLESS), "imposed", alone, {}, {}, *scales)), tolerance
        )

    def answer(self, t: Array, velocity: Packed) -> tuple[Array, Array]:
        """From rest, their force at each time, and a row for each one's state."""
        system, driven = self.machine.program.system, self.machine.driven_by(velocity)
        starts, cuts = np.zeros((1, len(system.states))), np.array([0, t.size])
        out = np.nan_to_num(integrate(driven, t - t[0], cuts, starts, self.tolerance, 0)[0])
        return out[system.lines[FORCES[0]]], out[: starts.size]
