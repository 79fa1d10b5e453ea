"""The parts that a structure of several coordinates, or of the user's own equations, may get."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ccpipe.errors import InputError
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import Parameter, Shape
from ccpipe.estimation.shooting import shooting, trajectories_of
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.model.dynamics import dynamics_of
from ccpipe.model.element import COUPLING
from ccpipe.model.elements import CURVE_LAWS
from ccpipe.model.expression import affine_parts, called, curves_in, minus, variables_in
from ccpipe.model.formula import Formula, summands
from ccpipe.model.prior_odds import COMMON, LINEAR, RARE, USUAL
from ccpipe.model.system import zero_name
from ccpipe.model.terms import Link, Term
from ccpipe.regression.distinctness import bare
from ccpipe.selection.coupled.ranges import memory_links, motion_of
from ccpipe.selection.memory import memory_proposals
from ccpipe.selection.proposals import known_shape, obeys, of_curve_law, of_own_term, tag_of
from ccpipe.selection.settings import FitSettings
from ccpipe.settings import unknown

SENSORS = "the sensors"
OF_A_MACHINE = "the equations"
_WEIGHT = Formula("w", "x", ("w",))


@dataclass(frozen=True)
class Dictionary:
    """The laws, the user's terms and the memory that the settings allow.

    A prior or a term names one curve, or with damping or restoring all curves of that kind.
    """

    settings: FitSettings = FitSettings()  # noqa: RUF009  It is frozen.
    optional: Mapping[str, float] = field(default_factory=dict)
    """The rarity of each number of a machine's equations that is zero unless it pays."""
    positive: Collection[str] = ()

    def check(self, structure: Structure) -> None:
        """Refuse settings that name what the structure does not have."""
        priors, terms = self.settings.priors, self.settings.own_terms
        curves = [term.curve for term in structure.terms]
        for name in (*priors.odd, *priors.even, *(each.curve for each in terms)):
            if not any(_is_named(term, [name]) for term in structure.terms):
                raise InputError(
                    f"The equations have no such curve: {unknown('curve', name, curves)}"
                )
        for name in priors.known.keys() - {*curves}:
            raise InputError(f"The equations have no {name} curve. Write what is known into them.")
        if priors.with_unknown_numbers or any(each.is_mixed for each in terms):
            raise InputError(
                "Only one mass takes a known curve with unknown numbers, or a term in both x and "
                "v. For several coordinates, write it into your own equations."
            )
        for name, formula in priors.known.items():
            if formula.variable != structure.term(name).argument:
                raise InputError(
                    f"The known {name} curve must be in {structure.term(name).argument}."
                )
        for own in terms:
            if all(
                t.argument != own.variable for t in structure.terms if _is_named(t, [own.curve])
            ):
                raise InputError(
                    f"The term {own.formula!r} is in {own.variable}, which {own.curve} does not "
                    "take. A curve of rates is written in v, and any other in x."
                )
        if priors.dissipative and all(term.argument != "v" for term in structure.terms):
            raise InputError("dissipative is for unknown curves of a rate, and there is none.")
        if self.settings.reach.needs_memory and not memory_links(structure):
            raise InputError(
                "Memory is a force beside an inertia, and no equation is of second order. Write "
                "its state as a further equation, as in z' = a*u' - b*abs(u')*z."
            )

    def parity(self, term: Term) -> int:
        priors = self.settings.priors
        return _is_named(term, priors.even) - _is_named(term, priors.odd)

    def laws(self, structure: Structure, term: Term, names: Collection[str] = ()) -> list[Proposal]:
        """Every law, or those that are named, at each guess of its form."""
        if term.curve in self.settings.priors.known:
            return []
        span, tag, found = structure.span(term), tag_of(term.curve), list[Proposal]()
        constant = may_hold_a_constant(structure, term)
        passive = self.settings.priors.dissipative and term.argument == "v"
        # A nonlinear law pays for being picked from among a chain's links.
        placing = 2 * np.log(2 * structure.sensors - 1) * (structure.dynamics.layout == "masses")
        for law in (law for law in CURVE_LAWS if law.name in names or not names):
            if constant if law.name == "offset" else law.form == term.form:
                law = law._replace(rarity=law.rarity + placing * (law.rarity > LINEAR))
                found += of_curve_law(law, term, span, 0.0, passive, False, tag)
        for number, own in enumerate(self.settings.own_terms, start=1):
            if _is_named(term, [own.curve]) and (own.name or own.formula) in (
                names or [own.name or own.formula]
            ):
                found += of_own_term(own, number, term, passive, tag)
        return [each for each in found if obeys(each, term, span, self.parity(term), 0.0, passive)]

    def plain_laws(self, structure: Structure) -> list[Proposal]:
        """The commoner laws that have no inner parameter. They show where a rig is nonlinear."""
        names = [law.name for law in CURVE_LAWS if not law.inner and law.rarity < RARE]
        names += [each.name or each.formula for each in self.settings.own_terms]
        return [each for term in structure.terms for each in self.laws(structure, term, names)]

    def with_laws(
        self, structure: Structure, weights: Mapping[str, Mapping[str, float]]
    ) -> Structure:
        """From each curve's name to those of its laws, with weights. A known curve has none."""
        structure = replace(structure, wishes=self.settings.wishes)
        for curve, laws in weights.items():
            for shape, *_ in self.laws(structure, structure.term(curve), laws):
                weight = shape.parameters[0]
                values = {weight.name: weight.clipped(laws[shape.name])}
                structure = structure.with_part(shape).with_values(values)
            if (known := self.settings.priors.known.get(curve)) and not structure.parts_of(
                structure.term(curve)
            ):
                structure = structure.with_part(known_shape(curve, known))
        return structure

    def memory(self, estimate: Estimate) -> list[Proposal]:
        """The laws of memory that the settings allow, on every link."""
        asked = self.settings.memory_sought
        return [] if asked == "none" else memory_proposals(estimate, asked, _forces(estimate))


def _is_named(term: Term, names: Collection[str]) -> bool:
    return term.curve in names or ("damping" if term.argument == "v" else "restoring") in names


def _forces(estimate: Estimate) -> dict[Link, float]:
    """For each link, the RMS inertial force at its first end."""
    structure, equation = estimate.structure, trajectories_of(estimate)[0].compiled.equation
    dynamics, motion, found = structure.dynamics, motion_of(estimate), {}
    for link in memory_links(structure):
        rate, sides = dynamics.highest_rates[link.coordinate], dynamics.sides[link.coordinate]
        mass = affine_parts(dynamics.expanded(minus(*sides)), [rate])[rate]
        swing = structure.extents[link].maxima["v_max"] * structure.frequency
        found[link] = float(np.nanmean(np.abs(equation.value(mass, motion)))) * swing or 1.0
    return found


def may_hold_a_constant(structure: Structure, term: Term) -> bool:
    """A rig's coordinates are measured from rest. Otherwise one term of an equation holds it."""
    dynamics = structure.dynamics
    if dynamics.layout != "equations":
        return False
    unknowns = dynamics.numbers.keys() - structure.known.keys()
    for sides in dynamics.sides:
        terms = [bare(each) for side in sides for _, each in summands(dynamics.expanded(side))]
        alone = [called(each) for each in terms if called(each) in dynamics.curves]
        alone.sort(key=lambda curve: structure.term(curve).argument == "v")
        constants = ({*variables_in(each)} for each in terms if not any(curves_in(each)))
        held = any(names & unknowns and names <= dynamics.numbers.keys() for names in constants)
        if term.curve in (alone if held else alone[1:]):
            return False
    return True


def optional_numbers(estimate: Estimate, dictionary: Dictionary) -> list[Proposal]:
    """Numbers that are 0 unless a search adds them: gains, zeros, couplings, a machine's terms."""

    def part(name: str, group: str, rarity: float, stride: float = np.inf) -> Proposal:
        weight = Parameter(name, 0.0 if name in dictionary.positive else -np.inf, stride=stride)
        return Proposal(
            Shape(name, group, _WEIGHT, (weight,), {}, lambda _: (), rarity), {name: 1.0}
        )

    structure, channels = estimate.structure, shooting(estimate).experiments[0].channels
    dynamics, fitted = structure.dynamics, {"", *(each.name for each in structure.numbers)}
    found = [
        part(p.number, SENSORS, COMMON, 0.3) for p in structure.pickups if p.number not in fitted
    ]
    if dictionary.optional or structure.rarity:
        found += [part(name, OF_A_MACHINE, each) for name, each in dictionary.optional.items()]
    elif dynamics.layout == "equations":
        places = (n for n, each in enumerate(channels) if each.has_origin and not each.imposed)
        found += [part(zero_name(n), SENSORS, USUAL) for n in places]
    elif dynamics.layout == "modes":
        names = (name for name in dynamics.numbers if name.startswith(COUPLING))
        found += [part(name, name.partition("_")[0], COMMON) for name in names]
    return found


def is_nonlinear(shape: Shape, structure: Structure) -> bool:
    return (
        shape.curve in structure.dynamics.curves and shape.rarity > LINEAR and not shape.permanent
    )


def without_unused(structure: Structure, kept: Collection[str]) -> Structure:
    """A rig's equations, less each coupling and each curve that has no part and is not `kept`."""
    dynamics = structure.dynamics
    used = {*kept, *(part.curve for part in structure.parts), *structure.index}
    names = [*dynamics.curves, *(name for name in dynamics.numbers if COUPLING in name)]
    unused = "|".join(name for name in names if name not in used)
    if dynamics.layout == "equations" or not unused:
        return structure
    pattern = re.compile(rf" [+-] (?:{unused})(?:\([^)]*\)|(?:\*[\w']+)+)")
    texts = tuple(pattern.sub("", text) for text in dynamics.texts)
    dynamics = dynamics_of(texts, layout=dynamics.layout)
    terms = tuple(term for term in structure.terms if term.curve in dynamics.curves)
    return replace(structure, dynamics=dynamics, terms=terms)
