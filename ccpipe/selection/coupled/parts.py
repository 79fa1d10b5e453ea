"""The parts that a coupled structure may get, and changes of what it has room for."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.coupled.objective import coupled, motion_of
from ccpipe.estimation.coupled.structure import Coupled, optional_number
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import Shape
from ccpipe.estimation.structure import Proposal
from ccpipe.model.curve import Extent, Range
from ccpipe.model.dynamics import Dynamics, dynamics_of
from ccpipe.model.element import COMMON, COUPLING, LINEAR, RARE, USUAL
from ccpipe.model.elements import CURVE_LAWS
from ccpipe.model.equation import signal_at
from ccpipe.model.terms import BASE, Link, Term
from ccpipe.selection.proposals import of_curve_law

SENSORS = "the sensors"


def laws_for(structure: Coupled, term: Term, names: Collection[str] = ()) -> Iterator[Proposal]:
    """Every law, or those that are named, at each guess of its form."""
    span, constant = structure.span(term), may_hold_a_constant(structure, term)
    # A nonlinear law pays for being picked from among a chain's links.
    placing = 2 * np.log(2 * len(structure.motions) - 1) * (structure.layout == "masses")
    for law in CURVE_LAWS:
        named = law.name in names or not names
        law = law._replace(rarity=law.rarity + placing * (law.rarity > LINEAR))
        if named and (law.form == term.form, constant)[law.name == "offset"]:
            yield from of_curve_law(law, term, span, 0.0, False, False, tag=tag_of(term))


def tag_of(term: Term) -> str:
    return f"_{term.curve}"


def may_hold_a_constant(structure: Coupled, term: Term) -> bool:
    """A rig's coordinates are measured from rest. Otherwise one term of a rate holds it."""
    if structure.layout != "equations":
        return False
    for rate in structure.dynamics.rates.values():
        bare = [s.operands[0].curve for s in rate.summands if len(s.operands) == 1]
        bare = sorted(filter(None, bare), key=lambda curve: structure.term(curve).argument == "v")
        unknown = structure.dynamics.numbers.keys() - structure.dynamics.known.keys()
        held = any(not s.operands and unknown & {*s.weight.parameters} for s in rate.summands)
        if term.curve in (bare if held else bare[1:]):
            return False
    return True


def plain_laws(structure: Coupled) -> list[Proposal]:
    """The commoner laws that have no inner parameter. They show where a rig is nonlinear."""
    names = [law.name for law in CURVE_LAWS if not law.inner and law.rarity < RARE]
    return [each for term in structure.terms for each in laws_for(structure, term, names)]


def optional_numbers(structure: Coupled) -> list[Proposal]:
    dynamics, fitted = structure.dynamics, {each.name for each in structure.numbers}
    gains = (each.number for each in structure.pickups if each.number and each.number not in fitted)
    parts = [optional_number(name, SENSORS, COMMON, 0.3) for name in gains]
    if structure.layout == "equations":
        places = (n for n, motion in enumerate(structure.motions) if motion == "x")
        parts += [optional_number(f"zero {n}", SENSORS, USUAL) for n in places]
    elif structure.layout == "modes":
        names = (name for name in dynamics.numbers if name.startswith(COUPLING))
        parts += [optional_number(name, name.partition("_")[0], COMMON) for name in names]
    return [Proposal(part, {part.name: 1.0}) for part in parts]


def is_nonlinear(shape: Shape, structure: Coupled) -> bool:
    return shape.curve in structure.dynamics.curves and shape.rarity > LINEAR


def with_laws(structure: Coupled, weights: Mapping[str, Mapping[str, float]]) -> Coupled:
    """From each curve's name to those of its laws, and their weights."""
    for curve, laws in weights.items():
        for shape, *_ in laws_for(structure, structure.term(curve), laws):
            structure = structure.with_part(shape).with_values({shape.names[0]: laws[shape.name]})
    return structure


def without_unused(structure: Coupled, kept: Collection[str]) -> Coupled:
    """A rig's equations, less each coupling and each curve that has no part and is not `kept`."""
    used = {*kept, *(part.curve for part in structure.parts), *structure.index}
    names = [*structure.dynamics.curves, *(n for n in structure.dynamics.numbers if COUPLING in n)]
    unused = "|".join(name for name in names if name not in used)
    if structure.layout == "equations" or not unused:
        return structure
    pattern = re.compile(rf" [+-] (?:{unused})(?:\([^)]*\)|(?:\*[\w']+)+)")
    dynamics = dynamics_of(tuple(pattern.sub("", text) for text in structure.dynamics.texts))
    terms = tuple(term for term in structure.terms if term.curve in dynamics.curves)
    return replace(structure, dynamics=dynamics, terms=terms)


def extents_of(
    dynamics: Dynamics, terms: Collection[Term], motion: Mapping[str, Array]
) -> dict[Link, Extent]:
    spans = {}
    for term in terms:
        arguments = [signal_at(signal, motion) for signal in dynamics.curves[term.curve]]
        spans[term.link, term.argument] = span_of(np.concatenate(arguments))
    links = dict.fromkeys([BASE, *(term.link for term in terms)])
    unit = Range(-1.0, 1.0)
    return {link: Extent(*(spans.get((link, each), unit) for each in ("x", "v"))) for link in links}


def span_of(values: Array) -> Range:
    """Something that stays still is given room all the same."""
    finite = values[np.isfinite(values)]
    span = Range.of(finite) if finite.size else Range(0.0, 0.0)
    return span if span.width > 1e-12 * abs(span.middle) else Range(span.low - 1, span.high + 1)


def with_ranges(estimate: Estimate) -> Estimate:
    """With the ranges that its own runs cover."""
    structure, motion = coupled(estimate), motion_of(estimate)
    ranges = {name: span_of(values) for name, values in motion.items()}
    extents = extents_of(structure.dynamics, structure.terms, motion)
    structure = replace(structure, ranges=ranges, extents=extents)
    return estimate.objective.attempt(structure, estimate.starts)


def guessed_motion(spans: Mapping[str, Range]) -> dict[str, Array]:
    """A stand-in for the runs, before there are any: each state fills its range independently."""
    rng = np.random.default_rng(0)
    return {name: rng.permutation(span.grid(200)) for name, span in spans.items()}
