"""A model in the making: its parts, and a value for each of their parameters."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.chain import Chain
from ccpipe.estimation.instruments.part import InstrumentPart, Setup
from ccpipe.estimation.normal import inverse
from ccpipe.estimation.parts import MemoryPart, Parameter, Part, Shape, Values
from ccpipe.model.approximate import tabulate
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.memory import Memory
from ccpipe.model.model import Coordinate, Drive, Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import BASE, Link, Term

Selectable = Shape | MemoryPart | InstrumentPart

MASS = "the mass"
"""Names with a space are the fit's own, since no formula can hold one."""
REACH = 2.0
MATCHED = 100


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


@dataclass(frozen=True, eq=False)
class Structure:
    terms: tuple[Term, ...]
    """A family's two, then any others that may get parts."""
    extents: Mapping[Link, Extent]
    drive: Drive
    mass: Parameter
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
    setup: Setup | None = None
    """It is given if a search may add instruments."""

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """The mass first. One that several parts share stands once."""
        parts: list[Part | Selectable] = [*self.parts, *self.memory, *self.instruments]
        of_parts = (parameter for part in parts for parameter in part.parameters)
        return (self.mass, *self.biases, *{each.name: each for each in of_parts}.values())

    @cached_property
    def index(self) -> dict[str, int]:
        return {parameter.name: i for i, parameter in enumerate(self.parameters)}

    @property
    def unlisted(self) -> int:
        """How many fitted numbers belong to no part, beyond those of every rig of one mass."""
        return 0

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
        """The step that makes every force larger by its own size; none if the mass is held."""
        weights = [self.mass, *(part.parameters[0] for part in self.memory)]
        for part in self.parts:
            weights += part.parameters[:1] if isinstance(part, Shape) else part.parameters
        steps = np.zeros(self.vector.size)
        for each in [] if MASS in self.held else weights:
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

    @property
    def shapes(self) -> list[Shape]:
        return [part for part in self.parts if isinstance(part, Shape)]

    @property
    def selected(self) -> list[Selectable]:
        return [*self.shapes, *self.memory, *self.instruments]

    @property
    def frequency(self) -> float:
        """Of a typical swing."""
        return self.extents[BASE].v.width / self.extents[BASE].x.width

    @property
    def chain(self) -> Chain:
        return Chain(self.instruments, self.values)

    @property
    def hidden(self) -> tuple[Memory, ...]:
        """The elements with memory, at the present values."""
        return tuple(part.element(self.values) for part in self.memory)

    def with_part(self, part: Selectable) -> Self:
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

    def linear_curves(self, steps: Array, proposals: Sequence[Proposal] = ()) -> dict[Term, Array]:
        """The curves across their ranges after a step, if they were linear in every parameter."""
        grids = {term: self.span(term).grid(MATCHED) for term in self.terms}
        return {
            t: self.curve(t, z) + steps @ self.derivatives(t, z, proposals)
            for t, z in grids.items()
        }

    def matched_to(self, curves: Mapping[Term, Array]) -> Self:
        """With the weights that come closest to these curves.

        Weights and inner parameters trade off along curved valleys, and this follows the curve.
        """
        values = {}
        for term, wanted in curves.items():
            z = self.span(term).grid(MATCHED)
            shapes = [s for s in self.shapes if s.curve == term.curve and s.parameters]
            if any(shape.bends for shape in shapes):
                columns = np.array([s.value(z, {**self.values, s.names[0]: 1.0}) for s in shapes])
                miss = wanted - self.curve(term, z)
                if np.isfinite(columns).all() and np.isfinite(miss).all():
                    changes = inverse(columns @ columns.T, ridge=1e-9) @ (columns @ miss)
                    for (weight, *_), change in zip(
                        (s.parameters for s in shapes), changes, strict=True
                    ):
                        values[weight.name] = weight.clipped(self.values[weight.name] + change)
        return self.with_values(values)

    def with_values(self, values: Values) -> Self:
        return replace(self, values={**self.values, **values})

    def with_errors(
        self, describe: Callable[[Values], Values], covariance: Array
    ) -> tuple[dict[str, float], dict[str, float]]:
        """Numbers that follow from the parameters, and the standard errors of those that vary."""
        described, carried = self.carried(describe, covariance)
        spreads = np.sqrt(np.maximum(np.diag(carried), 0)).tolist()
        return described, {name: s for name, s in zip(described, spreads, strict=True) if s}

    def carried(
        self, describe: Callable[[Values], Values], covariance: Array
    ) -> tuple[dict[str, float], Array]:
        """The same numbers, and their covariance."""
        described = {name: float(each) for name, each in describe(self.values).items()}
        slopes = self.slopes(describe, np.sqrt(np.maximum(np.diag(covariance), 0)))
        return described, slopes @ covariance @ slopes.T

    def slopes(self, describe: Callable[[Values], Values], errors: Array) -> Array:
        """A row for each described number, and a column for each parameter that has an error."""
        described = describe(self.values)
        slopes = np.zeros((len(described), len(errors)))
        for n, each in enumerate(self.parameters):
            if each.name not in self.held and (step := min(1e-3 * errors[n], 1e-4 * each.stride)):
                moved = describe({**self.values, each.name: each.moved(self.vector[n], step)})
                slopes[:, n] = [(moved[name] - value) / step for name, value in described.items()]
        return slopes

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

    def model(self, tolerance: float) -> Model:
        """The structure as the integrator runs it."""
        return self.model_of(
            {term.curve: Curve(self.table(term, tolerance)) for term in self.terms}
        )

    def model_of(self, curves: Mapping[str, Curve]) -> Model:
        return Model(
            (Coordinate(self.values[MASS]),),
            self.terms,
            curves,
            self.extents,
            self.hidden,
            self.drive,
            held_force=self.held_force,
        )

    def derivatives(self, term: Term, z: Array, proposals: Sequence[Proposal] = ()) -> Array:
        """A row for each parameter, then for each proposal's: how it changes the curve at z."""
        extra = sum(len(proposal.shape.screened) for proposal in proposals)
        rows = np.zeros((len(self.parameters) + extra, z.size))
        for part in self.parts_of(term):
            for each, row in zip(part.parameters, part.derivatives(z, self.values), strict=True):
                rows[self.index[each.name]] += row
        first = len(self.parameters)
        for shape, values, _ in proposals:
            if isinstance(shape, Shape) and shape.curve == term.curve:
                own = np.array(list(shape.derivatives(z, values)))
                # A user's formula may be undefined at a guess, which then explains nothing.
                rows[first : first + len(own)] = own if np.isfinite(own).all() else 0.0
            first += len(shape.screened)
        return rows


@dataclass(frozen=True, eq=False, kw_only=True)
class Finished(Structure):
    """A model in which nothing is left to fit but a sensor's bias."""

    given: Model

    @classmethod
    def of(cls, model: Model, chain: Chain | None = None) -> Self:
        mass, chain = Parameter(MASS, model.mass, model.mass), chain or Chain((), {})
        values = {**chain.values, MASS: model.mass}
        rig = model.terms, model.extents, model.drive, mass
        return cls(*rig, (), values, instruments=chain.parts, given=model)

    @cached_property
    def held(self) -> list[str]:
        return [each.name for each in self.parameters if each not in self.biases]

    def model(self, tolerance: float) -> Model:
        return self.given

    @property
    def hidden(self) -> tuple[Memory, ...]:
        return self.given.memory
