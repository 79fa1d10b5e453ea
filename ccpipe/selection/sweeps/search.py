"""The search of records in time, on a part of a sweep's points; and the last fit, on all."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from ccpipe.arrays import rms
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY
from ccpipe.estimation.instruments.phasor import SweepInstrument
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import Shape
from ccpipe.estimation.steady_error import SteadyError, steady_of
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.model.prior_odds import PARAMETER, RARE
from ccpipe.model.terms import Link
from ccpipe.selection.memory import has_memory, memory_proposals, with_required_memory
from ccpipe.selection.proposals import obeys
from ccpipe.selection.requirements import with_required
from ccpipe.selection.rivals import RivalSet, fitted_rivals
from ccpipe.selection.score import Scored, polish, ranked, settle
from ccpipe.selection.search import search
from ccpipe.selection.sweeps.instruments import proposals_of
from ccpipe.selection.sweeps.layout import FINE, FIRST, SEARCHED, excerpt_of

LOOSELY = 0.5
MORE = 4
"""How many times as many points a second search takes. Only the last fit takes all."""
UNSEEN = 0.05
"""Of the residual. A change that is smaller alters no score by more than about 1."""
LEAST_MEMORY = RARE + 2 * PARAMETER
"""The price of the cheapest element with memory."""


@dataclass(frozen=True, eq=False)
class SweepSearch:
    whole: SteadyError
    laws: Sequence[Proposal]
    instruments: Sequence[SweepInstrument]
    memory: str = "none"
    forces: Mapping[Link, float] | None = None
    """About the size of those on each link that may get memory."""

    @cached_property
    def excerpt(self) -> SteadyError:
        return self.whole[excerpt_of(self.whole.sweep)]

    def likeliest(self, structures: Iterable[Structure]) -> Scored:
        """With the drive held loosely at first, so that a peak that is far off is still felt."""
        rough = replace(self.excerpt, fourier=FIRST, firmness=LOOSELY)
        fits = [Scored(descend(rough.attempt(each), ROUGHLY, 20, SEARCHED)) for each in structures]
        return self._resolved(ranked(fits)[0].estimate.structure)

    def _resolved(self, structure: Structure) -> Scored:
        """With the first harmonic alone, if the points could not show the others."""
        full, first = (replace(self.excerpt, fourier=f) for f in (self.excerpt.fourier, FIRST))
        exact, plain = full.attempt(structure), first.attempt(structure)
        is_faint = rms(exact.residual - plain.residual) < UNSEEN * rms(exact.residual)
        return settle(plain if is_faint else exact)

    def searched(self, start: Scored) -> Scored:
        """The noise is weighed anew once most of the misfit is gone."""
        offers = self.offers(start.estimate.structure)
        if self.memory not in ("auto", "none") and not start.estimate.structure.memory:
            start = with_required_memory(start, self._memory(start.estimate))
        best = search(reweighted(start), offers, detours=0)
        best = self._resolved(best.estimate.structure)
        best = search(with_required(reweighted(best), self.every_part), offers)
        if self.memory == "none" or best.is_white or not best.could_lose(LEAST_MEMORY):
            return best
        return search(best, lambda each: [*offers(each), *self._memory(each)], has_memory, 0)

    def offers(self, structure: Structure) -> Callable[[Estimate], list[Proposal]]:
        """The first harmonic cannot tell left from right, so only odd forces are offered."""

        def is_odd(law: Proposal) -> bool:
            if not isinstance(law.shape, Shape) or law.shape.curve not in structure.dynamics.curves:
                return True
            term = structure.term(law.shape.curve)
            parity = 1 if term.times_velocity else -1
            return bool(term.factor) or obeys(law, term, structure.span(term), parity, 0.0, False)

        found = [law for law in self.laws if is_odd(law)] + proposals_of(self.instruments)
        return lambda _: found

    def every_part(self, estimate: Estimate) -> list[Proposal]:
        return [*self.laws, *proposals_of(self.instruments), *self._memory(estimate)]

    def _memory(self, estimate: Estimate) -> list[Proposal]:
        return memory_proposals(estimate, self.memory, self.forces or {})

    def on_more_points(self, found: Scored) -> Scored:
        """What a part of the points hid in their noise may show in more of them."""
        if len(self.excerpt.sweep) == len(self.whole.sweep) or not found.is_white:
            return found
        objective = self.whole[excerpt_of(self.whole.sweep, MORE * SEARCHED)]
        more = reweighted(Scored(objective.attempt(found.estimate.structure)))
        if more.is_white:
            return found
        best = search(more, self.offers(more.estimate.structure), detours=0)
        return found if best is more else best

    def rival_set(self, best: Scored) -> RivalSet:
        structure = best.estimate.structure
        offers = self.every_part if structure.memory else self.offers(structure)
        rivals_of = partial(_rivals, offers)
        return RivalSet.among(best, rivals_of)

    def finished(self, best: Scored) -> Scored:
        """On all the points, and with more harmonics."""
        fourier = FINE if best.estimate.structure.is_one_mass else self.whole.fourier
        objective = replace(self.whole, fourier=fourier)
        return polish(objective.reweighted(objective.attempt(best.estimate.structure)))


def _rivals(offers: Callable[[Estimate], list[Proposal]], fit: Scored) -> Iterator[Scored]:
    structure = fit.estimate.structure
    return fitted_rivals(fit, offers, [*structure.shapes, *structure.memory])


def reweighted(fit: Scored) -> Scored:
    return settle(steady_of(fit.estimate).reweighted(fit.estimate))
