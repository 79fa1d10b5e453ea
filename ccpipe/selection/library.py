"""The dictionary's laws, the user's terms and the priors, as parts for one problem."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.parts import CENTRE, Parameter, Shape, Values
from ccpipe.estimation.spline_basis import SplineBasis
from ccpipe.estimation.structure import MASS, Proposal, Structure
from ccpipe.model.curve import Range
from ccpipe.model.family import Term
from ccpipe.model.formula import Formula
from ccpipe.regression.problem import Problem
from ccpipe.selection import dictionary
from ccpipe.selection.dictionary import JUMP_WIDTH, Entry, Inner
from ccpipe.selection.settings import LawSettings, OwnTerm, SplineSettings

LINES = ("viscous", "linear_damping", "spring")
"""What a spline's basis leaves out."""
STEPS = ("offset", "coulomb", "tanh_friction", "coulomb_by_direction")
FEATURES = 4
OWN_GUESSES = 40


@dataclass(frozen=True)
class Library:
    problem: Problem
    settings: LawSettings | SplineSettings

    @cached_property
    def first_structure(self) -> Structure:
        """The linear oscillator, with each weight at zero."""
        problem, samples = self.problem, self.problem.samples
        mass = problem.mass or float(np.std(samples.force)) / (rms(samples.a) or 1.0)
        bounds = (mass, mass) if problem.mass else (1e-6 * mass, np.inf)
        known = [
            Shape("known", curve, formula, (), {}, lambda values: [0.0], permanent=True)
            for curve, formula in problem.priors.known.items()
        ]
        linear = [proposal for proposal in self.proposals if proposal.shape.name in self._lines]
        values = {name: value for proposal in linear for name, value in proposal.values.items()}
        return Structure(
            problem.family,
            Range.of(samples.x),
            Range.of(samples.v),
            Parameter(MASS, *bounds),
            parts=(*known, *(proposal.shape for proposal in linear)),
            values=values | {proposal.shape.names[0]: 0.0 for proposal in linear} | {MASS: mass},
        )

    @property
    def _lines(self) -> tuple[str, ...]:
        return ("viscous", "spring") if isinstance(self.settings, LawSettings) else LINES

    @cached_property
    def rough_proposals(self) -> list[Proposal]:
        """Those to start with. Smoothed derivatives would favour any friction that is rounded,
        and kinks would take the place of a spline's bends.
        """
        spline = isinstance(self.settings, SplineSettings)
        return [
            p
            for p in self.proposals
            if not p.shape.bends or (not spline and p.shape.curve == "restoring")
        ]

    @cached_property
    def proposals(self) -> list[Proposal]:
        """Every part that the priors allow, at each guess of its inner parameters."""
        proposals = []
        for term in self.problem.terms:
            found = [
                proposal
                for item in self._entries(term)
                for proposal in self._proposals(term, *item)
            ]
            if isinstance(self.settings, LawSettings):
                found += [
                    p for each in self.settings.terms for p in self._own_proposals(term, each)
                ]
            proposals += [proposal for proposal in found if self._allowed(term, proposal)]
        return proposals

    def bases(self, structure: Structure, intervals: int) -> list[SplineBasis]:
        """An odd and an even one for each curve, so that the data can find it symmetric."""
        bases, priors = [], self.problem.priors
        for term in self.problem.terms:
            span, parity = structure.span(term), priors.parity(term)
            centre = structure.values.get(CENTRE, 0.0) if term.argument == "x" else 0.0
            if parity:
                centre = priors.centre_of(term)
            elif abs(centre - span.middle) > span.width / 4:
                centre = span.middle
            anchor = 0.0 if term.argument == "v" else None
            bases += [
                SplineBasis(term.curve, span.symmetric_about(centre), intervals, each, anchor)
                for each in ([parity] if parity else [-1, 1])
            ]
        return bases

    def _entries(self, term: Term) -> Iterator[tuple[str, Entry]]:
        laws: Mapping[str, Entry] = dictionary.RESTORING
        if term.curve == "damping":
            laws = dictionary.OF_VELOCITY if term.argument == "v" else dictionary.OF_POSITION
        if isinstance(self.settings, LawSettings):
            yield from laws.items()
        else:
            yield from ((name, laws[name]) for name in (*LINES, *STEPS) if name in laws)
            yield from dictionary.features(term.curve[0], FEATURES).items()

    @cached_property
    def _fixed_centre(self) -> float | None:
        """Symmetry fixes the centre, and so does a record in which x has no origin of its own."""
        priors = self.problem.priors
        if any(priors.parity(term) for term in self.problem.terms if term.argument == "x"):
            return priors.centre
        return None if self.problem.has_origin else 0.0

    def _proposals(self, term: Term, name: str, entry: Entry) -> Iterator[Proposal]:
        span = Range.of(self.problem.argument(term))
        fixed = 0.0 if term.argument == "v" else self._fixed_centre
        reach = span.width / 2 if fixed is None else span.symmetric_about(fixed).width / 2
        reference, ramp = f"{term.argument}_ref", f"{term.argument}_ramp"
        z = term.argument if fixed == 0 else f"(x - {CENTRE})"
        shape = entry.formula.format(z=z, u=term.argument, r=reference, w=ramp)
        text = entry.weight if shape == "1" else f"{entry.weight} * {shape}"
        text = text.replace(f"({z})", z) if fixed != 0 else text

        inner = {key: _scaled(key, each, span, reach) for key, each in entry.inner.items()}
        offered = {reference: reach, ramp: JUMP_WIDTH * span.width, CENTRE: fixed}
        constants = {k: v for k, v in offered.items() if k in text and v is not None}
        if CENTRE in text and fixed is None:
            inner[CENTRE] = Parameter(CENTRE, *span.widened(1.0), span.width / 2), [span.middle]
        one_way = entry.positive or self.problem.priors.dissipates(term)
        weight = Parameter(entry.weight, 0.0 if one_way else -np.inf)

        def knots(values: Values) -> Iterator[float]:
            centre = values.get(CENTRE, span.middle) if fixed is None else fixed
            if entry.kinked:
                yield centre
            for key, each in entry.inner.items():
                if each.kind == "place":
                    half = constants.get(ramp, 0.0)
                    yield from (values[key] - half, values[key] + half)
                elif each.kind == "distance":
                    yield from (centre - values[key], centre + values[key])
                elif each.kind == "width":
                    steps = values[key] * 2.0 ** np.arange(5)
                    yield from centre + np.outer([-1, 1], steps[steps < reach]).ravel()

        parameters = (weight, *(parameter for parameter, _ in inner.values()))
        formula = Formula(text, term.argument, (entry.weight, *inner, *constants))
        kept = isinstance(self.settings, SplineSettings) and name in LINES
        part = Shape(name, term.curve, formula, parameters, constants, knots, entry.rarity, kept)
        for guess in product(*(guesses for _, guesses in inner.values())):
            yield Proposal(part, dict(zip(part.names, (1.0, *guess), strict=True)))

    def _own_proposals(self, term: Term, own: OwnTerm) -> Iterator[Proposal]:
        assert isinstance(self.settings, LawSettings)
        if (own.curve, own.variable) != (term.curve, term.argument):
            return
        number = self.settings.terms.index(own) + 1
        # A name that the dictionary uses too gets the term's number.
        names = {k: f"{k}_{number}" if k in _NAMES else k for k in own.parameters}
        renamed = re.sub(r"(?<![\w.])\w+", lambda word: names.get(word[0], word[0]), own.formula)
        given = {names[k]: v for k, v in own.parameters.items()}
        ranges = {k: v for k, v in given.items() if isinstance(v, tuple)}
        constants = {k: v for k, v in given.items() if not isinstance(v, tuple)}
        count = int(np.clip(OWN_GUESSES ** (1 / max(len(ranges), 1)), 2, 12))
        inner = [Parameter(k, low, high, (high - low) / count) for k, (low, high) in ranges.items()]
        weight = Parameter(f"own{number}", 0 if self.problem.priors.dissipates(term) else -np.inf)
        text = f"{weight.name} * ({renamed})"
        formula = Formula(text, term.argument, (weight.name, *given))
        name = own.name or own.formula
        part = Shape(name, term.curve, formula, (weight, *inner), constants, lambda values: [0.0])
        for guess in product(*(p.low + p.stride * np.arange(0.5, count) for p in inner)):
            yield Proposal(part, dict(zip(part.names, (1.0, *guess), strict=True)))

    def _allowed(self, term: Term, proposal: Proposal) -> bool:
        priors, shape = self.problem.priors, proposal.shape
        if not (priors.parity(term) or priors.dissipates(term)):
            return True
        centre = priors.centre_of(term)
        z = Range.of(self.problem.argument(term)).symmetric_about(centre).widened(2).grid(200)
        # A nudge to each inner parameter, since a guess may be symmetric by chance.
        nudged = {
            p.name: p.moved(proposal.values[p.name], p.stride / 7) for p in shape.parameters[1:]
        }
        values = shape.value(z, {**proposal.values, **nudged})
        if priors.dissipates(term) and (values * (z if term.argument == "v" else 1) < 0).any():
            return False
        mirrored = priors.parity(term) * values[::-1] if priors.parity(term) else values
        return bool(np.abs(values - mirrored).max() <= 1e-6 * np.abs(values).max())


def _scaled(
    name: str, inner: Inner, span: Range, reach: float
) -> tuple[Parameter, Sequence[float]]:
    """An inner parameter and its guesses, in the record's units."""
    zero, unit = {"number": (0.0, 1.0), "place": (span.low, span.width)}.get(inner.kind, (0, reach))
    logarithmic = inner.kind == "width"
    stride = inner.stride * (1 if logarithmic else unit)
    low, high, *guesses = (zero + unit * share for share in (inner.low, inner.high, *inner.guesses))
    return Parameter(name, low, high, stride, logarithmic), guesses


_NAMES = {CENTRE, "x_ref", "v_ref"} | {
    name
    for laws in (dictionary.OF_VELOCITY, dictionary.OF_POSITION, dictionary.RESTORING)
    for entry in laws.values()
    for name in (entry.weight, *entry.inner)
}
