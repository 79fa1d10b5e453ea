"""When long runs are ruled by slow drift, short ones determine the curves better.

Unmeasured forces add up along a run, and a fit to long runs alone would bend the curves to undo
them. So what short runs know becomes a prior, and long runs only trim what it leaves open.
"""

from dataclasses import replace

import numpy as np

from ccpipe.identification.refinement.correlation import FEWEST, WHITE
from ccpipe.identification.refinement.horizon import (
    GROWTH,
    SHORTEST,
    first_horizon,
    regain,
    shooting,
)
from ccpipe.identification.refinement.search import Scored, polish, settle
from ccpipe.identification.refinement.shooting import SimulationError, simulated
from ccpipe.identification.refinement.sketch import MATCHED, Anchor

SURER = 2.0
"""How many times narrower the bands of short runs must be."""
MOST_DRIFT = 0.05


def against_drift(long: Scored) -> Scored:
    if long.noise.inflation < WHITE or not isinstance(long.estimate.objective, SimulationError):
        return long
    objective = shooting(long.estimate)
    first = first_horizon(objective.records, simulated(long.estimate))
    shortest = max(first // GROWTH**3, SHORTEST)
    horizons = [shortest * GROWTH**n for n in range(3) if shortest * GROWTH**n <= first]
    fits = (settle(objective.with_horizon(long.estimate, horizon)) for horizon in horizons)
    short = min(fits, key=_vagueness)
    if not SURER * _vagueness(short) < _vagueness(long):
        return long

    sketch = short.estimate.sketch
    drifting = objective.attempt(replace(sketch, precisions={}), long.estimate.starts)
    # Each fit's cost is put on the other's scale by what its residual is worth.
    known = short.estimate.linear.normal()[0][:-1, :-1] * short.noise.samples / short.estimate.cost
    drift = min(drifting.cost, MOST_DRIFT**2 * drifting.residual.size)
    anchor = Anchor(sketch.coordinates, known * drift / FEWEST)
    anchored = replace(drifting, sketch=replace(drifting.sketch, anchor=anchor))
    return polish(regain(anchored, long.estimate))


def _vagueness(fit: Scored) -> float:
    """The geometric mean, over the curves, of their standard errors across their ranges."""
    sketch, variances = fit.estimate.sketch, []
    for term in sketch.family.terms:
        rows = sketch.derivatives(term, sketch.span(term).grid(MATCHED))
        variances.append(np.mean(np.sum(rows * (fit.noise.covariance @ rows), axis=0)))
    return float(np.exp(np.mean(np.log([each for each in variances if each > 0] or [1.0])) / 2))
