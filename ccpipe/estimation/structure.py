"""A model in the making: its parts, and a value for each of their parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import ClassVar, NamedTuple, Self

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.chain import Chain
from ccpipe.estimation.instruments.part import InstrumentPart, Setup
from ccpipe.estimation.parts import UNCHANGED, MemoryPart, Parameter, Part, Shape, Values
from ccpipe.estimation.spline_basis import SplineBasis
from ccpipe.estimation.wishes import fitted_name, is_forbidden, within_bounds
from ccpipe.model.approximate import tabulate
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.dynamics import Dynamics
from ccpipe.model.equation import Equation, bound
from ccpipe.model.memory import Memory
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.rigs import MASS, one_mass
from ccpipe.model.system import Drive, share_name, zero_name
from ccpipe.model.terms import BASE, FAMILIES, Link, Term
from ccpipe.model.wishes import NO_WISHES, Wishes

Selectable = Shape | MemoryPart | InstrumentPart

REACH = 2.0


class Proposal(NamedTuple):
    """A part that could be added, at one guess of its inner parameters.

    An element's weight is 1, and an instrument's weights are of a likely size.
    """

    shape: Selectable
    values: Values
    history: Array | None = None
    """For memory, its force and its scaled state at each sample, along the present motion."""


class Anchor(NamedTuple):
    """What another fit knows of the parameters: a quadratic penalty about its own values."""

    coordinates: Array
    matrix: Array


class Pickup(NamedTuple):
    """A sensor reads (usual + the named number) times a variable's x, v or a."""

    sensor: int
    variable: str
    usual: float = 1.0
    number: str = ""


@dataclass(frozen=True, eq=False)
class Structure:
    terms: tuple[Term, ...]
    """The curves that may get parts."""
    extents: Mapping[Link, Extent]
    drive: Drive
    numbers: tuple[Parameter, ...]
    """Those of the equations and the sensors that are always fitted. Any other number is known, or
    is 0 unless a search adds it as a part."""
    parts: tuple[Part, ...]
    values: Values
    memory: tuple[MemoryPart, ...] = ()
    freed: frozenset[str] = frozenset()
    """The parameters that have a usual value, and are fitted all the same."""
    biases: tuple[Parameter, ...] = ()
    precisions: Mapping[str, float] = field(default_factory=dict)
    """The penalty on each named parameter's square, which keeps a spline smooth."""
    anchor: Anchor | None = None
    held_force: bool = False
    instruments: tuple[InstrumentPart, ...] = ()
    setups: tuple[Setup, ...] = ()
    """One for each sensor, if a search may add instruments."""
    pickups: tuple[Pickup, ...] = (Pickup(0, "x"),)
    known: Values = field(default_factory=dict)
    known_starts: Values = field(default_factory=dict)
    wishes: Wishes = NO_WISHES
    rarity: float = 0.0
    """Of its equations, if they are a machine's."""

    # For one mass, these three follow from the terms and the extents.
    dynamics: Dynamics = field(default_factory=lambda: one_mass(FAMILIES["velocity"].terms))
    ranges: Mapping[str, Range] = field(default_factory=dict)
    time_scale: float = 1.0

    is_parametric: ClassVar[bool] = True
    """Whether its curves are made of its parts."""

    def __post_init__(self) -> None:
        if self.is_one_mass:
            extent, dynamics = self.extents[BASE], one_mass(self.terms)
            vars(self).update(
                dynamics=dynamics, ranges=extent.of_states, time_scale=extent.time_scale
            )
        if self.wishes.bounds:
            own = (each for each in self.parameters if each.name in self.values)
            inside = {p.name: p.clipped(self.values[p.name]) for p in own if p.name in self.printed}
            vars(self).update(values={**self.values, **inside})

    @property
    def is_one_mass(self) -> bool:
        return self.dynamics.layout == "mass"

    @property
    def has_splines(self) -> bool:
        return any(isinstance(part, SplineBasis) for part in self.parts)

    @property
    def sensors(self) -> int:
        return 1 + max(each.sensor for each in self.pickups)

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The numbers first. One that several parts share stands once."""
        parts: list[Part | Selectable] = [*self.parts, *self.memory, *self.instruments]
        of_parts = (parameter for part in parts for parameter in part.parameters)
        found = (*self.numbers, *self.biases, *{each.name: each for each in of_parts}.values())
        if not (bounds := self.wishes.bounds):
            return found
        return tuple(
            p.within(*bounds[self.printed[p.name]]) if p.name in self.printed else p for p in found
        )

    @cached_property
    def printed(self) -> dict[str, str]:
        """From the fit's name of each number that a user has bounded, to that in a report."""
        return {
            fitted_name(name): name for name in self.wishes.bounds.keys() - self.wishes.of_memory
        }

    @cached_property
    def index(self) -> dict[str, int]:
        return {parameter.name: i for i, parameter in enumerate(self.parameters)}

    @property
    def unlisted(self) -> int:
        """How many fitted numbers belong to no part, beyond a mass and the sensors' zeros."""
        usual = {MASS * self.is_one_mass, *map(zero_name, range(self.sensors))}
        return sum(each.name not in usual for each in self.numbers)

    @cached_property
    def held(self) -> list[str]:
        """The parameters that are not fitted."""
        return [
            each.name
            for each in self.parameters
            if each.low == each.high or not (each.usual is None or each.name in self.freed)
        ]

    @cached_property
    def vector(self) -> Array:
        return np.array([self.values[name] for name in self.index])

    def rooms(self) -> Array:
        """For each parameter, the lowest and the highest step that it may take."""
        rooms = [p.room(v) for p, v in zip(self.parameters, self.vector, strict=True)]
        return np.reshape(rooms, (-1, 2))

    @cached_property
    def precision(self) -> Array:
        return np.array([self.precisions.get(name, 0.0) for name in self.index])

    @cached_property
    def coordinates(self) -> Array:
        """The values on the scales that steps are taken on."""
        logarithmic = [parameter.logarithmic for parameter in self.parameters]
        return np.log(self.vector, out=self.vector.copy(), where=logarithmic)

    @property
    def scaling(self) -> Array:
        """The step that makes one mass and every force larger by its own size, if it is free."""
        weights = [*self.numbers, *(part.parameters[0] for part in self.memory)]
        for part in self.parts:
            weights += part.parameters[:1] if isinstance(part, Shape) else part.parameters
        steps = np.zeros(self.vector.size)
        for each in weights if self.is_one_mass and MASS not in self.held else []:
            steps[self.index[each.name]] = 1.0 if each.logarithmic else self.values[each.name]
        return steps

    @cached_property
    def prior(self) -> tuple[Array, Array]:
        """The penalty's matrix, and how far the parameters are from where it is zero."""
        if self.anchor:
            return self.anchor.matrix, self.coordinates - self.anchor.coordinates
        return np.diag(self.precision), self.vector

    @property
    def penalty(self) -> float:
        matrix, offset = self.prior
        return float(offset @ matrix @ offset)

    @cached_property
    def shapes(self) -> list[Shape]:
        return [part for part in self.parts if isinstance(part, Shape)]

    @cached_property
    def selected(self) -> list[Selectable]:
        return [*self.shapes, *self.memory, *self.instruments]

    @property
    def frequency(self) -> float:
        """Of a typical swing."""
        extent = self.extents[BASE]
        return extent.v.width / extent.x.width if self.is_one_mass else 1 / self.time_scale

    @property
    def chain(self) -> Chain:
        return Chain(self.instruments, self.values, is_centred=self.is_one_mass)

    def hidden(self, changed: Values = UNCHANGED) -> tuple[Memory, ...]:
        """The elements with memory, at the present values or with some of them changed."""
        found = (part.element({**self.values, **changed}) for part in self.memory)
        return within_bounds(tuple(found), self.wishes)

    def number(self, name: str) -> float:
        return self.values[name] if name in self.index else self.known.get(name, 0.0)

    def term(self, curve: str) -> Term:
        return next(term for term in self.terms if term.curve == curve)

    def columns(self, proposals: Sequence[Proposal]) -> dict[str, int]:
        """Of each parameter, and of each number that is proposed."""
        proposed = [
            each.name if each.name == proposal.shape.name else ""
            for proposal in proposals
            for each in proposal.shape.screened
        ]
        return {name: n for n, name in reversed([*enumerate([*self.index, *proposed])]) if name}

    def with_part(self, part: Selectable) -> Self:
        """As it is, if the user has excluded that part."""
        if is_forbidden(part, self.wishes):
            return self
        if isinstance(part, MemoryPart):
            return replace(self, memory=(*self.memory, part))
        if isinstance(part, InstrumentPart):
            return replace(self, instruments=(*self.instruments, part))
        return replace(self, parts=(*self.parts, part))

    def without(self, dropped: Sequence[Selectable]) -> Self:
        return replace(
            self,
            parts=tuple(part for part in self.parts if part not in dropped),
            memory=tuple(part for part in self.memory if part not in dropped),
            instruments=tuple(part for part in self.instruments if part not in dropped),
            freed=self.freed - {name for part in dropped for name in part.names},
        )

    def moved(self, steps: Array) -> Self:
        moves = zip(self.parameters, self.vector.tolist(), steps.tolist(), strict=True)
        return self.with_values({p.name: p.clipped(p.moved(old, step)) for p, old, step in moves})

    def with_values(self, values: Values) -> Self:
        return replace(self, values={**self.values, **values})

    def span(self, term: Term) -> Range:
        return getattr(self.extents[term.link], term.argument)

    def parts_of(self, term: Term) -> list[Part]:
        return [part for part in self.parts if part.curve == term.curve]

    def curve(self, term: Term, z: Array) -> Array:
        return sum((part.value(z, self.values) for part in self.parts_of(term)), np.zeros(z.size))

    def knots(self, term: Term) -> Array:
        own = [knot for part in self.parts_of(term) for knot in part.knots(self.values)]
        span = self.span(term)
        # An end of the range that is within rounding of a knot would make a sliver of a piece.
        ends = [end for end in span if all(abs(end - knot) > 1e-9 * span.width for knot in own)]
        return np.unique([*ends, *own])

    def table(self, term: Term, tolerance: float) -> Piecewise:
        if not self.parts_of(term):
            return Piecewise.polynomial([0.0])
        return tabulate(partial(self.curve, term), self.knots(term), tolerance, REACH)

    def curves(self, tolerance: float) -> Mapping[str, Curve]:
        """As the integrator runs them."""
        return {term.curve: Curve(self.table(term, tolerance)) for term in self.terms}

    def equation(
        self,
        drive: Drive,
        curves: Mapping[str, Curve],
        changed: Values = UNCHANGED,
        probed: tuple[Link, ...] = (),
    ) -> Equation:
        def number(name: str) -> float:
            return changed[name] if name in changed else self.number(name)

        numbers = {name: number(name) for name in self.dynamics.numbers}
        if drive == "imposed":
            shares = {p.variable: p.usual + number(p.number) for p in self.pickups if not p.sensor}
            numbers |= {
                share_name(n): shares.get(v, 0.0) for n, v in enumerate(self.dynamics.orders)
            }
            numbers[zero_name(0)] = number(zero_name(0))
        scales = self.ranges, self.extents, self.time_scale
        return bound(self.dynamics, drive, self.hidden(changed), numbers, curves, *scales, probed)
