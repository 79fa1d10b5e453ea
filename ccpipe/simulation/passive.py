"""How an element with memory answers a motion that it has no effect on."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.curve import Curve, Extent
from ccpipe.model.equation import equation_of
from ccpipe.model.memory import Memory
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import BASE
from ccpipe.simulation.inputs import sampled_force
from ccpipe.simulation.kernels.integrator import integrate
from ccpipe.simulation.tables import Layout, Packed, lay_out

_NOTHING = Piecewise.polynomial([0.0])


def at_velocity(t: Array, v: Array) -> Packed:
    """The inputs of an imposed motion, of which memory feels only the velocity."""
    return at_velocity_of(sampled_force(t, v).pieces, t[0])


def at_velocity_of(velocity: Piecewise, start: float) -> Packed:
    return Packed.of([_NOTHING, _NOTHING, velocity, _NOTHING], start)


class Passive(NamedTuple):
    """Elements with memory, side by side, with nothing else."""

    layout: Layout
    tolerance: float

    @classmethod
    def of(cls, memory: Sequence[Memory], extent: Extent, tolerance: float) -> "Passive":
        nothing, alone = Curve(_NOTHING), tuple(replace(each, link=BASE) for each in memory)
        model = Model.of_family(
            "velocity", 0, nothing, nothing, extent, memory=alone, drive="imposed"
        )
        return cls(lay_out(equation_of(model, "imposed"), tolerance), tolerance)

    def answer(self, t: Array, velocity: Packed) -> tuple[Array, Array]:
        """From rest, their force at each time, and a row for each one's state."""
        system, count = self.layout.driven_by(velocity), int(self.layout.tables["states"][0])
        cuts = np.array([0, t.size])
        out = np.nan_to_num(
            integrate(system, t - t[0], cuts, np.zeros((1, count)), self.tolerance, 0)[0]
        )
        return out[-1], out[:count]
