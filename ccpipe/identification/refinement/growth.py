"""From a problem to its best sketch: the order in which the searches are made."""

from dataclasses import replace

import numpy as np

from ccpipe.arrays import rms
from ccpipe.identification.powers import PowerBasis
from ccpipe.identification.problem import Problem, Progress, Samples, check_mass
from ccpipe.identification.refinement.descent import descend
from ccpipe.identification.refinement.excerpt import excerpt
from ccpipe.identification.refinement.forcing import with_best_force
from ccpipe.identification.refinement.horizon import (
    ROUGHLY,
    first_horizon,
    lengthen,
    shooting,
)
from ccpipe.identification.refinement.objective import EquationError, Estimate
from ccpipe.identification.refinement.search import LONG, Scored, polish, search, settle
from ccpipe.identification.refinement.shooting import SimulationError, simulated
from ccpipe.identification.refinement.sketch import MASS, Sketch
from ccpipe.identification.refinement.vocabulary import Vocabulary
from ccpipe.identification.settings import SplineSettings
from ccpipe.records.record import Record
from ccpipe.records.spectrum import force_noise

SEARCHED, FITTED = 4000, 70_000
"""The most samples on which parts are first searched for, and on which they are last fitted."""
GROSS, PLAIN = 0.03, 2e-3
"""The misfits below which no part is added for the equation's sake, or for short runs' sake.
Those searches only have to bring long runs within reach.
"""
STARTING_SHAPES = 5
NO_STARTS = np.zeros((1, 2))


def grow(vocabulary: Vocabulary, progress: Progress, start: Samples | None = None) -> Scored:
    """The best sketch on an excerpt of the records. `start` has another model's forces."""
    problem = vocabulary.problem
    _check_sign(problem)
    linear = _fit_equation(vocabulary.first_sketch, start or problem.samples)
    if settled := _by_equation(vocabulary, linear):
        return settled

    progress("Fitting short runs", 0.1)
    rough = Scored(_with_floor(linear, PLAIN if start else GROSS))
    grown = search(rough, vocabulary.rough_probes, STARTING_SHAPES, prune=False).estimate
    if isinstance(vocabulary.settings, SplineSettings):
        grown = _with_wiggles(vocabulary, grown, samples=None if start else 100).estimate
    sketches = dict.fromkeys([grown.sketch] if start else [linear.sketch, grown.sketch])
    records, guides = excerpt(problem.records, problem.derived, SEARCHED)
    objective = SimulationError.of(records, first_horizon(records, guides))
    starts = (_with_floor(objective.begin(sketch, guides), PLAIN) for sketch in sketches)
    best, *others = (Scored(descend(each, ROUGHLY, samples=SEARCHED / 10)) for each in starts)
    for other in others:
        best = other if other.lead(best) > 0 else best
    best = search(_readied(vocabulary, best), vocabulary.rough_probes, prune=False)

    progress("Fitting long runs", 0.6)
    estimate = _with_floor(lengthen(best.estimate), objective.floor)
    return search(_readied(vocabulary, settle(estimate)), vocabulary.probes)


def finish(vocabulary: Vocabulary, found: Scored, progress: Progress) -> Scored:
    """Go on from what was found in a part of the records, with all of them."""
    problem, sketch = vocabulary.problem, found.estimate.sketch
    progress("Fitting the whole record", 0.0)
    if isinstance(found.estimate.objective, EquationError):
        best = search(settle(_fit_equation(sketch, problem.samples, FITTED)), vocabulary.probes)
        return polish(best.estimate)

    # Parts are searched for once more in what the excerpt left out, but dense samples add nothing.
    for enough in (SEARCHED, FITTED):
        records, guides = excerpt(problem.records, problem.derived, FITTED, enough)
        if (size := sum(map(len, records))) > found.estimate.residual.size:
            found = _readied(vocabulary, settle(_carried_over(found.estimate, records, guides)))
            dear = isinstance(vocabulary.settings, SplineSettings) and size > LONG
            found = search(found, vocabulary.probes) if enough == SEARCHED and not dear else found
        progress("Fitting the whole record", 0.7)
    return polish(shooting(found.estimate).reweighted(found.estimate))


def _carried_over(found: Estimate, records: list[Record], guides: list[Record]) -> Estimate:
    """The same sketch, running on other records. It keeps its runs if their times are the same."""
    before = shooting(found)
    old, new = (np.array([r.t[[0, -1]] for r in each]) for each in (before.records, records))
    if old.shape == new.shape and (np.abs(old - new) < 0.02 * np.diff(new)).all():
        horizon = before.horizon * sum(map(len, records)) // found.residual.size
        return SimulationError.of(records, horizon + 1).begin(found.sketch, simulated(found))
    begun = SimulationError.of(records, first_horizon(records, guides)).begin(found.sketch, guides)
    return lengthen(descend(begun, ROUGHLY, steps=3))


def _check_sign(problem: Problem) -> None:
    """A force that gives a negative mass and takes energy out was measured the other way round."""
    samples = problem.samples
    if problem.mass is None and np.corrcoef(samples.force, samples.v)[0, 1] < -0.1:
        check_mass(PowerBasis(problem, degree=1).solve()[0])


def _readied(vocabulary: Vocabulary, best: Scored) -> Scored:
    """Weigh down wild samples, choose how the force is filled in, and free a spline to bend."""
    best = Scored(shooting(best.estimate).reweighted(best.estimate))
    if not vocabulary.problem.samples.free_decay:
        best = with_best_force(best)
    if isinstance(vocabulary.settings, SplineSettings) and not best.estimate.sketch.precisions:
        best = _with_wiggles(vocabulary, best.estimate)
    return best


def _with_floor(estimate: Estimate, floor: float) -> Estimate:
    assert isinstance(estimate.objective, EquationError | SimulationError)
    return replace(estimate, objective=replace(estimate.objective, floor=floor))


def _with_wiggles(
    vocabulary: Vocabulary, estimate: Estimate, samples: float | None = None
) -> Scored:
    assert isinstance(vocabulary.settings, SplineSettings)
    sketch = estimate.sketch
    wiggles = vocabulary.wiggles(sketch, vocabulary.settings.intervals)
    zeros = {parameter.name: 0.0 for wiggle in wiggles for parameter in wiggle.parameters}
    sketch = replace(sketch, parts=(*sketch.parts, *wiggles)).with_values(zeros)
    return settle(estimate.objective.attempt(sketch, estimate.starts), samples)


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
