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
from ccpipe.selection.search import Scored
from ccpipe.selection.settings import LawSettings, SplineSettings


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

    def finished(self, problem: Problem, progress: Progress) -> "Refined":
        """The same for all of a problem, which may hold more records."""
        library = replace(self.library, problem=problem)
        return Refined(library, finish(library, self.best, progress))


def refine(problem: Problem, settings: LawSettings | SplineSettings, progress: Progress) -> Refined:
    library, start = Library(problem, settings), None
    if settings.start:
        # The samples as that model explains them, which are free of noise.
        model, s = methods.fit(problem, settings.start, part_of(progress, 0, 0.1)), problem.samples
        start = replace(s, force=model.mass * s.a + model.internal_force(s.x, s.v))
    return Refined(library, grow(library, progress, start))
