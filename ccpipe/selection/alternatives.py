"""Whole models that compete under the one score: each family, by each method."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from ccpipe.estimation.finished import Finished
from ccpipe.estimation.following import followed
from ccpipe.estimation.horizon import lengthen, regain
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import shooting
from ccpipe.model.model import Model
from ccpipe.progress import Progress
from ccpipe.regression import methods
from ccpipe.regression.edges import fit_edges
from ccpipe.regression.problem import Problem
from ccpipe.regression.settings import NetworkSettings, PolySettings, SindySettings
from ccpipe.selection.colouring import search_with_colour
from ccpipe.selection.held_out import without_held_out
from ccpipe.selection.library import Library
from ccpipe.selection.options import pose
from ccpipe.selection.result import as_model
from ccpipe.selection.rivals import RivalSet
from ccpipe.selection.score import Scored, ranked, settle
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.starting import searched_part


@dataclass(frozen=True, eq=False)
class Alternative:
    """One family fitted by one method, on an excerpt of the records."""

    option: FitSettings
    fit: Scored
    library: Library | None = None
    """One of the paper's methods has none, since it searches for nothing."""

    @classmethod
    def by_regression(cls, problem: Problem, option: FitSettings, progress: Progress) -> Self:
        assert isinstance(option.method, PolySettings | SindySettings | NetworkSettings)
        kept = pose(*without_held_out(problem.records, problem.derived), option)
        model = methods.fit(kept, option.method, progress)
        model = fit_edges(model, kept.samples, option.edges, option.priors)
        return cls(option, Scored(_run_of(model, problem)))

    @property
    def simulates(self) -> bool:
        """If not, its equation leaves only noise, which no run can improve on."""
        return self.fit.estimate.objective.simulates

    @cached_property
    def under_colour(self) -> Scored:
        """The best structure of its library, if what it leaves is coloured noise."""
        return search_with_colour(self.fit, self.library.offers) if self.library else self.fit

    @property
    def model(self) -> Model:
        if self.library:
            return as_model(RivalSet(self.fit), self.library)
        structure = self.fit.estimate.structure
        assert isinstance(structure, Finished) and structure.model
        return structure.model

    @property
    def run(self) -> Estimate:
        if self.library and not self.simulates:
            return _run_of(self.model, self.library.problem)
        return self.fit.estimate

    def lengthened(self) -> Self:
        """Refitted on the longest segments that it can follow, which may exceed the leader's."""
        estimate = self.fit.estimate
        if not self.simulates or (long := lengthen(estimate)) is estimate:
            return self
        return replace(self, fit=settle(long))

    def at_horizon(self, horizon: int) -> Self:
        estimate = self.fit.estimate
        if (objective := shooting(estimate)).horizon == horizon:
            return self
        return replace(
            self, fit=settle(regain(objective.with_horizon(estimate, horizon), estimate))
        )


def best_first(alternatives: Sequence[Alternative]) -> list[Alternative]:
    """Each on runs as long as the first one's."""
    compared = [each for each in alternatives if not each.simulates]
    rest = [each for each in alternatives if each.simulates and compared]
    if not compared:
        horizon = shooting(alternatives[0].fit.estimate).horizon
        compared = [each.at_horizon(horizon) for each in alternatives]
    by_fit = {each.fit: each for each in compared}
    return [by_fit[fit] for fit in ranked([*by_fit])] + rest


def _run_of(model: Model, problem: Problem) -> Estimate:
    return followed(Finished.of(model), *searched_part(problem))
