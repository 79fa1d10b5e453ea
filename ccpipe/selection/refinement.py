"""`law` and `spline` as methods. They differ only in their library of parts."""

from dataclasses import dataclass, replace

from ccpipe.estimation.noise import WHITE
from ccpipe.model.model import Model
from ccpipe.progress import Progress, part_of
from ccpipe.regression import methods
from ccpipe.regression.problem import Problem
from ccpipe.selection.drift import against_drift
from ccpipe.selection.growth import finish, grow
from ccpipe.selection.library import Library
from ccpipe.selection.result import as_model
from ccpipe.selection.score import Scored
from ccpipe.selection.settings import LawSettings, Reach, SplineSettings
from ccpipe.selection.widening import widen


@dataclass(frozen=True, eq=False)
class Refined:
    """What the search found on an excerpt of a problem's records."""

    library: Library
    best: Scored

    @property
    def model(self) -> Model:
        return as_model(self.best, self.library.problem, self.library.settings.method)

    @property
    def final_model(self) -> Model:
        return replace(self, best=against_drift(self.best)).model

    @property
    def is_spline(self) -> bool:
        return isinstance(self.library.settings, SplineSettings)

    @property
    def complexity(self) -> int:
        """A law is the simplest, then a spline, then whatever holds more than two curves."""
        return self.is_spline + 2 * self.library.reach.is_wide

    @property
    def exact(self) -> bool:
        return self.best.estimate.exact

    @property
    def white(self) -> bool:
        """Whether the residual is mostly noise, so that its size is evidence."""
        return self.best.noise.inflation < WHITE

    def lead(self, other: "Refined") -> float:
        """How much shorter its description of the same records is; 0 if they are not comparable."""
        ours, theirs = (
            getattr(each.best.estimate.objective, "horizon", 0) for each in (self, other)
        )
        return self.best.lead(other.best) if ours == theirs else 0.0

    def widened(self, reach: Reach, progress: Progress) -> "Refined":
        """With what else the data need. If that is nothing, it is this same one."""
        library = replace(self.library, reach=reach)
        best = widen(library, self.best, progress) if reach.is_wide else self.best
        found = best.estimate.structure
        further = {part.curve for part in found.selected} - {t.curve for t in self.library.terms}
        return Refined(library, best) if further else self

    def finished(self, problem: Problem, progress: Progress) -> "Refined":
        """The same for all of a problem, which may hold more records."""
        library = replace(self.library, problem=problem)
        return Refined(library, finish(library, self.best, progress))


def refine(
    problem: Problem,
    settings: LawSettings | SplineSettings,
    progress: Progress,
    simulate: bool = False,
) -> Refined:
    library, start = Library(problem, settings), None
    if settings.start:
        # The samples as that model explains them, which are free of noise.
        model, s = methods.fit(problem, settings.start, part_of(progress, 0, 0.1)), problem.samples
        start = replace(s, force=model.mass * s.a + model.curve_force(s.x, s.v))
    return Refined(library, grow(library, progress, start, simulate))
