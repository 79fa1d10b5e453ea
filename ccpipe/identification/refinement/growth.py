"""From a problem to its best sketch: the order in which the searches are made."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ccpipe.identification.problem import Progress, Samples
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
from ccpipe.identification.refinement.starting import (
    FITTED,
    PLAIN,
    SEARCHED,
    by_equation,
    check_sign,
    first_sketches,
    fit_equation,
    with_floor,
    with_wiggles,
)
from ccpipe.identification.refinement.vocabulary import Vocabulary
from ccpipe.identification.settings import SplineSettings
from ccpipe.records.record import Record
from ccpipe.records.spectrum import bridged


def grow(vocabulary: Vocabulary, progress: Progress, start: Samples | None = None) -> Scored:
    """The best sketch on an excerpt of the records. `start` has another model's forces."""
    problem = vocabulary.problem
    check_sign(problem)
    linear = fit_equation(vocabulary.first_sketch, start or problem.samples)
    if settled := by_equation(vocabulary, linear):
        return settled

    progress("Fitting short runs", 0.1)
    sketches = first_sketches(vocabulary, linear, trusted=start is not None)
    records, guides = excerpt(problem.records, problem.derived, SEARCHED)
    smoother = list(map(_smoother_signal, records))
    objective = SimulationError.of(smoother, first_horizon(smoother, guides))
    starts = (with_floor(objective.begin(sketch, guides), PLAIN) for sketch in sketches)
    best, *others = (Scored(descend(each, ROUGHLY, samples=SEARCHED / 10)) for each in starts)
    for other in others:
        best = other if other.lead(best) > 0 else best
    if smoother != records:
        best = settle(with_floor(_carried_over(best.estimate, records, guides), PLAIN))
    best = search(_readied(vocabulary, best), vocabulary.rough_probes, prune=False)

    progress("Fitting long runs", 0.6)
    estimate = with_floor(lengthen(best.estimate), objective.floor)
    return search(_readied(vocabulary, settle(estimate)), vocabulary.probes)


def finish(vocabulary: Vocabulary, found: Scored, progress: Progress) -> Scored:
    """Go on from what was found in a part of the records, with all of them."""
    problem, sketch = vocabulary.problem, found.estimate.sketch
    progress("Fitting the whole record", 0.0)
    if isinstance(found.estimate.objective, EquationError):
        best = search(settle(fit_equation(sketch, problem.samples, FITTED)), vocabulary.probes)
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


def _smoother_signal(record: Record) -> Record:
    """Friction makes ẍ jump, and a jump at the wrong time gives a fit no slope to follow."""
    if record.measured != "a":
        return record
    a = bridged(record.signal)
    return record.with_channels(
        {"a": None, "v": cumulative_trapezoid(a - a.mean(), record.t, initial=0)}
    )


def _carried_over(found: Estimate, records: list[Record], guides: list[Record]) -> Estimate:
    """The same sketch, running on other records. It keeps its runs if their times are the same."""
    before = shooting(found)
    old, new = (np.array([r.t[[0, -1]] for r in each]) for each in (before.records, records))
    if old.shape == new.shape and (np.abs(old - new) < 0.02 * np.diff(new)).all():
        horizon = before.horizon * sum(map(len, records)) // found.residual.size
        return SimulationError.of(records, horizon + 1).begin(found.sketch, simulated(found))
    begun = SimulationError.of(records, first_horizon(records, guides)).begin(found.sketch, guides)
    return lengthen(descend(begun, ROUGHLY, steps=3))


def _readied(vocabulary: Vocabulary, best: Scored) -> Scored:
    """Weigh down wild samples, choose how the force is filled in, and free a spline to bend."""
    best = Scored(shooting(best.estimate).reweighted(best.estimate))
    if not vocabulary.problem.samples.free_decay:
        best = with_best_force(best)
    if isinstance(vocabulary.settings, SplineSettings) and not best.estimate.sketch.precisions:
        best = with_wiggles(vocabulary, best.estimate)
    return best
