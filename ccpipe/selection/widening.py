"""Beyond a family's two curves: memory, and damping in x and in ẋ at once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ccpipe.errors import InputError
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY, first_horizon, lengthen, shooting
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, simulated
from ccpipe.estimation.structure import Proposal
from ccpipe.progress import Progress
from ccpipe.selection.library import Library
from ccpipe.selection.memory import all_proposals, memory_proposals
from ccpipe.selection.moves import Move, Screen
from ccpipe.selection.score import Scored, settle
from ccpipe.selection.search import adds, search
from ccpipe.selection.starting import PLAIN, fit_equation

FINALISTS = 3
"""How many laws of memory, of those that fit short runs best, are searched with on long ones."""


def widen(library: Library, plain: Scored, progress: Progress) -> Scored:
    """The best structure within the library's reach. That is `plain` itself, if nothing pays."""
    if not isinstance(plain.estimate.objective, SimulationError):
        return plain  # Its equation balances.
    structure = replace(plain.estimate.structure, terms=library.terms)
    begun = Scored(plain.estimate.objective.attempt(structure, plain.estimate.starts))
    proposals = all_proposals(library, begun.estimate)
    curves = {term.curve for term in plain.estimate.structure.terms}

    def goes_beyond(move: Move) -> bool:
        return move.proposal is not None and move.proposal.shape.curve not in curves

    best = search(begun, proposals, allowed=goes_beyond, rounds=1)
    if best is begun and not library.reach.needs_memory:
        return plain
    if best.estimate.structure.memory or library.reach.needs_memory:
        # The curves have bent to stand in for the memory, so each law also gets a fresh start.
        rivals = [] if library.reach.needs_memory else [best]
        best = _shortest([*_fresh_fits(library, begun.estimate, progress), *rivals])
    return search(best, all_proposals(library, best.estimate))


def _fresh_fits(library: Library, plain: Estimate, progress: Progress) -> Iterator[Scored]:
    objective, motions = shooting(plain), simulated(plain)
    linear = fit_equation(library.first_structure, library.problem.samples).structure
    short = replace(objective, horizon=first_horizon(objective.records, motions), floor=PLAIN)
    begun = short.begin(replace(linear, held_force=plain.structure.held_force), motions)
    begun = descend(begun, ROUGHLY, steps=5)

    offers = memory_proposals(library, begun)
    laws = list(dict.fromkeys(each.shape.name.rpartition("_")[0] for each in offers))
    rough = {}
    for number, law in enumerate(laws):
        progress(f"Trying {law}", 0.5 * number / len(laws))
        own = [each for each in offers if each.shape.name.rpartition("_")[0] == law]
        if found := _with_one_of(own, begun, library):
            rough[law] = search(found, [*library.rough_proposals, *own], allowed=adds)
    if not rough and library.reach.needs_memory:
        raise InputError(
            f"The records show no sign of {library.reach.memory}: its force would have to be "
            "negative. Leave out --memory, or record a run in which it acts."
        )
    samples = max((each.noise.samples for each in rough.values()), default=1.0)
    finalists = sorted(rough, key=lambda law: rough[law].length(samples))[:FINALISTS]
    for number, law in enumerate(finalists):
        progress(f"Fitting {law}", 0.5 + 0.5 * number / len(finalists))
        long = lengthen(rough[law].estimate, objective.horizon)
        long = objective.with_horizon(long, objective.horizon)
        yield search(settle(long), all_proposals(library, long, [law]))


def _with_one_of(offers: Sequence[Proposal], begun: Estimate, library: Library) -> Scored | None:
    """With the element that the linearisation rates best. It is never dropped."""
    moves = [move for move in Screen(begun, offers).moves() if move.proposal and not move.dropped]
    if not moves:
        return None
    structure, starts = min(moves, key=lambda move: move.cost).made()
    if library.reach.needs_memory:
        structure = replace(structure, memory=(replace(structure.memory[0], permanent=True),))
    return settle(begun.objective.attempt(structure, starts))


def _shortest(fits: Sequence[Scored]) -> Scored:
    samples = max(fit.noise.samples for fit in fits)
    return min(fits, key=lambda fit: fit.length(samples))
