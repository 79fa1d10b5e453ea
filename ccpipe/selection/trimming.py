"""The last fit weighs what short runs know against what long ones do.

Unmeasured forces add up along a run, and a fit to long runs alone would bend the curves to undo
them. Yet a model is there to make long runs. So a fit that trusts each run only briefly becomes a
prior, and long runs trim what it leaves open.
"""

from dataclasses import replace

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.curve_slopes import MATCHED, curve_slopes
from ccpipe.estimation.descent import descend
from ccpipe.estimation.envelope import weighted_by_swing
from ccpipe.estimation.following import fit_starts
from ccpipe.estimation.horizon import GROWTH, SHORTEST, first_horizon, lengthen, regain
from ccpipe.estimation.shooting import shooting, simulated
from ccpipe.estimation.structure import Anchor
from ccpipe.model.prior_odds import DISCREPANCY, DISCREPANCY_FREEDOM
from ccpipe.preparation.samples import Samples
from ccpipe.selection.colouring import with_colour
from ccpipe.selection.library import Library
from ccpipe.selection.score import Scored, polish, settle
from ccpipe.selection.starting import fit_equation


def last_fit(found: Scored, library: Library) -> Scored:
    if not found.estimate.objective.simulates:
        return found
    free = all(record.is_free for record in library.problem.records)
    if free and not (found.is_white or found.estimate.colour):
        return polish(weighted_by_swing(found.estimate))
    if not library.sprung and not found.is_white:
        priors = sorted(_short_runs(found, library.problem.samples), key=_vagueness)
    else:
        priors = [each for each in [with_colour(found)] if each.estimate.colour]
    return next(filter(None, (_trimmed(each, found) for each in priors)), found)


def _trimmed(short: Scored, long: Scored) -> Scored | None:
    """None if it then no longer follows the long runs."""
    estimate, structure = short.estimate, short.estimate.structure
    white = shooting(long.estimate).under((), long.estimate)
    white = lengthen(white) if long.estimate.colour else white
    drifting = white.objective.attempt(replace(structure, precisions={}), white.starts)
    # Each fit's cost is put on the other's scale by what its residual is worth.
    known = estimate.linear.normal()[0][:-1, :-1] * short.samples / estimate.cost
    drift = min(drifting.cost, DISCREPANCY**2 * drifting.residual.size)
    anchor = Anchor(structure.coordinates, known * drift / DISCREPANCY_FREEDOM)
    anchored = replace(drifting, structure=replace(drifting.structure, anchor=anchor))
    ends = descend(regain(anchored, white), 0.01, 12, DISCREPANCY_FREEDOM)
    if rms(ends.residual) > max(DISCREPANCY, 2 * rms(white.residual)):
        return None
    found = ends.structure
    moved = estimate.objective.attempt(structure.with_values(found.values), estimate.starts)
    # The trim serves prediction, and may not serve the truth, so the errors allow for it.
    return Scored(fit_starts(moved), (found.coordinates - structure.coordinates) / 2)


def _short_runs(long: Scored, samples: Samples) -> list[Scored]:
    """With no spring nothing is forgotten, and only runs of a small part of a swing stay true.

    They start from the equation's own fit, since long runs may have bent the curves far.
    """
    objective, motions = shooting(long.estimate), simulated(long.estimate)
    old = long.estimate.structure
    if not old.memory:
        balanced = settle(fit_equation(old, samples)).estimate.structure
        old = replace(old, precisions=balanced.precisions).with_values(balanced.values)
    first = first_horizon(objective.records, motions)
    horizons = {max(first // GROWTH**n, SHORTEST) for n in (1, 2, 3)}
    return [settle(replace(objective, horizon=n).begin(old, motions)) for n in horizons]


def _vagueness(fit: Scored) -> float:
    """The geometric mean, over the curves, of their standard errors across their ranges."""
    structure, variances = fit.estimate.structure, []
    for term in structure.terms:
        rows = curve_slopes(structure, term, structure.span(term).grid(MATCHED))
        variances.append(np.mean(np.sum(rows * (fit.noise.covariance @ rows), axis=0)))
    return float(np.exp(np.mean(np.log([each for each in variances if each > 0] or [1.0])) / 2))
