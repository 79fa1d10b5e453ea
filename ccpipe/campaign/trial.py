"""A test that is tried on a model, many times over, before it is made on the rig."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from ccpipe.analysis.equilibrium import equilibrium
from ccpipe.analysis.linear import Linearisation
from ccpipe.arrays import Array
from ccpipe.model.equation import equation_of
from ccpipe.model.model import Model
from ccpipe.model.system import System
from ccpipe.records.record import FORCES, MOTIONS
from ccpipe.simulation.inputs import Loading, sampled_force
from ccpipe.simulation.kernels.integrator import integrate
from ccpipe.simulation.running import read_sensors
from ccpipe.simulation.tables import Machine, Packed, lay_out

MAX_STEPS = 20_000


@dataclass(frozen=True, eq=False)
class Test:
    t: Array
    force: Array
    release: float = 0.0
    """How far from its rest the first sensor is held, before the rig is let go."""

    def scaled(self, factor: float) -> Self:
        return replace(self, force=factor * self.force, release=factor * self.release)

    @cached_property
    def _loading(self) -> Loading:
        return Loading("force", {FORCES[0]: sampled_force(self.t, self.force).pieces})

    def inputs(self, system: System) -> Packed:
        return Packed.of(self._loading.functions(system))


@dataclass(frozen=True, eq=False)
class Rig:
    """A model that is laid out for the integrator, and the state that its tests start from."""

    model: Model
    machine: Machine
    tolerance: float
    orders: tuple[int, ...]
    """How many times each sensor differentiates its position."""
    rest: Array
    deflection: Array
    """Of the states, under a steady force that moves the first sensor by 1."""

    @classmethod
    def of(cls, model: Model, tolerance: float) -> Self:
        linear = Linearisation(model)
        if model.is_one_mass:
            own = equilibrium(model)
            rest, way = np.array([model.x_range.middle if own is None else own, 0]), np.eye(2)[0]
        else:
            rest, way = linear.rest, np.zeros(linear.rest.size)
            way[linear.positions] = np.linalg.lstsq(linear.slopes(), -linear.load)[0][
                linear.positions
            ]
            # Equations without a force, or with nothing to bear it, are moved where they are read.
            if not model.shapes[0] @ way[linear.positions]:
                way[linear.positions] = model.shapes[0]
            way /= model.shapes[0] @ way[linear.positions] or 1.0
        assert model.uncertainty
        measured = ["xva".index(model.uncertainty.measured)]
        orders = (*measured, *(list(MOTIONS).index(each.motion) for each in model.sensors[1:]))
        return cls(model, lay_out(equation_of(model, "force")), tolerance, orders, rest, way)

    def with_model(self, model: Model, tolerance: float) -> Self:
        """Another law of the same rig, which starts in the same state."""
        machine = lay_out(equation_of(model, "force"))
        return replace(self, model=model, machine=machine, tolerance=tolerance)

    def motion(self, test: Test, nudge: Array | float = 0.0) -> dict[str, Array]:
        """Each state, rate and output. They are NaN from where a run fails."""
        system, start = self.machine.program.system, self.rest + test.release * self.deflection
        starts = np.pad(start + nudge, (0, len(self.model.memory)))[None]
        driven, cuts = self.machine.driven_by(test.inputs(system)), np.array([0, test.t.size])
        out, *_ = integrate(driven, test.t, cuts, starts, self.tolerance, MAX_STEPS)
        return {name: out[line] for name, line in system.lines.items()}

    def positions(self, test: Test) -> Array:
        """A row for each sensor."""
        return read_sensors(self.model, self.motion(test), 0)

    def readings(self, test: Test, nudge: Array | float = 0.0) -> Array:
        """A row for each sensor, of the motion that it measures."""
        motion = self.motion(test, nudge)
        return np.array(
            [read_sensors(self.model, motion, order)[n] for n, order in enumerate(self.orders)]
        )

    @cached_property
    def at_rest(self) -> Array:
        """What each sensor reads."""
        return self.positions(Test(np.arange(2.0) * self.model.time_scale, np.zeros(2)))[:, 0]

    def travel(self, test: Test, rest: Array) -> float:
        """The farthest that any sensor gets from its rest."""
        x = self.positions(test)
        return float(np.abs(x - rest[:, None]).max()) if np.isfinite(x).all() else np.inf

    def swing(self, test: Test) -> float:
        """The RMS motion of the sensors."""
        return float(np.linalg.norm(self.positions(test).std(axis=1)))

    @cached_property
    def recorded_travel(self) -> float:
        """The farthest that any sensor got from its rest in the records, or a bound on that."""
        model = self.model
        at = dict(zip(model.dynamics.states, self.rest, strict=True))
        reaches = [np.abs(np.subtract(model.ranges[n], at[n])).max() for n in model.dynamics.orders]
        return float((np.abs(model.shapes) * reaches).max()) or max(reaches)
