"""One structure, fitted to one run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY, first_horizon, lengthen
from ccpipe.estimation.misfit import structured
from ccpipe.estimation.normal import inverse
from ccpipe.estimation.shooting import SimulationError, finished, miss_of, shooting
from ccpipe.estimation.structure import Structure
from ccpipe.model.model import Model
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.preparation.excerpt import excerpt
from ccpipe.preparation.samples import Samples
from ccpipe.preparation.settings import DerivativeSettings
from ccpipe.records.record import Record
from ccpipe.selection.result import describing
from ccpipe.selection.score import Scored, polish
from ccpipe.selection.starting import SEARCHED, fit_equation

VAGUE = 10.0
"""The standard error of a number that a run does not show, over the number's size."""


@dataclass(frozen=True, eq=False)
class Stint:
    """A run, or a stretch of one, over which the conditions hold still."""

    records: Sequence[Record]
    conditions: dict[str, float]
    derivatives: DerivativeSettings

    @cached_property
    def derived(self) -> list[Record]:
        return [estimate_derivatives(each, self.derivatives) for each in self.records]


class Measured(NamedTuple):
    """A structure's numbers in one stint."""

    values: Array
    covariance: Array
    misfit: float
    nrmse: float


def refit(template: Structure, stint: Stint, most: int = SEARCHED) -> Scored:
    """From the template's values, or from those that balance this stint's equation."""
    records, motions = excerpt(stint.records, stint.derived, most, SEARCHED)
    objective = SimulationError.of(records, first_horizon(records, motions))
    starts = template, fit_equation(template, Samples.of(stint.derived)).structure
    begun = (descend(objective.begin(each, motions), ROUGHLY, steps=8) for each in starts)
    estimate = lengthen(min(begun, key=lambda each: each.cost))
    return polish(shooting(estimate).reweighted(estimate))


def measured(fit: Scored, template: Structure, model: Model, names: Sequence[str]) -> Measured:
    """A free decay among driven runs shows no mass, which a sandwich estimate would not say."""
    estimate, structure = fit.estimate, fit.estimate.structure
    variance = estimate.cost / estimate.residual.size * fit.noise.inflation
    sizes = [
        1.0 if p.logarithmic else abs(value) + abs(template.values.get(p.name, 0.0)) or np.inf
        for p, value in zip(structure.parameters, structure.vector, strict=True)
    ]
    information = estimate.linear.normal()[0][:-1, :-1] / variance
    covariance = inverse(information + np.diag((VAGUE * np.array(sizes)) ** -2.0), ridge=1e-15)
    values, covariance = structure.carried(describing(structure, model, names), covariance)
    miss = miss_of(estimate) if finished(estimate) else np.full(2, np.inf)
    misfit = structured(miss) if finished(estimate) else np.inf
    return Measured(np.array([*values.values()]), covariance, misfit, rms(miss))
