"""The noise model is searched for by turns with the structure, under the same score."""

from collections.abc import Callable, Sequence

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.colour import ProcessNoise, fit_colour
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import GROWTH, ROUGHLY, first_horizon
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import finished, miss_of, shooting, simulated
from ccpipe.estimation.structure import Proposal
from ccpipe.model.element import RARE
from ccpipe.selection.score import Scored, price_of_parameter, settle
from ccpipe.selection.search import search

TURNS = 4
ASTRAY = 1.5
"""How many times more than its noise a run may miss by, for process noise to be linearised."""
SMOOTHEST = 8.0
"""A miss that whitens by more than this factor is no test of small terms. What is left of it is
so faint that each of a real rig's own blemishes would be named."""
PEAKIEST = 6.0
"""The kurtosis of a whitened noise. A normal one has 3, and a wrong model leaves spikes."""


def search_with_colour(best: Scored, proposals: Callable[[Estimate], Sequence[Proposal]]) -> Scored:
    """From a structure that is the best under its present noise."""
    for _ in range(TURNS):
        before, best = best, with_sound_colour(best)
        if best is before or (before.estimate.colour and 0 <= best.lead(before) < RARE):
            break
        before, best = best, search(best, proposals(best.estimate))
        if best is before:
            break
    return best


def with_sound_colour(best: Scored) -> Scored:
    """The same structure, under the noise that best explains its miss, if that is sound."""
    coloured = _recoloured(best)
    return _near_the_record(coloured) if _is_sound(coloured.estimate) else best


def with_colour(best: Scored) -> Scored:
    """The same; or under process noise of any strength, which would bias a fit without it."""
    estimate = (coloured := _recoloured(best)).estimate
    disturbed = list(map(type, estimate.colour)) == [ProcessNoise]
    return _near_the_record(coloured) if disturbed or _is_sound(estimate) else best


def _is_sound(estimate: Estimate) -> bool:
    if not estimate.colour:
        return True
    whitened = estimate.residual[shooting(estimate).timeline.weights > 0]
    peaky = np.mean(whitened**4) > PEAKIEST * np.mean(whitened**2) ** 2
    return not peaky and rms(miss_of(estimate)) < SMOOTHEST * rms(whitened)


def _recoloured(best: Scored) -> Scored:
    if not (best.estimate.objective.simulates and finished(best.estimate)):
        return best
    for _ in range(2):
        estimate, objective = best.estimate, shooting(best.estimate).along(best.estimate)
        # The starts of short runs take up some of the process noise, which then seems too weak.
        if estimate.exact or (_has_process_noise(estimate) and not objective.whole):
            break
        price, frequency = price_of_parameter(estimate.residual.size), estimate.structure.frequency
        colour = fit_colour(
            miss_of(estimate), objective.timeline, frequency, price, estimate.colour
        )
        if not (colour or estimate.colour):
            break
        rival = settle(objective.under(colour, estimate))
        if (lead := rival.lead(best)) > 0:
            best = rival
        if lead < RARE:
            break
    return best


def _near_the_record(best: Scored) -> Scored:
    """Process noise is linearised about the runs, so those restart before they stray far."""
    while _strays(estimate := best.estimate):
        short = shooting(estimate).with_horizon(estimate, shooting(estimate).longest // GROWTH)
        for _ in range(2):
            short = descend(shooting(short).along(short).rescored(short), ROUGHLY, 4)
        if not finished(short):
            break
        best = Scored(short)
    return best


def _has_process_noise(estimate: Estimate) -> bool:
    return any(isinstance(part, ProcessNoise) for part in estimate.colour)


def _strays(estimate: Estimate) -> bool:
    if not _has_process_noise(estimate) or rms(miss_of(estimate)) < ASTRAY * rms(estimate.residual):
        return False
    objective = shooting(estimate)
    return objective.longest // GROWTH >= 2 * first_horizon(objective.records, simulated(estimate))
