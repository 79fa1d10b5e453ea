"""How closely a finished model follows records, when only the starts of its runs are fitted."""

from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.estimation.descent import descend
from ccpipe.estimation.finished import Finished
from ccpipe.estimation.horizon import GROWTH, chaotic, first_horizon, leap, longer
from ccpipe.estimation.misfit import structured
from ccpipe.estimation.motion import Motion
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.readout import bias_name
from ccpipe.estimation.shooting import SimulationError, finished, scales_of, shooting
from ccpipe.model.model import Model
from ccpipe.records.record import Record

STEPS = 8
SETTLED = 1e-3
"""The share of the cost that a further step must promise."""


class HorizonFit(NamedTuple):
    """The fit of runs of one length."""

    residual: Array
    """At the samples that are not blank, over the signal's standard deviation."""
    start: Array
    biases: list[float]
    """These two are for the first record."""
    finished: bool
    chaotic: bool

    @property
    def nrmse(self) -> float:
        return rms(self.residual) if self.finished else np.inf

    @property
    def misfit(self) -> float:
        return structured(self.residual) if self.finished else np.inf


def follow(model: Model, records: Sequence[Record], motions: Sequence[Motion]) -> list[HorizonFit]:
    """From runs of half a swing up to whole records."""
    horizons = []
    for estimate, unstable in _lengthened(Finished.of(model), records, motions):
        residual = estimate.residual[shooting(estimate).timeline.weights > 0]
        start = estimate.starts[0] * scales_of(estimate)
        biases = [estimate.structure.number(bias_name(0, n)) for n in range(len(model.sensors))]
        horizons.append(HorizonFit(residual, start, biases, finished(estimate), unstable))
    return horizons


def followed(structure: Finished, records: Sequence[Record], motions: Sequence[Motion]) -> Estimate:
    """The longest runs before chaos sets in."""
    fits = takewhile(lambda pair: not pair[1], _lengthened(structure, records, motions))
    return list(fits)[-1][0]


def _lengthened(
    structure: Finished, records: Sequence[Record], motions: Sequence[Motion]
) -> Iterator[tuple[Estimate, bool]]:
    """Each fit, and whether it is chaotic."""
    # Half a swing of one sensor could not place the states of several coordinates.
    horizon = first_horizon(records, motions) * (1 if structure.is_one_mass else GROWTH)
    objective = SimulationError.of(records, horizon, apart=structure.sensors > 1)
    yield (estimate := fit_starts(objective.begin(structure, motions))), False
    if far := leap(estimate):
        yield (estimate := fit_starts(far)), False
    while not shooting(estimate).whole:
        unstable = chaotic(estimate := longer(estimate))
        yield (estimate := fit_starts(estimate)), unstable


def fit_starts(estimate: Estimate) -> Estimate:
    """Gauss–Newton, with a length of step for each segment, so that one cannot hold up the rest."""
    objective, lengths = shooting(estimate), np.ones((len(estimate.starts), 1))

    def costs(of: Estimate) -> Array:
        return np.add.reduceat(of.residual**2, objective.segments[:-1])

    for _ in range(STEPS):
        if estimate.structure.biases and isinstance(estimate.structure, Finished):
            estimate = descend(estimate, steps=1)
        gram, answers = estimate.linear.normal()
        if gram[-1, -1] > (1 - SETTLED) * estimate.cost:
            break
        steps = -lengths * answers[..., -1]
        trial = objective.attempt(estimate.structure, estimate.starts + steps)
        change = costs(trial) - costs(estimate)
        if np.abs(change).sum() < SETTLED * estimate.cost:
            break
        better = (change < 0)[:, None]
        lengths = np.where(better, np.minimum(2 * lengths, 1), lengths / 4)
        if not better.all():
            trial = objective.attempt(estimate.structure, estimate.starts + better * steps)
        estimate = trial
    return estimate


def predictable(horizons: Sequence[HorizonFit]) -> int:
    """The last horizon before chaos sets in."""
    return next((n - 1 for n, horizon in enumerate(horizons) if horizon.chaotic), len(horizons) - 1)
