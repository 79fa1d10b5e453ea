"""When long runs are ruled by slow drift, short ones determine the curves better.

Unmeasured forces add up along a run, and a fit to long runs alone would bend the curves to undo
them. So what short runs know becomes a prior, and long runs only trim what it leaves open.
"""

from dataclasses import replace

import numpy as np

from ccpipe.estimation.horizon import (
    GROWTH,
    SHORTEST,
    first_horizon,
    regain,
    shooting,
)
from ccpipe.estimation.noise import FEWEST, WHITE
from ccpipe.estimation.shooting import SimulationError, simulated
from ccpipe.estimation.structure import MATCHED, Anchor
from ccpipe.selection.score import Scored, polish, settle

SURER = 2.0
"""How many times narrower the bands of short runs must be."""
MOST_DRIFT = 0.05


def against_drift(long: Scored) -> Scored:
    if long.noise.inflation < WHITE or not isinstance(long.estimate.objective, SimulationError):
        return long
    objective = shooting(long.estimate)
    if objective.imposed:
        return long
    first = first_horizon(objective.records, simulated(long.estimate))
    shortest = max(first // GROWTH**3, SHORTEST)
    horizons = [shortest * GROWTH**n for n in range(3) if shortest * GROWTH**n <= first]
    fits = (settle(objective.with_horizon(long.estimate, horizon)) for horizon in horizons)
    short = min(fits, key=_vagueness)
    if not SURER * _vagueness(short) < _vagueness(long):
        return long

    structure = short.estimate.structure
    drifting = objective.attempt(replace(structure, precisions={}), long.estimate.starts)
    # Each fit's cost is put on the other's scale by what its residual is worth.
    known = short.estimate.linear.normal()[0][:-1, :-1] * short.noise.samples / short.estimate.cost
    drift = min(drifting.cost, MOST_DRIFT**2 * drifting.residual.size)
    anchor = Anchor(structure.coordinates, known * drift / FEWEST)
    anchored = replace(drifting, structure=replace(drifting.structure, anchor=anchor))
    return polish(regain(anchored, long.estimate))


def _vagueness(fit: Scored) -> float:
    """The geometric mean, over the curves, of their standard errors across their ranges."""
    structure, variances = fit.estimate.structure, []
    for term in structure.terms:
        rows = structure.derivatives(term, structure.span(term).grid(MATCHED))
        variances.append(np.mean(np.sum(rows * (fit.noise.covariance @ rows), axis=0)))
    return float(np.exp(np.mean(np.log([each for each in variances if each > 0] or [1.0])) / 2))
