"""Fits of the equation itself, which give simulation its start and may leave it nothing to do."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ccpipe.arrays import rms
from ccpipe.errors import InputError
from ccpipe.identification.powers import PowerBasis, least_squares
from ccpipe.identification.problem import Problem, Samples
from ccpipe.identification.refinement.descent import descend
from ccpipe.identification.refinement.objective import EquationError, Estimate
from ccpipe.identification.refinement.search import Scored, search, settle
from ccpipe.identification.refinement.shooting import SimulationError
from ccpipe.identification.refinement.sketch import MASS, Sketch
from ccpipe.identification.refinement.vocabulary import Vocabulary
from ccpipe.identification.settings import SplineSettings
from ccpipe.records.spectrum import force_noise

SEARCHED, FITTED = 4000, 70_000
"""The most samples on which parts are first searched for, and on which they are last fitted."""
GROSS, PLAIN = 0.03, 2e-3
"""The misfits below which no part is added for the equation's sake, or for short runs' sake.
Those searches only have to bring long runs within reach.
"""
STARTING_SHAPES = 5
NO_STARTS = np.zeros((1, 2))


def check_sign(problem: Problem) -> None:
    """A force that gives a negative mass and takes energy out was measured the other way round."""
    samples = problem.samples
    if samples.free_decay or not np.corrcoef(samples.force, samples.v)[0, 1] < -0.1:
        return
    columns, force = PowerBasis(replace(problem, mass=None), degree=1).regression
    weights = least_squares(columns, force)
    if weights[-1] < 0 and np.std(force - columns @ weights) < 0.7 * np.std(force):
        raise InputError(
            "The force works against the motion, as if the mass were negative. It seems to have "
            "the opposite sign: give --force-scale -1."
        )


def fit_equation(sketch: Sketch, samples: Samples, most: int = SEARCHED) -> Estimate:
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


def by_equation(vocabulary: Vocabulary, linear: Estimate) -> Scored | None:
    """Measured v and ẍ may leave only the force's noise, and then no simulation can do better."""
    records = vocabulary.problem.records
    if any(channel not in record.channels for record in records for channel in "xva"):
        return None
    best = search(Scored(linear), vocabulary.probes)
    if isinstance(vocabulary.settings, SplineSettings):
        best = search(with_wiggles(vocabulary, best.estimate), vocabulary.probes)
    assert isinstance(linear.objective, EquationError)
    noise = max(force_noise(record.force) for record in records) / linear.objective.unit
    return best if rms(best.estimate.residual) < 1.3 * noise + 1e-7 else None


def first_sketches(vocabulary: Vocabulary, linear: Estimate, trusted: bool) -> list[Sketch]:
    """What simulation starts from. Another model's forces are `trusted`, and noisy ones are not."""
    rough = Scored(with_floor(linear, PLAIN if trusted else GROSS))
    grown = search(rough, vocabulary.rough_probes, STARTING_SHAPES, prune=False).estimate
    if isinstance(vocabulary.settings, SplineSettings):
        grown = with_wiggles(vocabulary, grown, samples=None if trusted else 100).estimate
    plain = [] if trusted else [linear.sketch, *_with_friction(vocabulary, linear)]
    return list(dict.fromkeys([*plain, grown.sketch]))


def _with_friction(vocabulary: Vocabulary, linear: Estimate) -> Iterator[Sketch]:
    """Sticking changes a run more than a linearisation foresees, so it is tried from the start."""
    for shape, _ in vocabulary.probes:
        if shape.name == "coulomb":
            sketch = replace(linear.sketch, parts=(*linear.sketch.parts, shape))
            sketch = sketch.with_values({shape.names[0]: 0.0})
            yield descend(linear.objective.attempt(sketch, NO_STARTS)).sketch


def with_wiggles(
    vocabulary: Vocabulary, estimate: Estimate, samples: float | None = None
) -> Scored:
    assert isinstance(vocabulary.settings, SplineSettings)
    sketch = estimate.sketch
    wiggles = vocabulary.wiggles(sketch, vocabulary.settings.intervals)
    zeros = {parameter.name: 0.0 for wiggle in wiggles for parameter in wiggle.parameters}
    sketch = replace(sketch, parts=(*sketch.parts, *wiggles)).with_values(zeros)
    return settle(estimate.objective.attempt(sketch, estimate.starts), samples)


def with_floor(estimate: Estimate, floor: float) -> Estimate:
    assert isinstance(estimate.objective, EquationError | SimulationError)
    return replace(estimate, objective=replace(estimate.objective, floor=floor))
