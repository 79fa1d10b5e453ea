"""From a problem to its best structure: the order in which the searches are made."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY, first_horizon, leap, lengthen
from ccpipe.estimation.instruments.filters import Filter
from ccpipe.estimation.misfit import DOUBTFUL
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import CENTRE
from ccpipe.estimation.shooting import SimulationError, shooting, simulated
from ccpipe.estimation.structure import Structure
from ccpipe.model.element import LINES
from ccpipe.model.prior_odds import IMPERFECTION
from ccpipe.preparation.integration import drift
from ccpipe.progress import Progress
from ccpipe.records.record import Record
from ccpipe.records.spectrum import bridged, dominant_period
from ccpipe.regression import methods
from ccpipe.selection.forcing import with_best_inputs
from ccpipe.selection.instruments import (
    with_a_trend,
    with_flat_tops_clipped,
    with_force_offset,
    with_outside_modes,
)
from ccpipe.selection.library import Library
from ccpipe.selection.memory import (
    has_memory,
    memory_of_one_mass,
    with_memory_too,
    with_required_memory,
)
from ccpipe.selection.memory_starts import memory_starts
from ccpipe.selection.method_settings import SplineSettings
from ccpipe.selection.moves import Move
from ccpipe.selection.requirements import best_as_wished, with_required
from ccpipe.selection.restart import structure_like
from ccpipe.selection.score import Scored, settle
from ccpipe.selection.search import MOST_BEHIND, adds, fitted, search
from ccpipe.selection.starting import (
    PLAIN,
    SEARCHED,
    by_equation,
    first_structures,
    fit_equation,
    searched_part,
    with_floor,
    with_spline_bases,
)


def first_fit(library: Library, progress: Progress) -> Scored:
    """A rough structure on an excerpt of the records."""
    problem, start, model = library.problem, None, library.start
    if model and (earlier := structure_like(model, library)):
        records, motions = searched_part(problem)
        return readied(
            library, settle(followed_by(library.instrumented(earlier), records, motions))
        )
    if library.settings.start:
        model = methods.fit(problem, library.settings.start, progress)
    if model:
        # The samples as that model explains them, which are free of noise.
        s = problem.samples
        start = replace(s, force=model.mass * s.a + model.curve_force(s.x, s.v))
    samples = start or problem.samples
    linear = fit_equation(library.first_structure, samples)
    is_asked_more = library.reach.needs_memory or problem.wishes.needed
    if not is_asked_more and (settled := by_equation(library, linear)):
        return settled
    offset = _force_offset(library, linear.structure)
    if offset:
        linear = fit_equation(
            library.first_structure, replace(samples, force=samples.force - offset)
        )
    progress("Fitting short runs", 0.1)
    records, motions = searched_part(problem)
    first = [library.instrumented(s) for s in first_structures(library, linear, start is not None)]
    first = [with_force_offset(each, records, offset) for each in first] if offset else first
    structures = dict.fromkeys([*first, *(with_flat_tops_clipped(s, records) for s in first)])
    if problem.samples.hides_mass:  # A baseline that moves would bend the first fit of a decay.
        structures |= dict.fromkeys(map(with_a_trend, first[:1]))
    smoother = list(map(_smoother_signal, records))
    objective = SimulationError.of(smoother, first_horizon(smoother, motions))
    best = _likeliest(objective.begin(structure, motions) for structure in structures)
    if smoother != records:  # The integral showed neither flat tops nor a drift.
        found = best.estimate.structure
        structures = dict.fromkeys([found, with_flat_tops_clipped(found, records)])
        structures |= dict.fromkeys(map(with_a_trend, structures))
        carried = carried_over(best.estimate, records, motions)
        best = _likeliest(carried.objective.attempt(each, carried.starts) for each in structures)
    best = search(
        readied(library, best), lambda _: library.rough_proposals, _shows_in_short_runs, 0
    )

    progress("Fitting long runs", 0.6)
    # With no spring, unmeasured forces add up along a run, and would choose the law.
    estimate = with_floor(
        lengthen(best.estimate) if library.sprung else best.estimate, objective.floor
    )
    # On short runs, the starts took up what modes outside a band add.
    wider = with_outside_modes(estimate.structure, shooting(estimate).experiments)
    if wider is not estimate.structure:
        estimate = estimate.objective.attempt(wider, estimate.starts)
    return readied(library, settle(estimate))


def _force_offset(library: Library, linear: Structure) -> float:
    """The force's own middle, if without an offset the spring would rest far outside the record."""
    if (
        CENTRE not in linear.index
        or library.instruments == "ideal"
        or library.problem.drive != "force"
    ):
        return 0.0
    centre = linear.parameters[linear.index[CENTRE]]
    within = centre.low < linear.values[CENTRE] < centre.high
    return 0.0 if within or not library.sprung else float(np.median(library.problem.samples.force))


def with_curves(library: Library, rough: Scored) -> Scored:
    """The best structure that has no memory, unless the user named one."""
    if not rough.estimate.objective.simulates:
        return rough
    if library.reach.needs_memory and not rough.estimate.structure.memory:
        rough = with_required_memory(rough, memory_of_one_mass(library, rough.estimate))
    best = search(rough, library.offers)
    if (wished := with_required(best, with_memory_too(library))) is not best:
        best = search(wished, library.offers)
    # Without the parts that it now has, long runs may have lost the record.
    if (long := lengthen(best.estimate)) is best.estimate:
        return best
    return search(settle(long), library.offers) if library.sprung else settle(long)


def with_memory(library: Library, best: Scored) -> Scored:
    """Search for laws of memory. A rig with no spring gets none: a start could undo any drift."""
    if library.reach.memory == "none" or not (library.sprung and best.estimate.objective.simulates):
        return best
    proposals = with_memory_too(library)
    curves = best
    if not best.estimate.structure.memory:  # Until some memory pays, nothing else is screened anew.
        best = search(best, partial(memory_of_one_mass, library), has_memory, instruments=False)
    if best.estimate.structure.memory:
        best = search(best, proposals, allowed=has_memory)
    if {*best.estimate.structure.instruments} - {*curves.estimate.structure.instruments}:
        best = best_as_wished([best, _without_memory(library, best)])
    # One decay cannot tell memory from curves that bend, unless no curves fit it.
    slight = DOUBTFUL if library.problem.samples.hides_mass else IMPERFECTION
    if not best.estimate.structure.memory and (best.is_white or best.misfit < slight):
        return best
    if best.is_white and _is_linear_with_one_memory(best.estimate.structure):
        return best
    # Curves bend to stand in for memory, and one law of memory for another. So each starts afresh.
    fits = [best]
    for start in memory_starts(library, best):
        if fits[-1] is best or not fits[-1].is_white:
            fits.append(search(with_required(readied(library, start), proposals), proposals))
    return best_as_wished(fits)


def _is_linear_with_one_memory(structure: Structure) -> bool:
    lines = [part for part in structure.shapes if part.name in LINES]
    return len(structure.selected) == len(lines) + 1 and len(structure.memory) == 1


def _without_memory(library: Library, found: Scored) -> Scored:
    """Memory may have served only to reveal an instrument, so the curves get another try."""
    estimate, structure = found.estimate, found.estimate.structure
    if not structure.memory or library.reach.needs_memory:
        return found
    plain = structure.without(structure.memory)
    for line, *_ in library.proposals:
        if line.name in LINES and line.names[0] not in plain.index:
            plain = plain.with_part(line).with_values({line.names[0]: 0.0})
    starts = estimate.starts[:, : -len(structure.memory)]
    begun = fitted(partial(estimate.objective.attempt, plain, starts), found)
    return search(begun, library.offers) if begun else found


def on_records(library: Library, found: Scored) -> Scored:
    """The same structure, fitted to an excerpt of the library's records."""
    records, motions = searched_part(library.problem)
    return readied(library, settle(carried_over(found.estimate, records, motions)))


def _likeliest(starts: Iterable[Estimate]) -> Scored:
    def descended(start: Estimate, goal: float = np.inf) -> Scored:
        return Scored(descend(start, ROUGHLY, samples=SEARCHED / 10, goal=goal))

    first, *others = sorted((with_floor(each, PLAIN) for each in starts), key=lambda e: e.cost)
    best = descended(first)
    for start in others:
        other = descended(start, goal := best.bar_for(start.structure.selected, MOST_BEHIND))
        best = other if other.estimate.cost < goal and other.lead(best) > 0 else best
    return best


def _shows_in_short_runs(move: Move) -> bool:
    """Without a drive, a filter would only stand in for what else is missing."""
    driven = any(setup.drive for setup in move.estimate.structure.setups)
    return adds(move) and (driven or not any(isinstance(part, Filter) for part in move.new))


def _smoother_signal(record: Record) -> Record:
    """Friction makes ẍ jump, and a jump at the wrong time gives a fit no slope to follow."""
    if record.measured != "a":
        return record
    a = bridged(record.signal)
    v = cumulative_trapezoid(a - a.mean(), record.t, initial=0)
    period = max(dominant_period(each) for each in (a, *record.drives.values()) if np.ptp(each))
    return record.with_channels({"a": None, "v": v - drift(record.t, v, period)})


def carried_over(
    found: Estimate, records: list[Record], motions: list[Record], miss: float = 0.0
) -> Estimate:
    """The same structure on other records. It keeps its runs if their times are the same."""
    before = shooting(found)
    old, new = (np.array([r.t[[0, -1]] for r in each]) for each in (before.records, records))
    if old.shape == new.shape and (np.abs(old - new) < 0.02 * np.diff(new)).all():
        horizon = before.horizon * sum(map(len, records)) // found.residual.size
        return SimulationError.of(records, horizon + 1, miss).begin(
            found.structure, simulated(found)
        )
    return followed_by(found.structure, records, motions, miss)


def followed_by(
    structure: Structure, records: list[Record], motions: list[Record], miss: float = 0.0
) -> Estimate:
    """On runs as long as a structure that is already near can make."""
    objective = SimulationError.of(records, first_horizon(records, motions), miss)
    begun = objective.begin(structure, motions)
    return leap(begun) or lengthen(descend(begun, ROUGHLY, steps=3))


def readied(library: Library, best: Scored) -> Scored:
    """Weigh down wild samples, choose how the inputs are filled in, and free a spline to bend."""
    best = Scored(shooting(best.estimate).reweighted(best.estimate))
    if library.problem.drive != "imposed":
        best = with_best_inputs(best)
    if isinstance(library.settings, SplineSettings) and not best.estimate.structure.precisions:
        best = with_spline_bases(library, best.estimate)
    return best
