"""The noise model is searched for by turns with the structure, under the same score."""

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.colour import ProcessNoise, fit_colour
from ccpipe.estimation.descent import descend
from ccpipe.estimation.envelope import weighted_by_swing
from ccpipe.estimation.horizon import GROWTH, ROUGHLY, first_horizon
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import finished, miss_of, shooting, simulated
from ccpipe.model.prior_odds import COMMON, PARAMETER
from ccpipe.selection.score import Scored, settle
from ccpipe.selection.search import Proposals, search

ASTRAY = 1.5
"""How many times more than its noise a run may miss by, for process noise to be linearised."""
SMOOTHEST = 8.0
"""Noise is random. A miss that its own past predicts so many times better is a discrepancy."""
PEAKIEST = 6.0
"""The kurtosis of a whitened noise. A normal one has 3, and a wrong model leaves spikes."""


def search_with_colour(best: Scored, proposals: Proposals) -> Scored:
    """Search on under a closer account of what the best structure leaves.

    That is coloured noise, if whitening leaves no pattern. Failing that, a decay's discrepancy is
    taken to fade with its swing, so that narrow swings get their say.
    """
    if best.is_white or not best.estimate.objective.simulates:
        return best
    if shooting(best.estimate).records[0].is_filtered:  # Its own filter would pass for a colour.
        return best
    if (coloured := with_sound_colour(best)) is not best:
        found = search(coloured, proposals, detours=0)
        if found is not coloured and (again := with_sound_colour(found)) is not found:
            found = search(again, proposals, detours=0)
        if found.is_white:
            return found
    if all(record.is_free for record in shooting(best.estimate).records):
        return search(settle(weighted_by_swing(best.estimate)), proposals)
    return best


def with_sound_colour(best: Scored) -> Scored:
    """The same structure, under the noise that best explains its miss, if that passes for noise."""
    coloured = _recoloured(best)
    return _near_the_record(coloured) if _is_sound(coloured) else best


def with_colour(best: Scored) -> Scored:
    """The same; or under process noise of any strength, which would bias a fit without it."""
    coloured = _recoloured(best)
    disturbed = list(map(type, coloured.estimate.colour)) == [ProcessNoise]
    return _near_the_record(coloured) if disturbed or _is_sound(coloured) else best


def _is_sound(fit: Scored) -> bool:
    if not (estimate := fit.estimate).colour:
        return True
    whitened = estimate.residual[shooting(estimate).timeline.weights > 0]
    peaky = np.mean(whitened**4) > PEAKIEST * np.mean(whitened**2) ** 2
    return not peaky and rms(miss_of(estimate)) < SMOOTHEST * rms(whitened)


def _recoloured(best: Scored) -> Scored:
    if not (best.estimate.objective.simulates and finished(best.estimate)):
        return best
    estimate, objective = best.estimate, shooting(best.estimate).along(best.estimate)
    # The starts of short runs take up some of the process noise, which then seems too weak.
    if estimate.exact or (_has_process_noise(estimate) and not objective.whole):
        return best
    frequency, price = estimate.structure.frequency, PARAMETER + COMMON
    colour = fit_colour(miss_of(estimate), objective.timeline, frequency, price, estimate.colour)
    return settle(objective.under(colour, estimate)) if colour or estimate.colour else best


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


def uncoloured(fit: Scored) -> Scored:
    """The same runs, with their plain residual, as every fit is scored."""
    return Scored(shooting(fit.estimate).under((), fit.estimate)) if fit.estimate.colour else fit
