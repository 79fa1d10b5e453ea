"""The errors of records in time and of a sweep, as one residual."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import lru_cache

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, shooting
from ccpipe.estimation.steady_error import SteadyError
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.estimation.trajectories import Cuts, Trajectories
from ccpipe.model.prior_odds import MOST_FREEDOM


@dataclass(frozen=True, eq=False, kw_only=True)
class JointError(SimulationError):
    """The sweep's points come last, in the last segment, whose start does not move them."""

    steady: SteadyError

    @classmethod
    def of_both(cls, timed: Estimate, steady: SteadyError, ratio: float) -> "JointError":
        """The sweep's residual counts `ratio` times as much. The weights' product stays 1."""
        objective, count = shooting(timed), _size(steady)
        own = ratio ** -(count / (count + timed.residual.size))
        kept = {each.name: getattr(objective, each.name) for each in fields(SimulationError)}
        weighted = replace(steady, weights=own * ratio * steady.weights)
        return cls(**kept | {"precisions": own}, steady=weighted)

    @property
    def freedom(self) -> float:
        return min(super().freedom + self.steady.freedom, MOST_FREEDOM)

    @property
    def segments(self) -> Cuts:
        return np.append(super().segments[:-1], super().segments[-1] + _size(self.steady))

    def counted(self, residual: Array) -> Array:
        timed, swept = np.split(residual, [self.timeline.weights.size])
        return np.concatenate([super().counted(timed), swept])

    def _scored(self, structure: Structure, starts: Array, runs: list[Trajectories]) -> Estimate:
        timed, swept = super()._scored(structure, starts, runs), _swept(self.steady, structure)
        return replace(timed, residual=np.concatenate([timed.residual, swept.residual]))

    def jacobian(self, estimate: Estimate, proposals: Sequence[Proposal]) -> Array:
        swept = self.steady.linearise(_swept(self.steady, estimate.structure), proposals).jacobian
        swept = np.pad(swept, [(0, 0), (estimate.starts.shape[1], 0)])
        return np.vstack([super().jacobian(estimate, proposals), swept])


def _size(steady: SteadyError) -> int:
    return len(steady.sweep) + int(steady.sweep.has_phase.sum())


@lru_cache(maxsize=4)
def _swept(steady: SteadyError, structure: Structure) -> Estimate:
    return steady.attempt(structure)
