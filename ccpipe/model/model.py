"""The law of motion, as plain data, whatever method made it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self, get_args

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import DomainError, InputError
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.dynamics import Dynamics, Layout
from ccpipe.model.element import COUPLING, Element, Kind
from ccpipe.model.expression import text_of, variables_in
from ccpipe.model.formula import summands
from ccpipe.model.machine import MACHINES, Machine
from ccpipe.model.memory import Memory, state_names
from ccpipe.model.mode import Mode
from ccpipe.model.rigs import MASS, one_mass
from ccpipe.model.system import Drive
from ccpipe.model.terms import BASE, FAMILIES, CurveName, FamilyName, Link, Term
from ccpipe.model.trend import MOST_CONDITIONS, Condition, Trend
from ccpipe.records.record import MOTIONS, Motion

_TABULATED = {"nn": "network", "spline": "spline"}


class Coordinate(NamedTuple):
    mass: float
    mass_error: float | None = None
    """The standard error of a mass that was estimated."""


class Sensor(NamedTuple):
    name: str
    motion: Motion
    shape: tuple[float, ...]
    """How much of each variable it reads."""
    zero: float = 0.0
    """The position that it reads when every variable is 0."""


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """What the records left open about a law, from which its next test can be designed."""

    covariance: Array
    """Of its fitted numbers, in their order."""
    measured: str
    """The first sensor's channel."""
    noise: tuple[float, ...]
    """The standard deviation of each sensor's noise."""
    correlation_time: float
    """How long the noise takes to forget itself, beyond one sample."""
    driven: bool
    rivals: tuple[Model, ...] = ()
    """Other laws that explain the records nearly as well."""


class Standing(NamedTuple):
    """How a model did on the records that it was fitted to."""

    verdict: str
    score: float | None
    nrmse: float | None
    raw_nrmse: float | None
    """Each is None if it is not known, or if a run did not finish."""
    samples: str
    """A digest of those that were used. Two scores compare only if it is the same."""
    instruments: tuple[str, ...] | None = None
    """Their kinds. They belong to the records, so a file does not keep them."""


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Equations of motion, with their curves, memory, numbers and sensors, in the records' units.

    Elements without memory that take the same argument add up to a characteristic curve. They are
    kept as that sum, since a band and edges belong to the whole curve.
    """

    coordinates: tuple[Coordinate, ...]
    """The masses, or the modes. The user's own equations have none."""
    terms: tuple[Term, ...]
    """For a rig, a family's two and then any others. In the user's own equations, a term's link
    only numbers its curve."""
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
    """Those that a file of version 2 lists beside its one mass. No run has them."""
    band: Range | None = None
    """The frequencies that it was fitted to, in cycles per unit of time, if not all."""
    uncertainty: Uncertainty | None = None
    standing: Standing | None = None

    # For one mass, these six follow from the fields above.
    dynamics: Dynamics = field(default_factory=lambda: one_mass(FAMILIES["velocity"].terms))
    parameters: Mapping[str, float] = field(default_factory=dict)
    """The numbers that stand in the equations themselves."""
    errors: Mapping[str, float] = field(default_factory=dict)
    sensors: tuple[Sensor, ...] = (Sensor("x", "x", (1.0,)),)
    ranges: Mapping[str, Range] = field(default_factory=dict)
    """Of each state and each input, in the records."""
    time_scale: float = 1.0
    """The time of a radian of their strongest swing."""
    established: tuple[str, ...] = ()
    """The couplings of modes, or a machine's numbers, that every near rival has too."""
    machine: Machine | None = None
    """What the equations stand for, if the search wrote them."""

    conditions: tuple[Condition, ...] = ()
    """Those of a campaign. The model is that in the middle of each one's range."""
    trends: Mapping[str, Trend] = field(default_factory=dict)
    """By the name of each fitted number."""
    covariance: Array | None = None
    """Of every trend's coefficients in turn."""

    def __post_init__(self) -> None:
        self._check_elements()
        if self.is_one_mass:
            vars(self).update(self._of_one_mass())
        self._check_equations()
        if self.conditions or self.trends:
            self._check_trends()

    def _of_one_mass(self) -> dict[str, Any]:
        if len(self.coordinates) != 1:
            raise ValueError(f"it has {len(self.coordinates)} coordinates, but no equations")
        ((mass, error),), extent = self.coordinates, self.extents[BASE]
        return {
            "dynamics": one_mass(self.terms),
            "parameters": {MASS: mass},
            "errors": {} if error is None else {MASS: error},
            "ranges": extent.of_states,
            "time_scale": extent.time_scale,
        }

    def _check_elements(self) -> None:
        if self.coordinates and self.terms[:2] not in (each.terms for each in FAMILIES.values()):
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
        if self.band and not 0 <= self.band.low < self.band.high < np.inf:
            raise ValueError("the band must run from low to high")
        if not all(0 < span.width < np.inf for each in self.extents.values() for span in each):
            raise DomainError("a training range must run from low to high")
        links = [*map(Link, range(len(self.coordinates))), *self.links]
        if not all(link in self.extents for link in links):
            raise ValueError("each link needs its training ranges")
        for each in self.memory:
            each.size(self.extents[each.link])

    def _check_equations(self) -> None:
        dynamics = self.dynamics
        if self.layout not in get_args(Layout):
            raise ValueError(f"the layout {self.layout!r} is not known")
        if {*dynamics.curves} != {*self.curves}:
            raise ValueError("each curve of the equations needs one entry")
        if {*dynamics.numbers} != {*self.parameters}:
            raise ValueError("each number of the equations needs one value")
        spans = [*(self.ranges[state] for state in dynamics.states), *self.ranges.values()]
        if not all(0 < span.width < np.inf for span in spans):
            raise DomainError("a training range must run from low to high")
        if len(self.sensors) < max(len(dynamics.outputs), 1) or any(
            s.motion not in MOTIONS or len(s.shape) != len(dynamics.orders) for s in self.sensors
        ):
            raise ValueError("each sensor needs a motion, and a gain for each variable")
        second = [n for n, order in enumerate(dynamics.orders.values()) if order == 2]
        if not all(e in (*second, "base", "ground") for each in self.memory for e in each.link):
            raise ValueError("memory joins variables of second order")
        if self.machine and not (
            self.machine.name in MACHINES
            and all(own and {*own} <= {*self.parameters} for _, own in self.machine.laws.values())
        ):
            raise ValueError("its machine must be a known one, and name numbers of the equations")
        zeros = [each.zero for each in self.sensors]
        numbers = [*self.parameters.values(), *self.shapes.ravel(), *zeros, self.time_scale]
        if not (np.isfinite(numbers).all() and self.time_scale > 0):
            raise DomainError("the numbers must be finite")

    def _check_trends(self) -> None:
        count = sum(len(t.parsed().parameters) - MOST_CONDITIONS for t in self.trends.values())
        covariance = np.asarray(self.covariance, dtype=float)
        if covariance.shape != (count, count) or not np.isfinite(covariance).all():
            raise ValueError("the trends' covariance needs a row for each coefficient")
        if not 0 < len(self.conditions) <= MOST_CONDITIONS:
            raise ValueError(f"it needs 1 to {MOST_CONDITIONS} conditions")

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
        what = self.description
        if self.is_one_mass:
            more = f", with {', '.join(self.beyond)}" * bool(self.beyond)
            what = f"{FAMILIES[self.family].equation}{more}, m = {self.mass:.6g}"
        over = " and ".join(each.name for each in self.conditions)
        return f"<Model by {self.method}: {what}{over and f', over {over}'}>"

    @property
    def layout(self) -> Layout:
        return self.dynamics.layout

    @property
    def is_one_mass(self) -> bool:
        return self.layout == "mass"

    @property
    def description(self) -> str:
        if self.machine:
            return MACHINES[self.machine.name]
        count = len(self.dynamics.orders)
        one = {"modes": "mode", "equations": "equation"}.get(self.layout, "mass")
        return f"{count} {self.layout if count > 1 else one}"

    @property
    def equations(self) -> list[str]:
        """With the named expressions, but without the lines that give a number or a start."""
        return [" = ".join(map(text_of, sides)) for sides in self.dynamics.lines]

    @property
    def shapes(self) -> Array:
        """A row for each sensor, and a column for each variable."""
        return np.array([sensor.shape for sensor in self.sensors])

    def argument(self, term: Term) -> str:
        """What a curve is a function of, as the equations write it."""
        return ", ".join(map(text_of, self.dynamics.curves[term.curve]))

    # These describe the first coordinate, against its base and without its memory.

    @cached_property
    def first(self) -> Model:
        """The first coordinate as a rig of one mass, without whatever couples it to others."""
        own = self._first_coordinate
        if self.is_one_mass:
            return self
        curves = {term.curve: self.curve(term) for term in self.terms[:2]}
        rest = {name: getattr(self, name) for name in ("drive", "method", "units", "held_force")}
        return Model((own,), self.terms[:2], curves, {BASE: self.extents[BASE]}, **rest)

    @property
    def _first_coordinate(self) -> Coordinate:
        if not self.coordinates:
            raise InputError(
                "A model of your own equations has no mass, damping or restoring of its own. See "
                "model.parameters, model.curves and model.modes, and use simulate or full_rhs."
            )
        return self.coordinates[0]

    @property
    def family(self) -> FamilyName:
        return "position" if self.first.terms[0].times_velocity else "velocity"

    @property
    def mass(self) -> float:
        return self._first_coordinate.mass

    @property
    def mass_error(self) -> float | None:
        return self._first_coordinate.mass_error

    @property
    def damping(self) -> Curve:
        return self.curves.get("damping") or self.first.damping

    @property
    def restoring(self) -> Curve:
        return self.curves.get("restoring") or self.first.restoring

    @property
    def x_range(self) -> Range:
        return self.extents[BASE].x

    @property
    def v_range(self) -> Range:
        return self.extents[BASE].v

    @property
    def beyond(self) -> list[str]:
        """The names of what it holds beside a family's two curves."""
        further = [t.curve for t in self.terms[2:]] if self.is_one_mass else [self.description]
        return [*further, *(each.law for each in self.memory)]

    @property
    def links(self) -> list[Link]:
        acting: list[Term | Memory] = [*self.terms, *self.memory]
        return list(dict.fromkeys(each.link for each in acting))

    @property
    def memory_states(self) -> list[str]:
        return state_names(self.dynamics, len(self.memory))

    @property
    def hidden_states(self) -> list[str]:
        """Those beyond the first position and velocity."""
        return [*self.dynamics.states[2:], *self.memory_states]

    @property
    def left_out(self) -> str:
        """What a call that knows only x and ẋ leaves out, if there are hidden states."""
        return "other coordinates" if self.dynamics.states[2:] else "memory"

    @property
    def elements(self) -> list[Element]:
        """Each law of each curve, then the elements with memory, then those in the equations."""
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
        for each in self.memory:
            (coordinate, against), numbers = each.link, (each.parameters, each.errors)
            found.append(
                Element(each.law, "memory", *numbers, against, each.established, coordinate)
            )
        return [*found, *self._couplings(), *self._of_machine()]

    def _of_machine(self) -> Iterator[Element]:
        for law, (kind, names) in self.machine.laws.items() if self.machine else ():
            values = {name: self.parameters[name] for name in names}
            errors = {name: self.errors[name] for name in names if name in self.errors}
            yield Element(law, kind, values, errors, "ground", names[0] in self.established)

    def _couplings(self) -> Iterator[Element]:
        variables = list(self.dynamics.orders)
        for own, (left, _) in enumerate(self.dynamics.sides if self.layout == "modes" else ()):
            for _, term in summands(left):
                name, *factors = text_of(term).split("*")
                if name.startswith(COUPLING):
                    others = {variables.index(n.rstrip("'")) for n in variables_in(term)[1:]}
                    yield Element(
                        COUPLING,
                        "damper" if any("'" in each for each in factors) else "spring",
                        {name: self.parameters[name]},
                        {name: self.errors[name]} if name in self.errors else {},
                        min(others - {own}, default="base"),
                        name in self.established,
                        own,
                        "*".join(factors),
                    )

    def curve(self, term: Term) -> Curve:
        return self.curves[term.curve]

    def training_range(self, term: Term) -> Range:
        return getattr(self.extents[term.link], term.argument)

    def curve_force(self, x: Array, v: Array) -> Array:
        """The force of the first coordinate's curves, with the base at rest."""
        forces = [self.curve(t)(t.argument_at(x, v)) * t.factor_at(v) for t in self.first.terms]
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
        return replace(self.with_curves(curves), memory=memory, established=())

    def in_gauge(self, gauge: CurveName | None) -> Self:
        """The same law of motion, with a constant moved so that the named curve is 0 at 0."""
        if gauge is None or not FAMILIES[self.family].shares_constant:
            return replace(self, gauge=gauge)
        moved = float(-self.damping(0.0) if gauge == "damping" else self.restoring(0.0))
        damping, restoring = self.damping.shifted(moved), self.restoring.shifted(-moved)
        if gauge != self.gauge:  # A band holds only in the gauge that it was found in.
            damping, restoring = replace(damping, band=None), replace(restoring, band=None)
        return replace(self.with_curves({"damping": damping, "restoring": restoring}), gauge=gauge)
