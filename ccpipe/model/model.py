"""The law of motion, as plain data, whatever method made it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import DomainError, InputError
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.element import Element, Kind
from ccpipe.model.memory import Memory
from ccpipe.model.mode import Mode
from ccpipe.model.terms import BASE, FAMILIES, CurveName, FamilyName, Link, Term

Drive = Literal["force", "base", "imposed"]
"""What moves a rig: a force; a base, with or without a force; or a machine that imposes x."""

_TABULATED = {"nn": "network", "spline": "spline"}


class Coordinate(NamedTuple):
    mass: float
    mass_error: float | None = None
    """The standard error of a mass that was estimated."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What the records left open about a law, from which its next test can be designed."""

    covariance: Array
    """Of its fitted numbers, in their order."""
    measured: str
    noise: float
    """The standard deviation of the noise in that channel."""
    correlation_time: float
    """How long the noise takes to forget itself, beyond one sample."""
    driven: bool
    rivals: tuple[Model, ...] = ()
    """Other laws that explain the records nearly as well."""


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Masses, and the elements that act on them, in the units of the records.

    Elements without memory that take the same argument add up to a characteristic curve. They are
    kept as that sum, since a band and edges belong to the whole curve.
    """

    coordinates: tuple[Coordinate, ...]
    terms: tuple[Term, ...]
    """A family's two, then any others."""
    curves: Mapping[str, Curve]
    extents: Mapping[Link, Extent]
    """For each coordinate against the base, and for each other link that an element acts on."""
    memory: tuple[Memory, ...] = ()
    drive: Drive = "force"
    """What moved the rig in the records."""
    method: str = "given"
    gauge: CurveName | None = "damping"
    """The curve that is zero at zero, where curves could trade a constant and no prior fixes it."""
    held_force: bool = False
    """Whether each sample of a force holds until the next, as from a digital controller."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Labels from the records, by channel, where they were known."""
    swings: Range | None = None
    """The amplitudes of the smallest swings that the records resolve, and of the widest."""
    further_modes: tuple[Mode, ...] = ()
    """Those that rang in the records beside this model's own. No run has them."""
    uncertainty: Uncertainty | None = None

    def __post_init__(self) -> None:
        if self.terms[:2] not in (family.terms for family in FAMILIES.values()):
            raise ValueError("the first two curves must be a family's damping and restoring")
        if [term.curve for term in self.terms] != list(self.curves):
            raise ValueError("each term needs one curve, with a name of its own")
        if self.gauge not in (*get_args(CurveName), None):
            raise ValueError(f"the gauge {self.gauge!r} is not the name of a curve")
        if self.drive not in get_args(Drive):
            raise ValueError(f"the drive {self.drive!r} is not one of {', '.join(get_args(Drive))}")
        for mass, _ in self.coordinates:
            # A part that a machine moves may be too light to show its mass.
            if not (0 < mass < np.inf or (mass == 0 and self.drive == "imposed")):
                raise DomainError(f"the mass must be positive, not {mass}")
        if not all(0 < span.width < np.inf for each in self.extents.values() for span in each):
            raise DomainError("a training range must run from low to high")
        links = [*map(Link, range(len(self.coordinates))), *self.links]
        if not all(link in self.extents for link in links):
            raise ValueError("each link needs its training ranges")
        for each in self.memory:
            each.size(self.extents[each.link])

    @classmethod
    def of_family(
        cls, family: str, mass: float, damping: Curve, restoring: Curve, extent: Extent, **rest: Any
    ) -> Self:
        """m·ẍ + damping + restoring = F(t)."""
        if family not in FAMILIES:
            raise ValueError(f"the family {family!r} is not one of {', '.join(FAMILIES)}")
        coordinate = Coordinate(mass, rest.pop("mass_error", None))
        curves = {"damping": damping, "restoring": restoring}
        return cls((coordinate,), FAMILIES[family].terms, curves, {BASE: extent}, **rest)

    def __repr__(self) -> str:
        equation = FAMILIES[self.family].equation
        equation += f", with {', '.join(self.beyond)}" * bool(self.beyond)
        return f"<Model by {self.method}: {equation}, m = {self.mass:.6g}>"

    # These describe the first coordinate, against its base and without its memory.

    @property
    def first(self) -> Model:
        """The first coordinate as a rig of one mass, without whatever couples it to others."""
        return self

    @property
    def family(self) -> FamilyName:
        return "position" if self.terms[0].times_velocity else "velocity"

    @property
    def mass(self) -> float:
        return self.coordinates[0].mass

    @property
    def mass_error(self) -> float | None:
        return self.coordinates[0].mass_error

    @property
    def damping(self) -> Curve:
        return self.curves["damping"]

    @property
    def restoring(self) -> Curve:
        return self.curves["restoring"]

    @property
    def x_range(self) -> Range:
        return self.extents[BASE].x

    @property
    def v_range(self) -> Range:
        return self.extents[BASE].v

    @property
    def beyond(self) -> list[str]:
        """The names of what it holds beside a family's two curves."""
        return [*(term.curve for term in self.terms[2:]), *(each.law for each in self.memory)]

    @property
    def links(self) -> list[Link]:
        acting: list[Term | Memory] = [*self.terms, *self.memory]
        return list(dict.fromkeys(each.link for each in acting))

    @property
    def hidden_states(self) -> list[str]:
        """A name for the state of each element with memory."""
        return [f"z{n + 1}" if len(self.memory) > 1 else "z" for n in range(len(self.memory))]

    @property
    def left_out(self) -> str:
        """What a call that knows only x and ẋ leaves out, if there are hidden states."""
        return "memory"

    @property
    def elements(self) -> list[Element]:
        """Each law of each curve, then the elements with memory."""
        found = []
        for term in self.terms:
            curve, (coordinate, against) = self.curve(term), term.link
            kind: Kind = "spring" if term.is_spring else "damper"
            element = partial(Element, against=against, coordinate=coordinate, curve=term.curve)
            if (law := curve.law) is None:
                name = "polynomial" if curve.polynomial else _TABULATED.get(self.method, "table")
                found.append(element(name, kind, {}, {}))
                continue
            for name, own in law.by_term().items():
                errors = {each: law.errors[each] for each in own if each in law.errors}
                values = {each: law.parameters[each] for each in own}
                established = name in law.established
                found.append(element(name, kind, values, errors, established=established))
        return found + [
            Element(m.law, "memory", m.parameters, m.errors, m.link.against, m.established)
            for m in self.memory
        ]

    def at(self, conditions: Mapping[str, float] | None = None, /, **more: float) -> Model:
        """The model at a value of each condition that it depends on. This one depends on none."""
        if conditions or more:
            raise InputError(
                "The model depends on no condition. Identify it from runs at several values."
            )
        return self

    def curve(self, term: Term) -> Curve:
        return self.curves[term.curve]

    def training_range(self, term: Term) -> Range:
        return getattr(self.extents[term.link], term.argument)

    def curve_force(self, x: Array, v: Array) -> Array:
        """The force of all the curves, with the base at rest."""
        forces = [self.curve(t)(t.argument_at(x, v)) * t.factor_at(v) for t in self.terms]
        return np.sum(forces, axis=0)

    def excursion(self, x: Array, v: Array, link: Link = BASE) -> float:
        """How far a link's motion leaves its curves' training ranges, as a share of their width."""
        own = (term for term in self.terms if term.link == link)
        return max((self.training_range(t).excursion(t.argument_at(x, v)) for t in own), default=0)

    def with_curves(self, curves: Mapping[str, Curve]) -> Self:
        """This model with some of its curves replaced."""
        return replace(self, curves={**self.curves, **curves})

    def without_claims(self) -> Self:
        """With no element marked as established."""
        curves = {
            name: replace(curve, fitted=replace(curve.law, established=()))
            for name, curve in self.curves.items()
            if curve.law
        }
        memory = tuple(replace(each, established=False) for each in self.memory)
        return replace(self.with_curves(curves), memory=memory)

    def in_gauge(self, gauge: CurveName | None) -> Self:
        """The same law of motion, with a constant moved so that the named curve is 0 at 0."""
        if gauge is None or not FAMILIES[self.family].shares_constant:
            return replace(self, gauge=gauge)
        moved = float(-self.damping(0.0) if gauge == "damping" else self.restoring(0.0))
        damping, restoring = self.damping.shifted(moved), self.restoring.shifted(-moved)
        if gauge != self.gauge:  # A band holds only in the gauge that it was found in.
            damping, restoring = replace(damping, band=None), replace(restoring, band=None)
        return replace(self.with_curves({"damping": damping, "restoring": restoring}), gauge=gauge)
