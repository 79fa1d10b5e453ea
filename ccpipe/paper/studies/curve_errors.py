"""How far a model's curves are from a known system's."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.linalg import subspace_angles

from ccpipe.arrays import Array, rms
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.model.terms import FAMILIES, Family, Term
from ccpipe.paper.systems.system import System
from ccpipe.preparation.samples import Samples

GRID = 200
SEPARATION_KNOTS = 12


def true_curve(system: System, term: Term, gauge: str | None) -> Callable[[Array], Array]:
    """The system's curve, in a model's gauge."""
    family, curve = FAMILIES[system.family], system.curve(term)
    if gauge is None or not family.shares_constant:
        return curve
    zeroed = next(each for each in family.terms if each.curve == gauge)
    offset = system.curve(zeroed)(np.zeros(1))[0] * (1 if term == zeroed else -1)
    return lambda z: curve(z) - offset


def curve_errors(model: Model, system: System, samples: Samples) -> Iterator[dict[str, Any]]:
    """A row a curve, over the training samples. A model of the other family has none."""
    for term in model.terms[:2] if model.family == system.family else ():
        z = term.argument_at(samples.x, samples.v)
        true, grid = true_curve(system, term, model.gauge), Range.of(z).grid(GRID)
        truth = true(z)
        error = np.abs(model.curve(term)(z) - truth)
        # A constant curve has no span, so its size stands in.
        span = np.ptp(truth) or np.abs(truth).max() or np.nan
        yield {
            "curve": term.curve,
            "rmse": rms(error),
            "rmse_over_range": rms(model.curve(term)(grid) - true(grid)),
            "median_over_span": np.median(error) / span,
            "separation": separation(samples, FAMILIES[system.family]),
        }


def separation(samples: Samples, family: Family) -> float:
    """How well a trajectory tells the curves apart, from 0 (not at all) to 1.

    It is the sine of the smallest angle between the forces that the one curve and the other can
    make. At 0, a change in one curve can be undone by a change in the other.
    """
    spaces = []
    for term in family.terms:
        z = term.argument_at(samples.x, samples.v)
        knots = np.quantile(z, np.linspace(0, 1, SEPARATION_KNOTS))
        hats = np.column_stack([np.interp(z, knots, row) for row in np.eye(knots.size)])
        forces = hats * term.factor_at(samples.v)[:, None]
        spaces.append(forces - forces.mean(axis=0) if family.shares_constant else forces)
    return float(np.sin(subspace_angles(*spaces).min()))
