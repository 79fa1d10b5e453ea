"""From a problem to its best sketch: the order in which the searches are made."""

from dataclasses import replace

import numpy as np

from ccpipe.arrays import rms
from ccpipe.identification.problem import Progress, Samples
from ccpipe.identification.refinement.descent import descend
from ccpipe.identification.refinement.excerpt import excerpt
from ccpipe.identification.refinement.horizon import first_horizon, lengthen, shooting
from ccpipe.identification.refinement.objective import EquationError, Estimate
from ccpipe.identification.refinement.search import Scored, search, settle, with_better_force
from ccpipe.identification.refinement.shooting import SimulationError
from ccpipe.identification.refinement.sketch import MASS, Sketch
from ccpipe.identification.refinement.vocabulary import Vocabulary
from ccpipe.identification.settings import SplineSettings
from ccpipe.records.spectrum import force_noise

SEARCHED, FITTED = 6000, 70_000
"""The most samples on which parts are first searched for, and on which they are last fitted."""
STARTING_SHAPES = 5
NO_STARTS = np.zeros((1, 2))


def grow(vocabulary: Vocabulary, progress: Progress, start: Samples | None = None) -> Scored:
    """The best sketch on an excerpt of the records. `start` has another model's forces."""
    problem = vocabulary.problem
    linear = _fit_equation(vocabulary.first_sketch, start or problem.samples)
    if settled := _by_equation(vocabulary, linear):
        return settled

    progress("Fitting short runs", 0.1)
    grown = search(Scored(linear), vocabulary.probes, STARTING_SHAPES).estimate
    sketches = [linear.sketch, grown.sketch]
    if isinstance(vocabulary.settings, SplineSettings):
        sketches.append(
            _with_wiggles(vocabulary, linear if start is None else grown).estimate.sketch
        )
    records, guides = excerpt(problem.records, problem.derived, SEARCHED)
    objective = SimulationError.of(records, first_horizon(records))
    best, *others = (Scored(descend(objective.begin(each, guides), 1.0)) for each in sketches[:2])
    for other in others:
        best = other if other.lead(best) > 0 else best
    best = _improve(vocabulary, best)

    progress("Fitting long runs", 0.6)
    return _improve(vocabulary, settle(lengthen(best.estimate)))


def finish(vocabulary: Vocabulary, found: Scored, progress: Progress) -> Scored:
    """Go on from what was found in a part of the records, with all of them."""
    problem, sketch = vocabulary.problem, found.estimate.sketch
    progress("Fitting the whole record", 0.0)
    if isinstance(found.estimate.objective, EquationError):
        best = search(settle(_fit_equation(sketch, problem.samples, FITTED)), vocabulary.probes)
        return settle(best.estimate, enough=1e-6)
    records, guides = excerpt(problem.records, problem.derived, FITTED)
    if [track.record for track in shooting(found.estimate).tracks] != records:
        objective = SimulationError.of(records, first_horizon(records))
        estimate = lengthen(descend(objective.begin(sketch, guides), 1.0, steps=6))
        found = _improve(vocabulary, settle(estimate))
    for _ in range(2):
        found = Scored(descend(shooting(found.estimate).reweighted(found.estimate), enough=1e-4))
    return found


def _improve(vocabulary: Vocabulary, best: Scored) -> Scored:
    best = Scored(shooting(best.estimate).reweighted(best.estimate))
    if not vocabulary.problem.samples.free_decay:
        best = with_better_force(best)
    if isinstance(vocabulary.settings, SplineSettings) and not best.estimate.sketch.precisions:
        best = _with_wiggles(vocabulary, best.estimate)
    return search(best, vocabulary.probes)


def _with_wiggles(vocabulary: Vocabulary, estimate: Estimate) -> Scored:
    assert isinstance(vocabulary.settings, SplineSettings)
    sketch = estimate.sketch
    wiggles = vocabulary.wiggles(sketch, vocabulary.settings.intervals)
    zeros = {parameter.name: 0.0 for wiggle in wiggles for parameter in wiggle.parameters}
    sketch = replace(sketch, parts=(*sketch.parts, *wiggles)).with_values(zeros)
    return settle(estimate.objective.attempt(sketch, estimate.starts))


def _fit_equation(sketch: Sketch, samples: Samples, most: int = SEARCHED) -> Estimate:
    if len(samples) > most:
        samples = samples[np.sort(np.random.default_rng(0).permutation(len(samples))[:most])]
    objective = EquationError.of(samples, sketch.values[MASS])
    estimate = descend(objective.attempt(replace(sketch, biases=()), NO_STARTS))
    if estimate.sketch.values[MASS] < 100 * sketch.mass.low < 100 * sketch.mass.high:
        # Noise hides the mass from the equation, so simulation has to find it.
        guess = 0.1 * sketch.values[MASS]
        pinned = replace(sketch, mass=replace(sketch.mass, low=guess, high=guess))
        found = descend(objective.attempt(pinned.with_values({MASS: guess}), NO_STARTS)).sketch
        return objective.attempt(replace(found, mass=sketch.mass), NO_STARTS)
    return estimate


def _by_equation(vocabulary: Vocabulary, linear: Estimate) -> Scored | None:
    """Measured v and ẍ may leave only the force's noise, and then no simulation can do better."""
    records = vocabulary.problem.records
    if any(channel not in record.channels for record in records for channel in "xva"):
        return None
    best = search(Scored(linear), vocabulary.probes)
    if isinstance(vocabulary.settings, SplineSettings):
        best = search(_with_wiggles(vocabulary, best.estimate), vocabulary.probes)
    assert isinstance(linear.objective, EquationError)
    noise = max(force_noise(record.force) for record in records) / linear.objective.unit
    return best if rms(best.estimate.residual) < 1.3 * noise + 1e-7 else None
