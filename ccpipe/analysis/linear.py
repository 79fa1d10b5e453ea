"""A model of any layout, linearised about its rest: its slopes, and its modes."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ccpipe.analysis.loops import Loops
from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.equation import Equation
from ccpipe.model.expression import plus, times, variables_in
from ccpipe.model.mode import Mode
from ccpipe.model.model import Model
from ccpipe.model.system import Attachment, system_of
from ccpipe.records.record import FORCES

SMALL = 0.01
"""The swing that slopes are taken over, as a share of each state's reach in the records."""
TYPICAL = 0.5
"""The same for a machine's damping. In a small swing, its joints' friction would hold it still."""


def equivalent_names(element: int) -> tuple[str, str]:
    """Of the stiffness and the damping that have the first harmonic of an element with memory."""
    return f"stiffness {element}", f"damping {element}"


class Ringing(NamedTuple):
    mode: Mode
    shape: Array
    """Of each variable."""


@dataclass(frozen=True, eq=False)
class Linearisation:
    model: Model

    @cached_property
    def equation(self) -> Equation:
        """Driven by forces, with each element with memory as its equivalent spring and damper."""
        model, attachments = self.model, []
        for n, each in enumerate(model.memory):
            spring, damper = (ast.Name(name) for name in equivalent_names(n))
            force = plus(times(spring, ast.Name("x")), times(damper, ast.Name("v")))
            attachments.append(Attachment(each.link, force))
        system = system_of(
            model.dynamics, "base" if model.drive == "base" else "force", attachments
        )
        return Equation(system, model.parameters, model.curves, model.ranges, model.time_scale)

    @property
    def states(self) -> tuple[str, ...]:
        return self.model.dynamics.states

    @cached_property
    def still(self) -> dict[str, Array]:
        """The inputs at rest: no force, and any other in the middle of its range."""
        named, ranges = self.model.dynamics.measured_inputs, self.model.ranges
        # A tank with no inflow is empty, which says nothing of how it works.
        named += FORCES[:1] * bool(self.model.machine and self.model.machine.name == "tanks")
        inputs = self.equation.system.inputs
        return {name: np.array(ranges[name].middle if name in named else 0.0) for name in inputs}

    def equivalents(self, share: float) -> dict[str, Array]:
        """In swings of this share of each link's reach, at the frequency of the strongest."""
        model, found = self.model, dict[str, Array]()
        for n, each in enumerate(model.memory):
            extent = model.extents[each.link]
            swing = share * extent.x.width / 2, 1 / model.time_scale
            stiffness, loss = Loops([each], extent).harmonics(*swing)
            found |= dict(
                zip(equivalent_names(n), (stiffness, loss * model.time_scale), strict=True)
            )
        return found

    @cached_property
    def _small(self) -> dict[str, Array]:
        return self.equivalents(SMALL)

    @cached_property
    def reaches(self) -> Array:
        return np.array([self.model.ranges[state].width / 2 for state in self.states])

    @cached_property
    def positions(self) -> list[int]:
        return [self.states.index(name) for name in self.model.dynamics.orders]

    @cached_property
    def can_be_driven(self) -> bool:
        """Equations of an imposed motion need not give the rates that a force would cause."""
        try:
            return bool(self.equation)
        except InputError:
            return False

    @property
    def is_mechanical(self) -> bool:
        return all(order == 2 for order in self.model.dynamics.orders.values())

    def rates(self, states: Array, inputs: Mapping[str, Array] | None = None) -> Array:
        """`inputs` has those that are not at rest, and may have other equivalents of the memory."""
        values = self.still | self._small | dict(inputs or {})
        return self.equation.at(values | dict(zip(self.states, states, strict=True)))[: len(states)]

    @cached_property
    def rest(self) -> Array:
        """With no force. The user's own equations may rest anywhere: this is nearest mid-range."""
        if self.model.layout != "equations":
            return np.zeros(self.reaches.size)
        middle = np.array([self.model.ranges[state].middle for state in self.states])
        moving = np.isin(np.arange(middle.size), self.positions)

        def states(shares: Array) -> Array:
            return (middle + shares * self.reaches) * moving

        def imbalance(shares: Array) -> Array:
            return np.nan_to_num(self.rates(states(shares)) * self.model.time_scale / self.reaches)

        return states(least_squares(imbalance, np.zeros(middle.size), max_nfev=200).x)

    def at_rest(self, expression: ast.expr) -> Array:
        states = dict(zip(self.states, self.rest, strict=True))
        return self.equation.value(expression, self.still | self._small | states)

    def slopes(self, share: float = SMALL) -> Array:
        """Of the rates by the states: the chords over a swing of this share of their reach."""
        steps, memory = np.diag(share * self.reaches), self.equivalents(share)
        above, below = (self.rates(self.rest[:, None] + side * steps, memory) for side in (1, -1))
        return np.nan_to_num((above - below) / (2 * share * self.reaches))

    @cached_property
    def load(self) -> Array:
        """What a unit of the first force, or else of the first input, does to the rates."""
        return self.rates(self.rest, {self.drive: self.still[self.drive] + 1}) - self.rates(
            self.rest
        )

    @cached_property
    def drive(self) -> str:
        used = {name for term in self.model.dynamics.terms for name in variables_in(term)}
        return next((name for name in self.equation.system.inputs if name in used), FORCES[0])

    @cached_property
    def ringings(self) -> list[Ringing]:
        """The slowest first. A rig's frequencies are those without its damping."""
        if not self.can_be_driven:
            return []
        slopes, x = self.slopes(), np.array(self.positions)
        if self.is_mechanical:
            squares, shapes = np.linalg.eig(-slopes[np.ix_(x + 1, x)])
            damping = -self.slopes(TYPICAL if self.model.machine else SMALL)[np.ix_(x + 1, x + 1)]
            decays = np.diag(np.linalg.pinv(shapes) @ damping @ shapes).real / 2
            rings = squares.real > 1e-9 * np.abs(squares).max()
            frequencies = np.sqrt(np.abs(squares))
        else:
            poles, vectors = np.linalg.eig(slopes)
            frequencies, decays, shapes, rings = (
                np.abs(poles),
                -poles.real,
                vectors[x],
                poles.imag > 0,
            )
        found = []
        for n in sorted(np.flatnonzero(rings), key=lambda n: frequencies[n]):
            seen = self.model.shapes @ shapes[:, n]
            largest = seen[np.argmax(np.abs(seen))] or 1.0
            largest *= np.sign((seen[0] / largest).real) or 1.0
            ratio, shape = float(decays[n] / frequencies[n]), tuple((seen / largest).real.tolist())
            found.append(
                Ringing(Mode(float(frequencies[n]), ratio, shape), (shapes[:, n] / largest).real)
            )
        return found

    @property
    def dominant(self) -> int | None:
        """The mode that the first coordinate is, or else the slowest."""
        shares = [np.abs(each.shape / self.reaches[self.positions]) for each in self.ringings]
        own = [share[0] / share.sum() * (self.model.layout == "modes") for share in shares]
        return int(np.argmax(own)) if own else None
