"""`law` and `spline` as methods. They differ only in their vocabulary of parts."""

from dataclasses import dataclass, replace

from ccpipe.identification import methods
from ccpipe.identification.problem import Problem, Progress, part_of
from ccpipe.identification.refinement.correlation import WHITE
from ccpipe.identification.refinement.drift import against_drift
from ccpipe.identification.refinement.growth import finish, grow
from ccpipe.identification.refinement.result import as_model
from ccpipe.identification.refinement.search import Scored
from ccpipe.identification.refinement.vocabulary import Vocabulary
from ccpipe.identification.settings import LawSettings, SplineSettings
from ccpipe.model.model import Model


@dataclass(frozen=True, eq=False)
class Refined:
    """What the search found on an excerpt of a problem's records."""

    vocabulary: Vocabulary
    best: Scored

    @property
    def model(self) -> Model:
        return as_model(self.best, self.vocabulary.problem, self.vocabulary.settings.method)

    @property
    def final_model(self) -> Model:
        return replace(self, best=against_drift(self.best)).model

    @property
    def is_spline(self) -> bool:
        return isinstance(self.vocabulary.settings, SplineSettings)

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
        vocabulary = replace(self.vocabulary, problem=problem)
        return Refined(vocabulary, finish(vocabulary, self.best, progress))


def refine(problem: Problem, settings: LawSettings | SplineSettings, progress: Progress) -> Refined:
    vocabulary, start = Vocabulary(problem, settings), None
    if settings.start:
        # The samples as that model explains them, which are free of noise.
        model, s = methods.fit(problem, settings.start, part_of(progress, 0, 0.1)), problem.samples
        start = replace(s, force=model.mass * s.a + model.internal_force(s.x, s.v))
    return Refined(vocabulary, grow(vocabulary, progress, start))


def fit(problem: Problem, settings: LawSettings | SplineSettings, progress: Progress) -> Model:
    refined = refine(problem, settings, part_of(progress, 0, 0.7))
    return refined.finished(problem, part_of(progress, 0.7, 1)).final_model
