"""Splines in place of the laws of a coupled structure."""

from dataclasses import replace

from ccpipe.estimation.coupled.objective import coupled
from ccpipe.estimation.spline_basis import SplineBasis
from ccpipe.least_squares import least_squares
from ccpipe.model.element import LINES
from ccpipe.selection.coupled.parts import is_nonlinear, with_laws
from ccpipe.selection.score import Scored, settle

POINTS = 400
JUMPS = ("coulomb",)


def with_splines(law: Scored, intervals: int) -> Scored:
    """For each of the user's curves, or each that is nonlinear. A jump stays what it is."""
    old = structure = coupled(law.estimate)
    bent = {shape.curve for shape in old.shapes if is_nonlinear(shape, old)}
    for term in (t for t in old.terms if t.curve in bent or old.layout == "equations"):
        own = [shape for shape in old.shapes if shape.curve == term.curve]
        structure = structure.without([shape for shape in own if shape.name not in JUMPS])
        structure = with_laws(structure, {term.curve: dict.fromkeys((*LINES, "offset"), 0.0)})
        span = old.span(term)
        span = span.symmetric_about(0.0) if abs(span.middle) < span.width / 4 else span
        constant = any(part.name == "offset" for part in structure.parts_of(term))
        bases = [
            SplineBasis(term.curve, span, intervals, p, None if constant else 0.0) for p in (-1, 1)
        ]
        zeros = {each.name: 0.0 for basis in bases for each in basis.parameters}
        structure = replace(structure, parts=(*structure.parts, *bases)).with_values(zeros)

        z = span.grid(POINTS)
        miss = old.curve(term, z) - structure.curve(term, z)
        structure = structure.moved(least_squares(structure.derivatives(term, z).T, miss))
    if structure is old:
        return law
    return settle(law.estimate.objective.attempt(structure, law.estimate.starts), law.noise.samples)
