"""A coupled model in small swings: where it rests, and its modes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ccpipe.arrays import Array
from ccpipe.model.coupled import CoupledModel
from ccpipe.model.dynamics import FORCES
from ccpipe.model.equation import Equation, equation_of
from ccpipe.model.mode import Mode

SMALL = 0.01
"""The swing that slopes are taken over, as a share of each state's reach in the records."""


class Ringing(NamedTuple):
    mode: Mode
    shape: Array
    """Of each variable."""


@dataclass(frozen=True, eq=False)
class Linearisation:
    model: CoupledModel

    @cached_property
    def equation(self) -> Equation:
        return equation_of(self.model, self.model.drive)

    @cached_property
    def reaches(self) -> Array:
        return np.array([self.model.ranges[state].width / 2 for state in self.equation.states])

    @cached_property
    def positions(self) -> list[int]:
        return [self.equation.states.index(name) for name in self.model.dynamics.orders]

    @property
    def is_mechanical(self) -> bool:
        return all(order == 2 for order in self.model.dynamics.orders.values())

    def rates(self, states: Array, inputs: Mapping[str, Array] | None = None) -> Array:
        """Any input that is not given is 0."""
        values = dict.fromkeys(self.equation.inputs, np.array(0.0)) | dict(inputs or {})
        return self.equation.at(values | dict(zip(self.equation.states, states, strict=True)))

    @cached_property
    def rest(self) -> Array:
        """With no force. The user's own equations may rest anywhere: this is nearest mid-range."""
        if self.model.layout != "equations":
            return np.zeros(self.reaches.size)
        middle = np.array([self.model.ranges[state].middle for state in self.equation.states])
        moving = np.isin(np.arange(middle.size), self.positions)

        def states(shares: Array) -> Array:
            return (middle + shares * self.reaches) * moving

        def imbalance(shares: Array) -> Array:
            return np.nan_to_num(self.rates(states(shares)) * self.model.time_scale / self.reaches)

        return states(least_squares(imbalance, np.zeros(middle.size), max_nfev=200).x)

    def slopes(self, share: float = SMALL) -> Array:
        """Of the rates by the states: the chords over a swing of this share of their reach."""
        steps = np.diag(share * self.reaches)
        above, below = (self.rates(self.rest[:, None] + side * steps) for side in (1, -1))
        return np.nan_to_num((above - below) / (2 * share * self.reaches))

    @cached_property
    def load(self) -> Array:
        """What a unit of the first force, or else of the first input, does to the rates."""
        return self.rates(self.rest, {self.drive: np.array(1.0)}) - self.rates(self.rest)

    @cached_property
    def drive(self) -> str:
        signals = (o.signal for each in self.model.dynamics.summands for o in each.operands)
        used = {name for signal in signals for name, _ in signal}
        return next((name for name in self.equation.inputs if name in used), FORCES[0])

    @cached_property
    def ringings(self) -> list[Ringing]:
        """The slowest first. A rig's frequencies are those without its damping."""
        slopes, x = self.slopes(), np.array(self.positions)
        if self.is_mechanical:
            squares, shapes = np.linalg.eig(-slopes[np.ix_(x + 1, x)])
            decays = (
                np.diag(np.linalg.pinv(shapes) @ -slopes[np.ix_(x + 1, x + 1)] @ shapes).real / 2
            )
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
