"""The last fit weighs what short runs know against what long ones do.

Unmeasured forces add up along a run, and a fit to long runs alone would bend the curves to undo
them. Yet a model is there to make long runs. So a fit that trusts each run only briefly becomes a
prior, and long runs trim what it leaves open.
"""

from dataclasses import replace

import numpy as np

from ccpipe.estimation.descent import descend
from ccpipe.estimation.following import fit_starts
from ccpipe.estimation.horizon import GROWTH, SHORTEST, first_horizon, lengthen, regain
from ccpipe.estimation.noise import FEWEST, WHITE
from ccpipe.estimation.shooting import SimulationError, shooting, simulated
from ccpipe.estimation.structure import MATCHED, Anchor
from ccpipe.selection.colouring import with_colour
from ccpipe.selection.score import Scored, settle

MOST_DRIFT = 0.05
"""The most that long runs are taken to miss by chance."""


def last_fit(found: Scored, sprung: bool) -> Scored:
    if not isinstance(found.estimate.objective, SimulationError):
        return found
    if not sprung and found.noise.inflation > WHITE:
        return _trimmed(_surest_short_runs(found), found)
    coloured = with_colour(found)
    return _trimmed(coloured, found) if coloured.estimate.colour else found


def _trimmed(short: Scored, long: Scored) -> Scored:
    estimate, structure = short.estimate, short.estimate.structure
    white = shooting(long.estimate).under((), long.estimate)
    white = lengthen(white) if long.estimate.colour else white
    drifting = white.objective.attempt(replace(structure, precisions={}), white.starts)
    # Each fit's cost is put on the other's scale by what its residual is worth.
    known = estimate.linear.normal()[0][:-1, :-1] * short.noise.samples / estimate.cost
    drift = min(drifting.cost, MOST_DRIFT**2 * drifting.residual.size)
    anchor = Anchor(structure.coordinates, known * drift / FEWEST)
    anchored = replace(drifting, structure=replace(drifting.structure, anchor=anchor))
    found = descend(regain(anchored, white), 0.01, 12, FEWEST).structure
    moved = estimate.objective.attempt(structure.with_values(found.values), estimate.starts)
    # The trim serves prediction, and may not serve the truth, so the errors allow for it.
    return Scored(fit_starts(moved), (found.coordinates - structure.coordinates) / 2)


def _surest_short_runs(long: Scored) -> Scored:
    """With no spring nothing is forgotten, and only runs of a small part of a swing stay true."""
    objective = shooting(long.estimate)
    first = first_horizon(objective.records, simulated(long.estimate))
    horizons = {max(first // GROWTH**n, SHORTEST) for n in (1, 2, 3)}
    return min((settle(objective.with_horizon(long.estimate, n)) for n in horizons), key=_vagueness)


def _vagueness(fit: Scored) -> float:
    """The geometric mean, over the curves, of their standard errors across their ranges."""
    structure, variances = fit.estimate.structure, []
    for term in structure.terms:
        rows = structure.derivatives(term, structure.span(term).grid(MATCHED))
        variances.append(np.mean(np.sum(rows * (fit.noise.covariance @ rows), axis=0)))
    return float(np.exp(np.mean(np.log([each for each in variances if each > 0] or [1.0])) / 2))
