"""The one score: a description length (BIC) of elements, splines, instruments and noise."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from math import log

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.colour import counted
from ccpipe.estimation.descent import descend, is_beyond
from ccpipe.estimation.misfit import BLEMISH, structured
from ccpipe.estimation.noise import FEWEST, WHITE, Noise
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import finished, miss_of
from ccpipe.estimation.smoothness import occam, smoothed
from ccpipe.estimation.spline_basis import SplineBasis
from ccpipe.estimation.structure import Selectable
from ccpipe.model.element import USUAL
from ccpipe.selection.plausibility import implausible, off_centre

SEARCHING = 2.0
"""The χ² that a parameter costs beyond BIC's log n, since it was picked from many."""
IMPLAUSIBLE = 14.0
"""The χ² that a part costs if no real element could be so, or if it shifts the equilibrium."""


@dataclass(frozen=True, eq=False)
class Scored:
    """An estimate at its minimum, and what is needed to compare it with another."""

    estimate: Estimate
    bias: Array | float = 0.0
    """A further error of the parameters, which the residual does not show."""
    trials: dict[Hashable, "Scored | None"] = field(default_factory=dict, init=False, repr=False)
    """What came of the changes of it that have been fitted, since several searches ask."""

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.estimate, self.bias)

    @cached_property
    def freedom(self) -> float:
        return occam(self.estimate)

    @cached_property
    def misfit(self) -> float:
        """What its runs miss, beyond white noise."""
        if not self.estimate.objective.simulates:
            return 0.0
        return structured(miss_of(self.estimate)) if finished(self.estimate) else np.inf

    @property
    def is_white(self) -> bool:
        """Whether what it leaves is mostly noise."""
        return self.noise.inflation <= WHITE

    @property
    def is_close_enough(self) -> bool:
        """Whether all that it misses is a pattern as faint as the blemishes of any real rig."""
        return self.misfit < BLEMISH and not self.is_white

    @cached_property
    def _implausible(self) -> int:
        return len({*implausible(self.estimate.structure), *off_centre(self.estimate.structure)})

    def length(self, samples: float, excused: float = 0.0) -> float:
        """The description length in units of χ², if the residual is worth so many samples."""
        mean_square = (self.estimate.cost + excused) / self.estimate.residual.size
        return samples * np.log(mean_square) + self._price(samples)

    def _price(self, samples: float) -> float:
        structure = self.estimate.structure
        freed = [
            p for p in structure.parameters if p.usual is not None and p.name in structure.freed
        ]
        segments, states = self.estimate.starts.shape
        hidden_starts = max(len(structure.memory), states - 2) * segments
        price = price_of(structure.selected, samples) + SEARCHING * hidden_starts
        # A spline never costs more than it would to pick a value for each sample that counts.
        price += min(self.freedom, SEARCHING * samples)
        price += (len(freed) + structure.unlisted) * price_of_parameter(samples)
        price += IMPLAUSIBLE * self._implausible
        # A held force is much like a delay, which is the commoner.
        price += structure.held_force * (price_of_parameter(samples) + USUAL)
        price += counted(self.estimate.colour) * price_of_parameter(samples)
        found = (part for part in structure.instruments if not part.permanent)
        return price + sum(part.surprise(structure.values) for part in found)

    def lead(self, other: "Scored") -> float:
        """How much shorter than the other's its description is."""
        # A residual that still holds a missing law seems correlated, so the whiter one is right.
        samples = max(self.noise.samples, other.noise.samples)
        blemish = self._excused(min(self.estimate.cost, other.estimate.cost), samples)
        return other.length(samples, blemish) - self.length(samples, blemish)

    def bar_for(self, parts: Sequence[Selectable], behind: float) -> float:
        """A cost above which no structure of these parts can be less than so far behind."""
        cost, size, samples = self.estimate.cost, self.estimate.residual.size, self.noise.samples
        spare = self._price(samples) - price_of(parts, samples) + behind
        blemish = self._excused(cost, samples)
        # A better fit may prove to be worth every sample.
        growth = spare / (samples if spare > 0 else size)
        return (cost + blemish) * float(np.exp(min(growth, 50))) - blemish

    def _excused(self, cost: float, samples: float) -> float:
        """Where all is pattern, what is no more than a real rig's blemishes counts for little."""
        return min(self.estimate.residual.size * BLEMISH**2, 2 * cost) * (samples <= FEWEST)


def settle(estimate: Estimate, samples: float | None = None, goal: float = np.inf) -> Scored:
    """Fit the parameters, and a spline's smoothness with them, closely enough to compare."""
    if not any(isinstance(part, SplineBasis) for part in estimate.structure.parts):
        return Scored(descend(estimate, 0.2, 12, samples, goal))
    # Too much smoothing leaves a pattern, which looks like correlation, which calls for more.
    # So the smoothing starts light.
    size = estimate.residual.size
    worth = samples or size
    for _ in range(4):
        before = estimate.residual @ estimate.residual + estimate.floor
        estimate = descend(smoothed(estimate, worth), 0.2, 8, worth, goal)
        if is_beyond(estimate, goal):
            return Scored(estimate)
        after = estimate.residual @ estimate.residual + estimate.floor
        # The finer modes feel less of a correlated noise than the fit as a whole does.
        settled = Scored(estimate)
        used, worth = worth, size / np.sqrt(settled.noise.inflation)
        if abs(np.log(after / before)) * worth < 5 and used < 2 * worth:
            break
    return settled


def polish(estimate: Estimate) -> Scored:
    return Scored(descend(estimate, 1e-4, 15, Noise(estimate).samples))


def price_of(parts: Sequence[Selectable], samples: float) -> float:
    """Parameters that are held at a usual value cost nothing here."""
    count = len({each.name for part in parts for each in part.parameters if each.usual is None})
    return count * price_of_parameter(samples) + sum(part.rarity for part in parts)


def price_of_parameter(samples: float) -> float:
    return log(samples) + SEARCHING
