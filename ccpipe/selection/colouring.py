"""The noise model is searched for by turns with the structure, under the same score."""

from collections.abc import Callable, Sequence

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.colour import fit_colour
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, finished, miss_of, shooting
from ccpipe.estimation.structure import Proposal
from ccpipe.model.element import RARE
from ccpipe.selection.score import Scored, price_of_resonance, settle
from ccpipe.selection.search import search

TURNS = 4
SMOOTHEST = 8.0
"""A miss that whitens by more than this factor is no test of small terms. What is left of it is
so faint that each of a real rig's own blemishes would be named."""
PEAKIEST = 6.0
"""The kurtosis of a whitened noise. A normal one has 3, and a wrong model leaves spikes."""


def with_sound_colour(best: Scored) -> Scored:
    """With a colour, if parts can be searched for under it."""
    estimate = (coloured := with_colour(best)).estimate
    if not estimate.colour:
        return coloured
    whitened = estimate.residual[shooting(estimate).timeline.weights > 0]
    peaky = np.mean(whitened**4) > PEAKIEST * np.mean(whitened**2) ** 2
    return best if peaky or rms(miss_of(estimate)) > SMOOTHEST * rms(whitened) else coloured


def _has_runs(fit: Scored) -> bool:
    return isinstance(fit.estimate.objective, SimulationError) and finished(fit.estimate)


def with_colour(best: Scored) -> Scored:
    """The same structure, under the noise that best explains what it misses."""
    if not _has_runs(best):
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
        rival = settle(objective.under(colour, estimate))
        if (lead := rival.lead(best)) > 0:
            best = rival
        if lead < RARE:
            break
    return best


def search_with_colour(best: Scored, proposals: Callable[[Estimate], Sequence[Proposal]]) -> Scored:
    """From a structure that is the best under its present noise."""
    for _ in range(TURNS):
        before, best = best, with_sound_colour(best)
        if best.lead(before) < RARE:
            break
        before, best = best, search(best, proposals(best.estimate))
        if best is before:
            break
    return best
