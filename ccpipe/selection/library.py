"""The parts that a search may use: the laws, the user's terms, and what the priors allow."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.instruments.part import Setup
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import CENTRE, Parameter, Shape
from ccpipe.estimation.spline_basis import SplineBasis
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.estimation.wishes import is_forbidden
from ccpipe.model.curve import Extent, Range
from ccpipe.model.element import CurveLaw
from ccpipe.model.elements import CURVE_LAWS
from ccpipe.model.model import Model
from ccpipe.model.rigs import MASS
from ccpipe.model.terms import GROUND, GROUND_TERMS, Link, Term, mixed_term
from ccpipe.records.record import Record
from ccpipe.regression.problem import Problem
from ccpipe.selection.instrument_settings import InstrumentChoice
from ccpipe.selection.instruments import is_sprung, with_instruments
from ccpipe.selection.method_settings import LawSettings, SplineSettings
from ccpipe.selection.proposals import features, known_shape, obeys, of_curve_law, of_own_term
from ccpipe.selection.settings import Reach

STRAIGHT = ("viscous", "linear_damping", "spring")
"""What a spline's basis leaves out."""
TWO_CURVES = Reach()
STEPS = ("offset", "coulomb", "tanh_friction", "coulomb_by_direction")


@dataclass(frozen=True)
class Library:
    problem: Problem
    settings: LawSettings | SplineSettings
    reach: Reach = TWO_CURVES
    instruments: InstrumentChoice = "ideal"
    start: Model | None = None
    """An earlier model to search on from."""

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The family's; damping against the ground, if the base moves; then any further curves."""
        problem, (ground_damping, ground_spring) = self.problem, GROUND_TERMS
        shaken = problem.drive == "base" and np.ptp(problem.samples.across(GROUND)[1]) > 0
        offered = {
            ground_damping: shaken,
            # A spring to the ground needs the base's true position.
            ground_spring: shaken and problem.has_origin and self.reach.curves,
            problem.family.other_damping: self.reach.curves and not problem.priors.settle_damping,
        }
        further = (term for term, wanted in offered.items() if wanted)
        return (*problem.family.terms, *further, *self._mixed.values())

    @cached_property
    def _mixed(self) -> dict[int, Term]:
        """By the number of each of the user's terms that is in both x and v, its curve."""
        own = enumerate(getattr(self.settings, "terms", ()), start=1)
        return {n: mixed_term(n, each.factors[1]) for n, each in own if each.is_mixed}

    @cached_property
    def extents(self) -> dict[Link, Extent]:
        return {
            term.link: Extent.of(*self.problem.samples.across(term.link)) for term in self.terms
        }

    @cached_property
    def first_structure(self) -> Structure:
        """The linear oscillator, with each weight at zero."""
        problem, samples = self.problem, self.problem.samples
        mass = problem.mass or float(np.std(samples.force)) / (rms(samples.a) or 1.0)
        inertia = Parameter(MASS, mass, mass) if problem.mass else Parameter(MASS, 1e-6 * mass)
        if problem.drive == "imposed" and not problem.mass:
            mass, inertia = 0.0, Parameter(MASS, 0.0, usual=0.0)
        known = [known_shape(*pair, problem.known_numbers) for pair in problem.priors.known.items()]
        linear = [
            proposal
            for proposal in self.proposals
            if proposal.shape.name in self._lines
            and proposal.shape.curve in ("damping", "restoring")
            and not is_forbidden(proposal.shape, problem.wishes)
        ]
        values = {name: value for proposal in linear for name, value in proposal.values.items()}
        values |= problem.known_numbers
        return Structure(
            self.terms,
            self.extents,
            problem.drive,
            (inertia,),
            freed=frozenset([MASS]),
            parts=(*known, *(shape for shape, *_ in linear if isinstance(shape, Shape))),
            values=values | {proposal.shape.names[0]: 0.0 for proposal in linear} | {MASS: mass},
            wishes=problem.wishes,
        )

    @cached_property
    def sprung(self) -> bool:
        return is_sprung(self.problem.records, self.problem.samples, self.problem.mass)

    def of_records(self, records: Sequence[Record]) -> "Library":
        """For stretches of the same records."""
        return replace(self, problem=replace(self.problem, records=records))

    def instrumented(self, structure: Structure) -> Structure:
        """Ready to be fitted by simulation."""
        samples = self.problem.samples
        setup = Setup.of(self.problem.records, 2 * np.pi * np.std(samples.x) / np.std(samples.v))
        return with_instruments(
            structure, self.instruments, [replace(setup, sprung=self.sprung)], self.problem.records
        )

    @cached_property
    def force_scale(self) -> float:
        samples = self.problem.samples
        return max(rms(samples.force), self.first_structure.values[MASS] * rms(samples.a))

    @property
    def _lines(self) -> tuple[str, ...]:
        return ("viscous", "spring") if isinstance(self.settings, LawSettings) else STRAIGHT

    @cached_property
    def rough_proposals(self) -> list[Proposal]:
        """Candidate terms for the initial fit. Smoothed derivatives would favour any friction that
        is rounded, and kinks would take the place of a spline's bends.
        """
        spline = isinstance(self.settings, SplineSettings)
        return [
            p
            for p in self.proposals
            if not p.shape.bends or (not spline and p.shape.curve == "restoring")
        ]

    @cached_property
    def proposals(self) -> list[Proposal]:
        """Every part without memory that the priors allow, at each guess of its form."""
        proposals = []
        for term in (*self.problem.terms, *self.terms[2:]):
            found = [each for law in self._laws(term) for each in self._of_law(term, law)]
            if isinstance(self.settings, LawSettings) and term in self.problem.terms:
                for number, own in enumerate(self.settings.terms, start=1):
                    passive = self.problem.priors.dissipates(term)
                    if own.curve == term.curve and not own.is_mixed:
                        found += of_own_term(own, number, term, passive)
            proposals += [proposal for proposal in found if self._allowed(term, proposal)]
        for number, term in self._mixed.items():
            assert isinstance(self.settings, LawSettings)
            proposals += of_own_term(self.settings.terms[number - 1], number, term, one_way=False)
        # The name of a number in a known curve cannot be that of a law's too.
        taken = self.problem.known_numbers.keys()
        return [each for each in proposals if taken.isdisjoint(each.shape.names[:1])]

    def offers(self, estimate: Estimate) -> list[Proposal]:
        """The same, as a search asks for them. They do not depend on its estimate."""
        return self.proposals

    def _of_law(self, term: Term, law: CurveLaw) -> Iterator[Proposal]:
        return of_curve_law(
            law,
            term,
            span=Range.of(self.problem.argument(term)),
            centre=0.0 if term.argument == "v" else self._fixed_centre,
            # Or two dampers, to the base and the ground, could cancel while the base is slow.
            one_way=self.problem.priors.dissipates(term) or term == GROUND_TERMS[0],
            permanent=self._is_spline(term) and law.name in STRAIGHT,
        )

    def _is_spline(self, term: Term) -> bool:
        return isinstance(self.settings, SplineSettings) and term in self.problem.terms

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

    def _laws(self, term: Term) -> list[CurveLaw]:
        laws = [law for law in CURVE_LAWS if law.form == term.form]
        if self._is_spline(term):
            return [law for law in laws if law.name in (*STRAIGHT, *STEPS)] + features(term)
        if term.link == GROUND:  # A constant load is the same against either.
            return [law for law in laws if law.name != "offset"]
        # Viscous damping is in both families.
        return [law for law in laws if term in self.problem.terms or law.name != "viscous"]

    @cached_property
    def _fixed_centre(self) -> float | None:
        """Symmetry fixes the centre, and so does a record in which x has no origin of its own."""
        priors = self.problem.priors
        if any(priors.parity(term) for term in self.problem.terms if term.argument == "x"):
            return priors.centre
        return None if self.problem.has_origin else 0.0

    def _allowed(self, term: Term, proposal: Proposal) -> bool:
        priors, span = self.problem.priors, self.extents[term.link][term.argument == "v"]
        symmetry = priors.parity(term), priors.centre_of(term)
        return obeys(proposal, term, span, *symmetry, priors.dissipates(term))
