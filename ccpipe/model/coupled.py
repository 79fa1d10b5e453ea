"""A model of several masses or modes, or of the user's own equations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self, get_args

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import DomainError, InputError
from ccpipe.model.curve import Curve, Range
from ccpipe.model.dynamics import Dynamics, text_of
from ccpipe.model.element import COUPLING, Element
from ccpipe.model.expansion import signal_tree
from ccpipe.model.model import Model
from ccpipe.model.terms import BASE, FAMILIES, FamilyName, Term
from ccpipe.records.record import MOTIONS, Motion

Layout = Literal["masses", "modes", "equations"]


class Sensor(NamedTuple):
    name: str
    motion: Motion
    shape: tuple[float, ...]
    """How much of each variable it reads."""
    zero: float = 0.0
    """The position that it reads when every variable is 0."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CoupledModel(Model):
    """Its equations say how the curves act. A rig's coordinates are measured from their rest.

    With the user's own equations there are no `coordinates`, and a term's link only numbers its
    curve's argument.
    """

    layout: Layout
    dynamics: Dynamics
    parameters: Mapping[str, float]
    errors: Mapping[str, float] = field(default_factory=dict)
    sensors: tuple[Sensor, ...]
    ranges: Mapping[str, Range]
    """Of each state and each input, in the records."""
    time_scale: float
    """The time of a radian of their strongest swing."""
    established: tuple[str, ...] = ()
    """The couplings that every near rival has too."""

    def __post_init__(self) -> None:
        dynamics = self.dynamics
        if self.layout not in get_args(Layout):
            raise ValueError(f"the layout {self.layout!r} is not known")
        if self.layout != "equations":
            super().__post_init__()
        if {*dynamics.curves} != {*self.curves} or {t.curve for t in self.terms} != {*self.curves}:
            raise ValueError("each curve of the equations needs one entry")
        if {*dynamics.numbers} != {*self.parameters}:
            raise ValueError("each number of the equations needs one value")
        if not all(0 < self.ranges[n].width < np.inf for n in (*dynamics.states, *dynamics.inputs)):
            raise DomainError("a training range must run from low to high")
        if not self.sensors or any(
            s.motion not in MOTIONS or len(s.shape) != len(dynamics.orders) for s in self.sensors
        ):
            raise ValueError("each sensor needs a motion, and a gain for each variable")
        zeros = [each.zero for each in self.sensors]
        numbers = [*self.parameters.values(), *self.shapes.ravel(), *zeros, self.time_scale]
        if not (np.isfinite(numbers).all() and self.time_scale > 0):
            raise DomainError("the numbers must be finite")

    def __repr__(self) -> str:
        return f"<Model by {self.method}: {self.description}>"

    @property
    def description(self) -> str:
        count = len(self.dynamics.orders)
        one = {"masses": "mass", "modes": "mode", "equations": "equation"}[self.layout]
        return f"{count} {self.layout if count > 1 else one}"

    @property
    def equations(self) -> list[str]:
        """Without the lines that give a number or a guess."""
        return [" = ".join(map(text_of, sides)) for sides in self.dynamics.sides]

    @cached_property
    def first(self) -> Model:
        if self.layout == "equations":
            raise InputError(
                "A model of your own equations has no mass, damping or restoring of its own. See "
                "model.parameters, model.curves and model.modes, and use simulate or full_rhs."
            )
        terms = FAMILIES["velocity"].terms
        curves = {term.curve: self.curve(term) for term in terms}
        rest = {name: getattr(self, name) for name in ("drive", "method", "units", "held_force")}
        return Model(self.coordinates[:1], terms, curves, {BASE: self.extents[BASE]}, **rest)

    @property
    def family(self) -> FamilyName:
        return self.first.family

    @property
    def mass(self) -> float:
        return self.first.mass

    @property
    def mass_error(self) -> float | None:
        return self.first.mass_error

    @property
    def damping(self) -> Curve:
        return self.curves.get("damping") or self.first.damping

    @property
    def restoring(self) -> Curve:
        return self.curves.get("restoring") or self.first.restoring

    @property
    def beyond(self) -> list[str]:
        return [self.description]

    @property
    def hidden_states(self) -> list[str]:
        return list(self.dynamics.states[2:])

    @property
    def left_out(self) -> str:
        return "other coordinates"

    def argument(self, term: Term) -> str:
        """What a curve is a function of, as the equations write it."""
        return ", ".join(text_of(signal_tree(each)) for each in self.dynamics.curves[term.curve])

    @property
    def shapes(self) -> Array:
        """A row for each sensor, and a column for each variable."""
        return np.array([sensor.shape for sensor in self.sensors])

    @property
    def elements(self) -> list[Element]:
        """Each law of each curve, then the couplings of modes."""
        found, variables = super().elements, list(self.dynamics.orders)
        for state, rate in self.dynamics.rates.items() if self.layout == "modes" else ():
            own = variables.index(state.rstrip("'"))
            for weight, operands, _ in rate.summands:
                factors = [name for each in operands for name, _ in each.signal]
                for name in (name for name in weight.parameters if name.startswith(COUPLING)):
                    others = {variables.index(each.rstrip("'")) for each in factors} - {own}
                    found.append(
                        Element(
                            COUPLING,
                            "damper" if any("'" in each for each in factors) else "spring",
                            {name: self.parameters[name]},
                            {name: self.errors[name]} if name in self.errors else {},
                            min(others, default="base"),
                            name in self.established,
                            own,
                            "*".join(factors),
                        )
                    )
        return found

    def curve_force(self, x: Array, v: Array) -> Array:
        return self.first.curve_force(x, v)

    def without_claims(self) -> Self:
        return replace(super().without_claims(), established=())
