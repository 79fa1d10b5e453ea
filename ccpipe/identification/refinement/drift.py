"""When long runs are ruled by slow drift, short ones determine some things better."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ccpipe.arrays import rms
from ccpipe.identification.misfit import structured
from ccpipe.identification.refinement.correlation import WHITE
from ccpipe.identification.refinement.horizon import (
    GROWTH,
    SHORTEST,
    first_horizon,
    regain,
    shooting,
)
from ccpipe.identification.refinement.parts import Parameter
from ccpipe.identification.refinement.search import Scored, polish, search, settle
from ccpipe.identification.refinement.shooting import simulated
from ccpipe.identification.refinement.sketch import MASS, Probe
from ccpipe.records.spectrum import shaken

BY_CHANCE = 3.0
"""How many times more than another one draw of a force's noise may disturb a run."""


def against_drift(long: Scored, probes: Sequence[Probe]) -> Scored:
    if long.noise.inflation < WHITE:
        return long
    if _force_is_to_blame(long):
        best = min([long, *_shorter(long)], key=_vagueness)
        return polish(search(best, probes).estimate)
    mass = long.estimate.sketch.mass
    return long if mass.low == mass.high else _with_best_mass(long)


def _force_is_to_blame(long: Scored) -> bool:
    """Whether noise like that on the force would move the runs as far as they miss."""
    objective, estimate = shooting(long.estimate), long.estimate
    tracks = [replace(track, record=shaken(track.record)) for track in objective.tracks]
    again = replace(objective, tracks=tracks).attempt(estimate.sketch, estimate.starts)
    return structured(estimate.residual) < BY_CHANCE * rms(again.residual - estimate.residual)


def _shorter(long: Scored) -> list[Scored]:
    objective = shooting(long.estimate)
    first = first_horizon(objective.records, simulated(long.estimate))
    horizons = sorted({max(first // GROWTH**n, SHORTEST) for n in range(3)})
    return [settle(objective.with_horizon(long.estimate, horizon)) for horizon in horizons]


def _vagueness(fit: Scored) -> float:
    variances = np.diag(fit.noise.covariance)[fit.estimate.sketch.precision == 0]
    return float(np.log(variances[variances > 0]).sum())


def _with_best_mass(long: Scored) -> Scored:
    """The mass hardly shows in a drift, so it is taken from short runs if they are surer of it."""

    def error(fit: Scored) -> float:
        return float(np.sqrt(fit.noise.covariance[0, 0]))

    if not error(short := min(_shorter(long), key=error)) < error(long) / 2:
        return long
    mass, estimate = short.estimate.sketch.values[MASS], long.estimate
    pinned = replace(estimate.sketch, mass=Parameter(MASS, mass, mass)).with_values({MASS: mass})
    estimate = regain(estimate.objective.attempt(pinned, estimate.starts), estimate)
    return replace(polish(settle(estimate).estimate), mass_error=error(short))
