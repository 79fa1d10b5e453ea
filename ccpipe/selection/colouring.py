"""The noise model is searched for by turns with the structure, under the same score."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ccpipe.estimation.colour import fit_colour
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, finished, miss_of, shooting
from ccpipe.estimation.structure import Proposal
from ccpipe.model.element import RARE
from ccpipe.selection.score import Scored, price_of_resonance, settle
from ccpipe.selection.search import search

TURNS = 4


def with_colour(best: Scored) -> Scored:
    """The same structure, under the noise that best explains what it misses."""
    if not isinstance(best.estimate.objective, SimulationError) or not finished(best.estimate):
        return best
    for _ in range(2):
        estimate, objective = best.estimate, shooting(best.estimate)
        if estimate.exact:
            break
        colour = fit_colour(
            miss_of(estimate),
            objective.timeline,
            estimate.structure.frequency,
            price_of_resonance(estimate.residual.size),
            objective.colour,
        )
        if colour == objective.colour:
            break
        rival = settle(replace(objective, colour=colour).rescored(estimate))
        if (lead := rival.lead(best)) > 0:
            best = rival
        if lead < RARE:
            break
    return best


def search_with_colour(best: Scored, proposals: Callable[[Estimate], Sequence[Proposal]]) -> Scored:
    """From a structure that is the best under its present noise."""
    for _ in range(TURNS):
        before, best = best, with_colour(best)
        if best.lead(before) < RARE:
            break
        before, best = best, search(best, proposals(best.estimate))
        if best is before:
            break
    return best
