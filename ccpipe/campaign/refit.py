"""One structure, fitted to one run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.estimation import delta_method
from ccpipe.estimation.delta_method import Description
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY, first_horizon, lengthen
from ccpipe.estimation.misfit import structured
from ccpipe.estimation.normal import inverse
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import CENTRE, Parameter
from ccpipe.estimation.shooting import SimulationError, finished, miss_of, shooting
from ccpipe.estimation.structure import Anchor, Structure
from ccpipe.model.element import LINES
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.preparation.excerpt import excerpt
from ccpipe.preparation.samples import Samples
from ccpipe.preparation.settings import DerivativeSettings
from ccpipe.records.record import Record
from ccpipe.selection.coupled.choice import begun_from
from ccpipe.selection.score import Scored, polish
from ccpipe.selection.starting import SEARCHED, fit_equation

FORM = 0.05
"""The share of its stride by which a law's inner parameter is first let differ between runs."""
VAGUE = 1e4
"""The standard error of a number that a run does not show, over the number's size."""


@dataclass(frozen=True, eq=False)
class Segment:
    """A run, or a stretch of one, over which the conditions hold still."""

    records: Sequence[Record]
    conditions: dict[str, float]
    derivatives: DerivativeSettings

    @cached_property
    def derived(self) -> list[Record]:
        return [estimate_derivatives(each, self.derivatives) for each in self.records]


class Measured(NamedTuple):
    """What one segment says of the law's numbers."""

    values: Array
    """Those at which its likelihood was linearised."""
    errors: Array
    peak: Array
    covariance: Array
    """These two describe that likelihood alone, as a normal distribution."""
    misfit: float
    nrmse: float


def refit(template: Structure, segment: Segment, most: int = SEARCHED) -> Scored:
    """From the template's values, or from those that balance this segment's equation."""
    template = replace(template, biases=(), anchor=None, instruments=(), setups=())
    lines = {*(p.name for p in template.numbers), CENTRE}
    lines |= {each.names[0] for each in template.shapes if each.name in LINES}
    if template.is_one_mass:
        estimate = _begun_by_equation(template, segment, lines, most)
    else:
        estimate = begun_from(template, segment.records)
    # A weak run would let the other numbers wander to where no linearisation holds.
    weights = {part.names[0] for part in template.selected if part.names}
    spreads = [
        np.inf if p.name in lines else _size(p, template) * (1 if p.name in weights else FORM)
        for p in template.parameters
    ]
    anchor = Anchor(template.coordinates, np.diag(np.array(spreads) ** -2.0))
    for _ in range(2):
        estimate = descend(_anchored(estimate, anchor, template), ROUGHLY, steps=5)
    estimate = _anchored(lengthen(estimate), anchor, template)
    estimate = shooting(estimate).balanced(estimate)
    return polish(shooting(estimate).reweighted(estimate))


def _begun_by_equation(
    template: Structure, segment: Segment, lines: set[str], most: int
) -> Estimate:
    records, motions = excerpt(segment.records, segment.derived, most, SEARCHED)
    objective = SimulationError.of(records, first_horizon(records, motions))
    balanced = fit_equation(template, Samples.of(segment.derived)).structure
    linear = template.with_values({n: balanced.values[n] for n in lines & {*template.index}})
    begun = [
        descend(objective.begin(each, motions), ROUGHLY, steps=2) for each in (template, linear)
    ]
    return min(begun, key=lambda each: each.cost)


def pulled(fit: Scored, describe: Description, toward: Array, spreads: Array) -> Scored:
    """With a prior on the described numbers."""
    estimate = fit.estimate
    for _ in range(2):
        structure = estimate.structure
        slopes = delta_method.slopes(structure, describe, _sizes(structure)) / spreads[:, None]
        away = (toward - np.array([*describe(structure.values).values()])) / spreads
        matrix = slopes.T @ slopes
        anchor = Anchor(structure.coordinates + inverse(matrix) @ (slopes.T @ away), matrix)
        estimate = descend(_anchored(estimate, anchor), 0.1, 15)
    return Scored(estimate)


def measured(fit: Scored, describe: Description) -> Measured:
    estimate, structure = fit.estimate, fit.estimate.structure
    own, whole = (
        estimate.linear.normal(penalised=p)[0] / _variance(estimate) for p in (False, True)
    )
    # A free decay among driven runs shows no mass, which a sandwich estimate would not say.
    vague = np.diag((VAGUE * _sizes(structure)) ** -2.0)
    alone, known = (inverse(each[:-1, :-1] + vague, ridge=1e-15) for each in (own, whole))
    values = np.array([*describe(structure.values).values()])
    slopes = delta_method.slopes(structure, describe, np.sqrt(np.diag(known)))
    miss = miss_of(estimate)
    return Measured(
        values,
        errors=np.sqrt(np.diag(slopes @ known @ slopes.T)),
        peak=values - slopes @ alone @ own[:-1, -1],
        covariance=slopes @ alone @ slopes.T,
        misfit=structured(miss) if finished(estimate) else np.inf,
        nrmse=rms(miss),
    )


def _anchored(estimate: Estimate, anchor: Anchor, template: Structure | None = None) -> Estimate:
    """The anchor is in units of χ². One on a template's parameters leaves any biases free."""
    structure = estimate.structure
    places = [structure.index[name] for name in (template or structure).index]
    coordinates, matrix = structure.coordinates.copy(), np.zeros((structure.vector.size,) * 2)
    coordinates[places] = anchor.coordinates
    matrix[np.ix_(places, places)] = anchor.matrix * _variance(estimate)
    return replace(estimate, structure=replace(structure, anchor=Anchor(coordinates, matrix)))


def _variance(estimate: Estimate) -> float:
    squares = estimate.residual @ estimate.residual + estimate.floor
    return float(squares / estimate.residual.size * Scored(estimate).noise.inflation)


def _size(parameter: Parameter, structure: Structure) -> float:
    """A weight's own, or an inner parameter's stride."""
    if np.isfinite(parameter.stride):
        return parameter.stride
    return abs(structure.values[parameter.name]) or np.inf


def _sizes(structure: Structure) -> Array:
    sizes = np.array([_size(each, structure) for each in structure.parameters])
    return np.where(np.isfinite(sizes), sizes, 1e30)
