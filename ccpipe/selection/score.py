"""The one score: −2·log likelihood − 2·log prior. Lower is better."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.descent import descend, is_beyond
from ccpipe.estimation.input_noise import equivalent_variance
from ccpipe.estimation.likelihood import Likelihood
from ccpipe.estimation.misfit import structured
from ccpipe.estimation.noise import Noise
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import MemoryPart
from ccpipe.estimation.shooting import finished, miss_of
from ccpipe.estimation.smoothness import occam, smoothed
from ccpipe.estimation.structure import Selectable, Structure
from ccpipe.model.prior_odds import COMMON, IMPLAUSIBLE, MODE, PARAMETER, RIPPLE, SPLINE
from ccpipe.selection.moves import Move
from ccpipe.selection.plausibility import implausible, implausible_modes, swings_with_no_spring

COEFFICIENTS = 20
"""What a polynomial or a network is charged for."""
AKAIKE = 2.0
"""The χ² that a hidden start costs: twice what it takes out of pure noise."""


@dataclass(frozen=True, eq=False)
class Scored:
    """An estimate at its minimum."""

    estimate: Estimate
    bias: Array | float = 0.0
    """A further error of the parameters, which the residual does not show."""
    trials: dict[Hashable, tuple["Scored | None", float]] = field(
        default_factory=dict, init=False, repr=False
    )
    """The changes of it that have been fitted, each with the margin that it was allowed."""
    moves: dict[Hashable, list[Move]] = field(default_factory=dict, init=False, repr=False)
    """The changes of it that have been screened, since several searches ask for the same."""

    @cached_property
    def _known(self) -> Array:
        """The residual, without its blanks."""
        return self.estimate.objective.counted(self.estimate.residual)

    @cached_property
    def likelihood(self) -> Likelihood:
        """With the noise that this fit leaves."""
        return self._under_white_noise._replace(of_inputs=equivalent_variance(self.estimate))

    @cached_property
    def _under_white_noise(self) -> Likelihood:
        freedom = self.estimate.objective.freedom
        return Likelihood.of(self._known, freedom, self.estimate.structure.vector.size)

    @cached_property
    def _per_cost(self) -> float:
        """From a cost to a mean square, raised by what splines and hidden starts took of noise."""
        segments, states = self.estimate.starts.shape
        hidden = segments * max(states - 2 * self.estimate.structure.sensors, 0)
        size = self._known.size
        return float(np.exp((occam(self.estimate) + AKAIKE * hidden) / size)) / size

    @property
    def mean_square(self) -> float:
        return self.estimate.cost * self._per_cost

    @cached_property
    def price(self) -> float:
        """−2·log prior."""
        structure, restarts = self.estimate.structure, len(self.estimate.starts) - 1
        # Over a short run, the start of an element with memory could stand in for any force.
        return price_of_structure(structure) + AKAIKE * restarts * len(structure.memory)

    def score_under(self, likelihood: Likelihood) -> float:
        return likelihood.deviance(self.mean_square) + self.price

    @cached_property
    def score(self) -> float:
        """Infinite for a model that cannot simulate its own record."""
        return np.inf if self.misfit == np.inf else self.score_under(self.likelihood)

    def lead(self, other: "Scored") -> float:
        """How much lower than the other's its score is."""
        likelihood = likelihood_of([self, other])
        return other.score_under(likelihood) - self.score_under(likelihood)

    def lead_on_other_samples(self, other: "Scored") -> float:
        """The same, if the other's samples were averaged, which took noise out of them."""
        likelihood, discrepancy = other.likelihood, self.likelihood.discrepancy(self.mean_square)
        if self._known.size < 2 * other._known.size:
            return self.lead(other)
        own = likelihood.deviance(likelihood.variance + discrepancy) + self.price
        return other.score_under(likelihood) - own

    def gain(self, cost: float) -> float:
        """How much lower the deviance would be at that cost."""
        return self._deviance - self.likelihood.deviance(cost * self._per_cost)

    def saving(self, parts: Sequence[Selectable]) -> float:
        """How much lower the price would be with those parts."""
        return self._price_of_parts - price_of(parts)

    def predicted_lead(self, cost: float, parts: Sequence[Selectable]) -> float:
        """How much lower the score would be at that cost and with those parts."""
        return self.gain(cost) + self.saving(parts)

    @cached_property
    def _deviance(self) -> float:
        return self.likelihood.deviance(self.mean_square)

    @cached_property
    def _price_of_parts(self) -> float:
        return price_of(self.estimate.structure.selected)

    def could_lose(self, price: float) -> bool:
        """Whether a model with elements of this price, leaving only noise, would beat it."""
        noise = min(self.likelihood.variance / self._per_cost, self.estimate.cost)
        return self.predicted_lead(noise, self.estimate.structure.instruments) > price

    def bar_for(self, parts: Sequence[Selectable], behind: float) -> float:
        """A cost above which no structure of these parts can be less than so far behind."""
        own = self.score_under(self.likelihood)
        return self.likelihood.mean_square_at(own + behind - price_of(parts)) * self._known.size

    @property
    def samples(self) -> float:
        """The effective sample size of the residual."""
        return self._under_white_noise.effective_samples(self.mean_square)

    @property
    def is_white(self) -> bool:
        """Whether it leaves nothing but noise, or nothing at all."""
        hidden = self._under_white_noise.variance + self._under_white_noise.resolution
        return bool(np.mean(self._known**2) < hidden) or self.estimate.exact

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.estimate, self.bias, np.inf if self.is_white else self.samples)

    @cached_property
    def misfit(self) -> float:
        """What its runs miss, beyond white noise."""
        if not self.estimate.objective.simulates:
            return 0.0
        return structured(miss_of(self.estimate)) if finished(self.estimate) else np.inf


def likelihood_of(fits: Iterable[Scored]) -> Likelihood:
    """The noise belongs to the records, and the closest fit shows it best."""
    return min(fits, key=lambda fit: fit.mean_square).likelihood


def ranked(fits: Sequence[Scored]) -> list[Scored]:
    """The best first."""
    likelihood = likelihood_of(fits)
    return sorted(fits, key=lambda fit: (fit.misfit == np.inf, fit.score_under(likelihood)))


def price_of(parts: Sequence[Selectable]) -> float:
    """Parameters that are held at a usual value cost nothing here."""
    count = len({each.name for part in parts for each in part.parameters if each.usual is None})
    found = [part for part in parts if not part.permanent]
    # A rig that has one of a kind, as a joint has sliders, is likely to have more.
    kinds = {part.law for part in found if isinstance(part, MemoryPart)}
    rarity = sum(part.rarity for part in found) + sum(law.rarity - COMMON for law in kinds)
    return count * PARAMETER + rarity


def price_of_structure(structure: Structure) -> float:
    freed = sum(p.usual is not None and p.name in structure.freed for p in structure.parameters)
    modes = len(structure.dynamics.orders) * (structure.dynamics.layout == "modes")
    found = (part for part in structure.instruments if not part.permanent)
    fixed = sum(p.low == p.high for p in structure.parameters if p.name in structure.printed)
    return (
        price_of(structure.selected)
        + structure.rarity
        + PARAMETER * (freed + structure.unlisted - fixed)
        + sum(part.surprise(structure.values) for part in found)
        # A force that is held between its samples is a delay with no number to fit.
        + COMMON * structure.held_force
        + MODE * max(modes - structure.sensors, 0)
        + price_of_splines(structure) * structure.has_splines
        + (SPLINE + COEFFICIENTS * PARAMETER) * (not structure.is_parametric)
        + IMPLAUSIBLE
        * (
            len(implausible(structure))
            + implausible_modes(structure)
            + swings_with_no_spring(structure)
        )
    )


def price_of_splines(structure: Structure) -> float:
    return SPLINE if all(setup.sprung for setup in structure.setups) else RIPPLE


def settle(estimate: Estimate, samples: float | None = None, goal: float = np.inf) -> Scored:
    """Fit the parameters, and a spline's smoothness with them, closely enough to compare."""
    if not estimate.structure.has_splines:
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
    return Scored(descend(estimate, 1e-3, 15, Scored(estimate).samples))
