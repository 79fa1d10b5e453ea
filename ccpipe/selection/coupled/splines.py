"""Splines in place of the laws of a structure of several coordinates."""

from dataclasses import replace

from ccpipe.estimation.curve_slopes import curve_slopes
from ccpipe.estimation.spline_basis import SplineBasis
from ccpipe.least_squares import least_squares
from ccpipe.model.element import LINES
from ccpipe.selection.coupled.parts import Dictionary, is_nonlinear
from ccpipe.selection.method_settings import SplineSettings
from ccpipe.selection.score import Scored, settle

POINTS = 400
JUMPS = ("coulomb",)


def with_splines(law: Scored, dictionary: Dictionary) -> Scored:
    """For each of the user's curves, or each that is nonlinear. A jump stays what it is."""
    old = structure = law.estimate.structure
    intervals = getattr(dictionary.settings.method, "intervals", SplineSettings().intervals)
    bent = {shape.curve for shape in old.shapes if is_nonlinear(shape, old)}
    unknown = (term for term in old.terms if term.curve not in dictionary.settings.priors.known)
    for term in (t for t in unknown if t.curve in bent or old.dynamics.layout == "equations"):
        own = [shape for shape in old.shapes if shape.curve == term.curve]
        structure = structure.without([shape for shape in own if shape.name not in JUMPS])
        structure = dictionary.with_laws(
            structure, {term.curve: dict.fromkeys((*LINES, "offset"), 0.0)}
        )
        span, parity = old.span(term), dictionary.parity(term)
        span = span.symmetric_about(0.0) if parity or abs(span.middle) < span.width / 4 else span
        constant = any(part.name == "offset" for part in structure.parts_of(term))
        bases = [
            SplineBasis(term.curve, span, intervals, p, None if constant else 0.0)
            for p in ([parity] if parity else [-1, 1])
        ]
        zeros = {each.name: 0.0 for basis in bases for each in basis.parameters}
        structure = replace(structure, parts=(*structure.parts, *bases)).with_values(zeros)

        z = span.grid(POINTS)
        miss = old.curve(term, z) - structure.curve(term, z)
        structure = structure.moved(least_squares(curve_slopes(structure, term, z).T, miss))
    if structure is old:
        return law
    return settle(law.estimate.objective.attempt(structure, law.estimate.starts), law.samples)
