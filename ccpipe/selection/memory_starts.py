"""A fresh start for each law of memory: beside a linear oscillator, on short runs."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby

from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import GROWTH, ROUGHLY, first_horizon, lengthen
from ccpipe.estimation.parts import MemoryPart
from ccpipe.estimation.shooting import SimulationError, shooting
from ccpipe.estimation.structure import Proposal
from ccpipe.selection.library import Library
from ccpipe.selection.memory import memory_of_one_mass
from ccpipe.selection.score import Scored, settle
from ccpipe.selection.screen import Screen
from ccpipe.selection.search import MAX_MEMORY, MOST_BEHIND, fitted
from ccpipe.selection.starting import PLAIN, fit_equation, searched_part, with_floor

FINALISTS = 2
"""How many of the laws that fit short runs best go on to long ones."""
GAIN = 0.96
"""The most that a further copy of an element may leave of the cost."""


def memory_starts(library: Library, found: Scored) -> Iterator[Scored]:
    """The likeliest first, on runs as long as those of the fit that was `found`."""
    records, motions = searched_part(library.problem)
    long = shooting(found.estimate)
    linear = fit_equation(library.first_structure, library.problem.samples).structure
    # Over half a swing, a hidden start could stand in for the whole element.
    horizon = min(GROWTH * first_horizon(records, motions), long.horizon)
    short = replace(SimulationError.of(records, horizon), floor=PLAIN)
    begun = Scored(descend(short.begin(library.instrumented(linear), motions), ROUGHLY, steps=5))
    laws = groupby(sorted(memory_of_one_mass(library, begun.estimate), key=_law), key=_law)
    required = library.reach.needs_memory
    paths = [path for _, offers in laws if (path := [*_with_copies(begun, [*offers], required)])]
    if not found.estimate.structure.memory:  # Then memory has to show its worth on short runs.
        bar = settle(short.begin(found.estimate.structure, motions))
        # Copies are yet to be pruned, so only the first is charged for.
        paths = [p for p in paths if p[-1].lead(bar) + p[-1].price - p[0].price > -MOST_BEHIND]
    fits = sorted((path[-1] for path in paths), key=lambda each: each.mean_square)
    for fit in fits[:FINALISTS]:
        longer = with_floor(lengthen(fit.estimate, long.horizon), long.floor)
        yield settle(shooting(longer).with_horizon(longer, long.horizon))


def _law(proposal: Proposal) -> str:
    assert isinstance(proposal.shape, MemoryPart)
    return proposal.shape.law.name


def _with_copies(fit: Scored, offers: Sequence[Proposal], required: bool) -> Iterator[Scored]:
    """With one copy, then two and so on, while each takes some error, whatever its price."""
    for number in range(MAX_MEMORY):
        moves = [m for m in Screen(fit.estimate, offers).moves() if m.added and not m.dropped]
        if not moves:
            break
        made = min(moves, key=lambda move: move.cost).made()
        *old, new = made.structure.memory
        # With all its parameters free, or a curve would be added to do the work of one of them.
        memory = (*old, replace(new, permanent=required and not number))
        structure = replace(
            made.structure, memory=memory, freed=made.structure.freed | {*new.names}
        )
        more = fitted(partial(replace, made, structure=structure), fit)
        if not more or more.estimate.cost > GAIN * fit.estimate.cost:
            break
        yield (fit := more)
