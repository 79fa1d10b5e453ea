"""What every method is given: samples of the motion, and a family's terms to fit to them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.element import KNOWN
from ccpipe.model.law import Law
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.system import Drive
from ccpipe.model.terms import CurveName, Family, Term
from ccpipe.model.wishes import NO_WISHES, Wishes
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.regression.known import guessed_numbers
from ccpipe.regression.priors import Priors

NO_PRIORS = Priors()


class NegativeMassError(InputError):
    """The curves balance the force only with a mass that is not positive."""


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the curves, and the mass if it is None, that minimise Σ (m·a + terms − force)²."""

    samples: Samples
    family: Family
    mass: float | None
    gauge: CurveName = "damping"
    priors: Priors = NO_PRIORS
    records: Sequence[Record] = ()
    """As measured, for the methods that simulate them."""
    derived: Sequence[Record] = ()
    """Each of those with its derivatives filled in."""
    wishes: Wishes = NO_WISHES

    def __post_init__(self) -> None:
        if not len(self.samples) or np.ptp(self.samples.x) == 0 or np.ptp(self.samples.v) == 0:
            raise InputError("The position or the velocity is constant. Check their columns.")
        if self.mass is None and self.samples.hides_mass:
            object.__setattr__(self, "mass", 1.0)
        self.priors.check(self.family)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """The ones to be found."""
        return tuple(term for term in self.family.terms if term.curve not in self.priors.known)

    @property
    def drive(self) -> Drive:
        if any(record.imposed for record in self.records):
            return "imposed"
        return "force" if self.samples.base is None else "base"

    @property
    def has_origin(self) -> bool:
        return not self.records or any(record.has_origin for record in self.records)

    @cached_property
    def force(self) -> Array:
        """The force less the known curve's part."""
        known = (
            law(self.argument(term)) * self.factor(term) for term, law in self._known_laws.items()
        )
        return self.samples.force - sum(known)

    @cached_property
    def known_numbers(self) -> dict[str, float]:
        """A guess of each unknown number in the curves that are known."""
        formulas = {self.family.term(name): each for name, each in self.priors.known.items()}
        return guessed_numbers(formulas, self.terms, self.samples, self.mass, self.wishes.bounds)

    @cached_property
    def _known_laws(self) -> dict[Term, Law]:
        laws = {}
        for curve, formula in self.priors.known.items():
            term = self.family.term(curve)
            span = Range.of(z := self.argument(term))
            knots = (*span, 0.0) if span.low < 0 < span.high else tuple(span)
            numbers = {name: self.known_numbers[name] for name in formula.parameters}
            laws[term] = Law(formula.text, term.argument, numbers, knots, terms=(KNOWN,))
            if not np.isfinite(laws[term](z)).all():
                raise InputError(f"The known {curve} curve has no value somewhere in the record.")
        return laws

    def argument(self, term: Term) -> Array:
        return self.samples.argument(term)

    def factor(self, term: Term) -> Array:
        return self.samples.factor(term)

    def scaling(self, term: Term) -> tuple[float, float]:
        """The middle and the half-width of the range of a term's argument."""
        span = Range.of(self.argument(term))
        if self.priors.parity(term):
            centre = self.priors.centre_of(term)
            return centre, span.symmetric_about(centre).width / 2
        return span.middle, span.width / 2

    def mass_or(self, estimate: float) -> float:
        return estimate if self.mass is None else self.mass

    def less(self, force: Array) -> Problem:
        """The problem that remains once a part of the force is explained."""
        return replace(self, samples=replace(self.samples, force=self.samples.force - force))

    def model(self, method: str, mass: float, curves: Sequence[Piecewise | Law]) -> Model:
        """The model with these curves, one for each term to be found."""
        if not (mass > 0 or (mass == 0 and self.drive == "imposed")):
            raise NegativeMassError(
                f"The estimated mass is {mass:.3g}, which is not positive. If the force has the "
                "opposite sign, give --force-scale -1; otherwise give the mass with --mass."
            )
        found = dict(zip(self.terms, curves, strict=True)) | self._known_laws
        named = {term.curve: Curve(curve) for term, curve in found.items()}
        model = Model.of_family(
            self.family.name,
            float(mass),
            named["damping"],
            named["restoring"],
            Extent.of(self.samples.x, self.samples.v),
            drive=self.drive,
            method=method,
            units={name: unit for r in self.records[::-1] for name, unit in r.units.items()},
        )
        if not self.priors.fix_constant:
            return model.in_gauge(self.gauge)
        if not (self.priors.odd or self.priors.known):
            model = model.in_gauge("damping")
        if self.priors.dissipative and isinstance(damping := model.damping.fitted, Piecewise):
            forward = damping.with_sign(1)
            if self.family.term("damping").argument == "v":
                forward = Piecewise.spliced([damping.with_sign(-1), forward], [0.0])
            model = model.with_curves({"damping": Curve(forward)})
        return replace(model, gauge=None)
