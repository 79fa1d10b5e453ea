"""Beyond a family's two curves: memory, damping in x and ẋ at once, and a spring to the ground."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import GROWTH, ROUGHLY, first_horizon, lengthen
from ccpipe.estimation.instruments.filters import Filter
from ccpipe.estimation.instruments.part import INSTRUMENTS
from ccpipe.estimation.instruments.timing import ActuatorLag, Delay
from ccpipe.estimation.misfit import BLEMISH, DOUBTFUL, structured
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, miss_of, shooting, simulated
from ccpipe.estimation.structure import Proposal
from ccpipe.preparation.excerpt import excerpt
from ccpipe.progress import Progress
from ccpipe.selection.growth import readied
from ccpipe.selection.library import Library
from ccpipe.selection.memory import all_proposals, memory_of_one_mass
from ccpipe.selection.moves import Addition, Move
from ccpipe.selection.score import Scored, settle
from ccpipe.selection.screen import Screen
from ccpipe.selection.search import search
from ccpipe.selection.starting import PLAIN, SEARCHED, fit_equation, with_floor

FINALISTS = 3
"""How many laws of memory, of those that fit short runs best, are searched with on long ones."""
ROUGH_ROUNDS, ROUGH_GAIN = 4, 0.96
"""The parts that may join a law before it is ranked, and the share of the error that one leaves."""
FAINT = 0.02
ONLY_NOISE = 1.3
"""A residual that is this white leaves the other laws nothing to explain."""
BEHIND = 2.0
"""A law is no finalist if short runs leave it this many times the first one's squared error."""


def widen(library: Library, plain: Scored, progress: Progress) -> Scored:
    """The best structure within the library's reach. That is `plain` itself, if nothing pays."""
    if not plain.estimate.objective.simulates:
        return plain  # Its equation balances.
    structure = replace(plain.estimate.structure, terms=library.terms)
    begun = Scored(plain.estimate.objective.attempt(structure, plain.estimate.starts))
    if not library.sprung:  # Over a long run, a hidden start could undo any drift.
        objective = shooting(begun.estimate)
        half_swing = first_horizon(objective.records, simulated(begun.estimate))
        begun = settle(objective.with_horizon(begun.estimate, half_swing))
    proposals = all_proposals(library, begun.estimate)
    curves = {INSTRUMENTS, *(term.curve for term in plain.estimate.structure.terms)}

    def goes_beyond(move: Move) -> bool:
        return any(part.curve not in curves for part in move.new)

    brief = plain.is_white and not _has_mimic(plain)
    best = search(begun, proposals, allowed=goes_beyond, rounds=1, brief=brief)
    afresh = library.reach.needs_memory or _may_hide_memory(library, plain)
    if not (afresh or goes_further(best, plain)):
        return plain
    if not (afresh or best.estimate.structure.memory):
        best = search(best, proposals)
        if not best.estimate.structure.memory:
            return best
    # The curves have bent to stand in for the memory, so each law also gets a fresh start.
    rivals = [] if library.reach.needs_memory else [readied(library, best)]
    best = _shortest([*_fresh_fits(library, begun.estimate, progress), *rivals])
    if not shooting(best.estimate).whole:  # Without memory, long runs may have lost the record.
        best = settle(lengthen(best.estimate))
    return search(best, all_proposals(library, best.estimate))


def _has_mimic(plain: Scored) -> bool:
    """Filters and delays have memory of their own."""
    found = (part for part in plain.estimate.structure.instruments if not part.permanent)
    return any(isinstance(part, Filter | Delay | ActuatorLag) for part in found)


def _may_hide_memory(library: Library, plain: Scored) -> bool:
    """Whether the residual could hide hysteresis: it is gross, or an instrument mimics memory."""
    pattern = structured(miss_of(plain.estimate)) * (not plain.is_white)
    return library.reach.memory != "none" and pattern > (BLEMISH if _has_mimic(plain) else DOUBTFUL)


def goes_further(wide: Scored, plain: Scored) -> bool:
    within = {INSTRUMENTS, *(term.curve for term in plain.estimate.structure.terms)}
    return any(part.curve not in within for part in wide.estimate.structure.selected)


def _fresh_fits(library: Library, plain: Estimate, progress: Progress) -> Iterator[Scored]:
    # Even how the force is filled in may have been chosen to stand in for the memory.
    records, motions = excerpt(library.problem.records, library.problem.derived, SEARCHED)
    longest = shooting(plain).horizon
    linear = fit_equation(library.first_structure, library.problem.samples).structure
    # Over half a swing, a hidden start could stand in for the whole element.
    horizon = min(GROWTH * first_horizon(records, motions), longest)
    short = replace(SimulationError.of(records, horizon), floor=PLAIN)
    begun = descend(short.begin(library.instrumented(linear), motions), ROUGHLY, steps=5)

    offers = memory_of_one_mass(library, begun)
    laws = list(dict.fromkeys(each.shape.name.rpartition("_")[0] for each in offers))
    # Dry friction is a slider with no travel, and would take the place of one that has some.
    smooth = [each for each in library.rough_proposals if "coulomb" not in each.shape.name]
    rough = {}
    for number, law in enumerate(laws):
        progress(f"Trying {law}", 0.5 * number / len(laws))
        own = [each for each in offers if each.shape.name.rpartition("_")[0] == law]
        if found := _with_one_of(own, begun, library):
            rough[law] = _grown(found, [*smooth, *own])
    # Spare parts are still to be pruned, so their price only settles near ties.
    samples = begun.residual.size
    ranked = sorted(rough, key=lambda law: rough[law].length(samples))[:FINALISTS]
    finalists = [
        n for n in ranked if rough[n].estimate.cost < BEHIND * rough[ranked[0]].estimate.cost
    ]
    for number, law in enumerate(finalists):
        progress(f"Fitting {law}", 0.5 + 0.5 * number / len(finalists))
        long = with_floor(lengthen(rough[law].estimate, longest), shooting(plain).floor)
        found = readied(library, settle(shooting(long).with_horizon(long, longest)))
        yield (found := search(found, all_proposals(library, found.estimate, [law])))
        if found.noise.inflation < ONLY_NOISE:
            return


def _with_one_of(offers: Sequence[Proposal], begun: Estimate, library: Library) -> Scored | None:
    """With the element that the linearisation rates best. One that the user named stays."""
    screen = Screen(begun, offers)
    moves = [move for move in screen.moves() if move.added and not move.dropped]
    if library.reach.needs_memory:  # Even if no guess of it seems to help.
        faint = np.array([FAINT * library.force_scale])
        middle = screen.proposals[len(screen.proposals) // 2]
        moves.append(screen.move((), [Addition(middle, faint)], np.inf))
    if not moves:
        return None
    made = min(moves, key=lambda move: move.cost).made()
    structure, starts = made.structure, made.starts
    # With all its parameters free, or a curve would be added to do the work of one of them.
    structure = replace(structure, freed=structure.freed | set(structure.memory[0].names))
    if library.reach.needs_memory:
        structure = replace(structure, memory=(replace(structure.memory[0], permanent=True),))
    return settle(begun.objective.attempt(structure, starts), SEARCHED / 10)


def _grown(fit: Scored, proposals: Sequence[Proposal]) -> Scored:
    """Add the parts that take some of the error, whatever their price; the search prunes later.

    While two sliders of three are missing, the residual is worth too few samples to pay for one.
    """
    for _ in range(ROUGH_ROUNDS):
        estimate = fit.estimate
        moves = [m for m in Screen(estimate, proposals).moves() if m.added and not m.dropped]
        likely = sorted(moves, key=lambda move: move.cost)[:2]
        rivals = [descend(move.made(), ROUGHLY, 6, 3 * fit.noise.samples) for move in likely]
        best = min(rivals, key=lambda each: each.cost, default=estimate)
        if best.cost > ROUGH_GAIN * estimate.cost:
            break
        fit = Scored(best)
    return fit


def _shortest(fits: Sequence[Scored]) -> Scored:
    samples = max(fit.noise.samples for fit in fits)
    return min(fits, key=lambda fit: fit.length(samples))
