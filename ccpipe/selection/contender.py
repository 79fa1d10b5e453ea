"""One family fitted by one method, on an excerpt of the records, and its score."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ccpipe.estimation.following import followed
from ccpipe.estimation.horizon import chaotic, longer, regain
from ccpipe.estimation.motion import Trajectory
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import shooting, simulated
from ccpipe.estimation.structure import Finished
from ccpipe.model.model import Model
from ccpipe.preparation.excerpt import excerpt
from ccpipe.preparation.samples import Samples
from ccpipe.progress import Progress, part_of
from ccpipe.records.record import Record
from ccpipe.regression import methods
from ccpipe.regression.edges import fit_edges
from ccpipe.regression.problem import Problem
from ccpipe.selection.colouring import search_with_colour
from ccpipe.selection.conversion import convert
from ccpipe.selection.growth import first_fit
from ccpipe.selection.held_out import without_held_out
from ccpipe.selection.library import Library
from ccpipe.selection.memory import all_proposals
from ccpipe.selection.options import pose
from ccpipe.selection.score import Scored, price_of_parameter, settle
from ccpipe.selection.search import search
from ccpipe.selection.settings import AutoSettings, FitSettings, LawSettings, Reach, SplineSettings
from ccpipe.selection.starting import SEARCHED
from ccpipe.selection.widening import goes_further, widen

HANDICAPS = {"position": 2.0, "spline": 24.0}
"""In units of χ². Linear damping is in both families, and a spline's smoothness is fitted too."""
COEFFICIENTS = 20
"""What a polynomial or a network is charged for."""
NEAR = 0.1
"""The largest misfit of a fit that another may start from."""


@dataclass(frozen=True, eq=False)
class Contender:
    option: FitSettings
    fit: Scored
    library: Library | None = None
    """One of the paper's methods has none, since it searches for nothing."""
    rough: bool = False
    """Whether only the plainest laws have been tried."""

    @property
    def estimate(self) -> Estimate:
        return self.fit.estimate

    @property
    def balances(self) -> bool:
        """Whether its equation leaves only noise, which no run can improve on."""
        return not self.estimate.objective.simulates

    @property
    def drifts(self) -> bool:
        """Whether it leaves a pattern with no spring, where unmeasured forces add up."""
        return bool(self.library and not self.library.sprung and not self.fit.is_white)

    @property
    def needs_short_runs(self) -> bool:
        return bool(self.estimate.colour) or chaotic(longer(self.estimate))

    @property
    def handicap(self) -> float:
        return sum(HANDICAPS.get(n, 0.0) for n in (self.option.family, self.option.method.method))

    def length(self, samples: float) -> float:
        """Infinite for a model that cannot simulate its own record."""
        if self.fit.misfit == np.inf:
            return np.inf
        price = 0 if self.library else COEFFICIENTS * price_of_parameter(samples)
        return self.fit.length(samples) + price + self.handicap

    def refined(self) -> Self:
        if not (self.rough and self.library) or self.balances:
            return self
        return replace(self, fit=search(self.fit, self.library.proposals), rough=False)

    def coloured(self) -> Self:
        if not (library := self.library):
            return self
        return replace(self, fit=search_with_colour(self.fit, lambda e: all_proposals(library, e)))

    def widened(self, reach: Reach, progress: Progress) -> Self | None:
        """With what else the data need, if they need anything."""
        if not (self.library and reach.is_wide):
            return None
        library = replace(self.library, reach=reach)
        fit = widen(library, self.fit, progress)
        return replace(self, fit=fit, library=library) if goes_further(fit, self.fit) else None

    def at_horizon(self, horizon: int) -> Self:
        if self.balances or (objective := shooting(self.estimate)).horizon == horizon:
            return self
        moved = objective.with_horizon(self.estimate, horizon)
        return replace(self, fit=settle(regain(moved, self.estimate)))


def contender(
    problem: Problem,
    option: FitSettings,
    progress: Progress,
    source: Contender | None = None,
    simulate: bool = False,
) -> Contender:
    """From the curves and the instruments of `source` if that is near, and otherwise afresh."""
    method = option.method
    assert not isinstance(method, AutoSettings)
    if not isinstance(method, LawSettings | SplineSettings):
        kept = pose(*without_held_out(problem.records, problem.derived), option)
        model = methods.fit(kept, method, progress)
        model = fit_edges(model, kept.samples, option.edges, option.priors)
        return Contender(option, Scored(run_of(model, problem)))
    library, start = Library(problem, method, instruments=option.instruments), None
    if source and not source.balances and source.fit.misfit < NEAR:
        if source.estimate.structure.instruments and problem.drive == "force":
            # Derivatives of what flawed instruments showed do not span the true motion.
            library = replace(library, problem=replace(problem, samples=_samples(source.estimate)))
        return Contender(option, convert(library, source.fit), library)
    if method.start:
        # The samples as that model explains them, which are free of noise.
        model, s = methods.fit(problem, method.start, part_of(progress, 0, 0.1)), problem.samples
        start = replace(s, force=model.mass * s.a + model.curve_force(s.x, s.v))
    return Contender(option, first_fit(library, progress, start, simulate), library, rough=True)


def _samples(estimate: Estimate) -> Samples:
    def complete(motion: Trajectory, record: Record) -> Record:
        x, v = motion.channels.values()
        return Record(motion.t, x, record.force, v, np.gradient(v, motion.t))

    return Samples.of(list(map(complete, simulated(estimate), shooting(estimate).records)))


def run_of(model: Model, problem: Problem) -> Estimate:
    return followed(Finished.of(model), *excerpt(problem.records, problem.derived, SEARCHED))


def ranked(field: Sequence[Contender]) -> list[Contender]:
    """On the longest runs that any can follow; or on short ones, if the best needs them."""
    if balancing := [each for each in field if each.balances]:
        return _by_length(balancing) + [each for each in field if not each.balances]
    *shorter, longest = sorted({shooting(each.estimate).horizon for each in field})
    for horizon in shorter:
        stopped = [each for each in field if shooting(each.estimate).horizon == horizon]
        if any(each.needs_short_runs for each in stopped):
            order = _by_length([each.at_horizon(horizon) for each in field])
            if order[0] in stopped:
                return order
    return _by_length([each.at_horizon(longest) for each in field])


def _by_length(field: Sequence[Contender]) -> list[Contender]:
    if len(field) == 1:
        return list(field)
    # A residual that still holds a missing law seems correlated, so the whiter one is right.
    fitted = [each for each in field if each.library and each.fit.misfit < np.inf]
    closest = min((each.estimate.cost for each in fitted), default=0.0)
    near = (each.fit.noise.samples for each in fitted if each.estimate.cost <= 4 * closest)
    samples = max(near, default=SEARCHED)
    if any(each.estimate.colour for each in fitted):
        # One that leaves no pattern, with no colour, shows that each sample's noise is its own.
        bare = (each for each in fitted if not (each.estimate.colour or each.fit.misfit))
        samples = max([samples, *(each.estimate.residual.size for each in bare)])
    return sorted(field, key=lambda each: each.length(samples))
