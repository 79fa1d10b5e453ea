"""Fits of the equation itself, which give simulation its start and may leave it nothing to do."""

from collections.abc import Iterator
from dataclasses import replace
from typing import cast

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.descent import descend
from ccpipe.estimation.objective import NO_STARTS, EquationError, Estimate
from ccpipe.estimation.shooting import SimulationError
from ccpipe.estimation.structure import Structure
from ccpipe.least_squares import least_squares
from ccpipe.model.rigs import MASS
from ccpipe.preparation.excerpt import excerpt
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.records.spectrum import input_noise
from ccpipe.regression.powers import PowerBasis
from ccpipe.regression.problem import Problem
from ccpipe.selection.library import Library
from ccpipe.selection.method_settings import SplineSettings
from ccpipe.selection.score import Scored, settle
from ccpipe.selection.search import adds, search

SEARCHED, FITTED = 4000, 70_000
"""The most samples on which parts are first searched for, and on which they are last fitted."""
GROSS, PLAIN = 0.03, 2e-3
"""The misfits below which no part is added for the equation's sake, or for short runs' sake.
Those searches only have to bring long runs within reach.
"""


def searched_part(problem: Problem) -> tuple[list[Record], list[Record]]:
    """The pieces of the records on which models compete, and the motion of each."""
    return excerpt(problem.records, problem.derived, SEARCHED)


def objection_to_sign(problem: Problem) -> str:
    """A force that gives a negative mass and takes energy out was measured the other way round."""
    samples = problem.samples
    if samples.hides_mass or not np.corrcoef(samples.force, samples.v)[0, 1] < -0.1:
        return ""
    if problem.drive == "imposed":
        return (
            "The force helps the imposed motion, as if the part gave out energy. It seems to have "
            "the opposite sign: give --force-scale -1."
        )
    columns, force = PowerBasis(replace(problem, mass=None), degree=1).regression
    weights = least_squares(columns, force)
    if weights[-1] < 0 and np.std(force - columns @ weights) < 0.7 * np.std(force):
        return (
            "The force works against the motion, as if the mass were negative. It seems to have "
            "the opposite sign: give --force-scale -1. If the column is the motion of a shaker, "
            "give it as --base or --base-acceleration, with --force none."
        )
    return ""


def fit_equation(structure: Structure, samples: Samples, most: int = SEARCHED) -> Estimate:
    if len(samples) > most:
        samples = samples[np.sort(np.random.default_rng(0).permutation(len(samples))[:most])]
    objective = EquationError.of(samples, structure.values[MASS])
    structure = replace(structure, biases=(), instruments=())
    estimate = descend(objective.attempt(structure, NO_STARTS))
    (mass,) = structure.numbers
    if estimate.structure.values[MASS] < 100 * mass.low < 100 * mass.high:
        # Noise hides the mass from the equation, so simulation has to find it.
        guess = 0.1 * structure.values[MASS]
        pinned = replace(structure, numbers=(replace(mass, low=guess, high=guess),))
        found = descend(objective.attempt(pinned.with_values({MASS: guess}), NO_STARTS)).structure
        return objective.attempt(replace(found, numbers=(mass,)), NO_STARTS)
    return estimate


def by_equation(library: Library, linear: Estimate) -> Scored | None:
    """Measured v and ẍ may leave only the force's noise, and then no simulation can do better."""
    records = library.problem.records
    if any(channel not in record.channels for record in records for channel in "xva"):
        return None
    best = search(Scored(linear), library.offers)
    if isinstance(library.settings, SplineSettings):
        best = search(with_spline_bases(library, best.estimate), library.offers)
    assert isinstance(linear.objective, EquationError)
    noise = max(input_noise(record.force) for record in records) / linear.objective.unit
    return best if rms(best.estimate.residual) < 1.3 * noise + 1e-7 else None


def first_structures(library: Library, linear: Estimate, trusted: bool) -> list[Structure]:
    """What simulation starts from. Another model's forces are `trusted`, and noisy ones are not."""
    rough = Scored(with_floor(linear, PLAIN if trusted else GROSS))
    grown = search(rough, lambda _: library.rough_proposals, adds, detours=0).estimate
    if isinstance(library.settings, SplineSettings):
        grown = with_spline_bases(library, grown, samples=None if trusted else 100).estimate
    plain = [] if trusted else [linear.structure, *_with_friction(library, linear)]
    return list(dict.fromkeys([*plain, grown.structure]))


def _with_friction(library: Library, linear: Estimate) -> Iterator[Structure]:
    """Sticking changes a run more than a linearisation predicts, so it is tried from the start."""
    for shape, *_ in library.proposals:
        if shape.name == "coulomb":
            structure = linear.structure.with_part(shape)
            structure = structure.with_values({shape.names[0]: 0.0})
            yield descend(linear.objective.attempt(structure, NO_STARTS)).structure


def with_spline_bases(library: Library, estimate: Estimate, samples: float | None = None) -> Scored:
    assert isinstance(library.settings, SplineSettings)
    structure = estimate.structure
    bases = library.bases(structure, library.settings.intervals)
    zeros = {parameter.name: 0.0 for basis in bases for parameter in basis.parameters}
    structure = replace(structure, parts=(*structure.parts, *bases)).with_values(zeros)
    return settle(estimate.objective.attempt(structure, estimate.starts), samples)


def with_floor(estimate: Estimate, floor: float) -> Estimate:
    objective = cast(EquationError | SimulationError, estimate.objective)
    return replace(estimate, objective=replace(objective, floor=floor))
