"""Grow and prune a structure, a move at a time, while that lowers the description length."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from ccpipe.errors import DomainError
from ccpipe.estimation.descent import descend, is_beyond
from ccpipe.estimation.horizon import regain_within
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import MemoryPart, Shape
from ccpipe.estimation.structure import Proposal
from ccpipe.selection.instruments import instrument_proposals
from ccpipe.selection.moves import Move
from ccpipe.selection.score import Scored, price_of, settle
from ccpipe.selection.screen import Screen
from ccpipe.selection.variants import variants

MAX_SHAPES, MAX_MEMORY = 8, 6
MAX_ROUNDS, FEW_ROUNDS = 25, 3
"""A structure that has a rival gets few moves to come near it, before it gets any more."""
FIRST_TRIED, MOST_TRIED = 3, 8
"""How many of the most promising moves are really fitted: at first, and before giving up."""
HOPELESS = 10.0
"""A move whose cost is this many times too high after a few steps is given up."""
MOST_BEHIND = 12.0
"""The χ² by which a trial may be behind the best, and still be of any interest."""
LONG = 12_000

Trial = Callable[[], Estimate]


def search(
    best: Scored,
    proposals: Sequence[Proposal],
    most: int = MAX_SHAPES,
    allowed: Callable[[Move], bool] = lambda move: True,
    rounds: int = MAX_ROUNDS,
    patience: int | None = None,
    brief: bool = False,
) -> Scored:
    """Make the best of the moves that are `allowed`, until none is left that pays.

    A `brief` search seeks no instrument, and fits no variant and no long shot.
    """
    tried: set[Hashable] = set()
    # On a long record each fit is dear, and the moves have been tried on an excerpt.
    patience = patience or (MOST_TRIED if best.estimate.residual.size < LONG else 2)
    for _ in range(rounds):
        winner, lead = best, 0.0
        moves = (
            m for m in moves_from(best, proposals, brief) if is_possible(m, most) and allowed(m)
        )
        for count, move in enumerate(_promising(best, moves, tried, brief), start=1):
            if (rival := near_rival(move.key, move.made, best)) and (
                ahead := rival.lead(best)
            ) > lead + 0.01:
                winner, lead = rival, ahead
            if count >= (patience if winner is best else min(FIRST_TRIED, patience)):
                break
        if winner is best and (brief or (winner := best_variant(best)) is best):
            break
        best = winner
    return best


def moves_from(best: Scored, proposals: Sequence[Proposal], brief: bool = False) -> Iterator[Move]:
    """While a pattern is left, a spring and a damper could each mimic any part of it."""
    instruments = [] if brief else instrument_proposals(best.estimate)
    moves = Screen(best.estimate, [*proposals, *instruments]).moves()
    return moves if best.is_white else (move for move in moves if not move.crosses)


def fitted(trial: Trial, best: Scored, behind: float = np.inf) -> Scored | None:
    """A change of the best structure at its own minimum, unless it is hopeless or so far behind."""
    hopeless = HOPELESS * best.estimate.cost
    try:
        begun = trial()
        goal = best.bar_for(begun.structure.selected, behind) if behind < np.inf else np.inf
        if not (moved := regain_within(begun, best.estimate, min(goal, hopeless))):
            return None
        samples = min(3 * best.noise.samples, moved.residual.size)
        moved = descend(moved, 1.0, 4, samples, min(goal, hopeless))
        if moved.cost > hopeless or is_beyond(moved, goal):
            return None
        return found if (found := settle(moved, samples, goal)).estimate.cost <= goal else None
    except (DomainError, np.linalg.LinAlgError):
        return None


def near_rival(key: Hashable, trial: Trial, best: Scored) -> Scored | None:
    if key not in best.trials:
        best.trials[key] = fitted(trial, best, MOST_BEHIND)
    return best.trials[key]


def best_variant(best: Scored) -> Scored:
    objective, starts = best.estimate.objective, best.estimate.starts
    rivals = (
        near_rival(number, partial(objective.attempt, structure, starts), best)
        for number, structure in enumerate(variants(best.estimate))
    )
    rival = max(filter(None, rivals), key=lambda each: each.lead(best), default=best)
    return rival if rival.lead(best) > 0.01 else best


def adds(move: Move) -> bool:
    """While a fit is rough, a part that is of no use yet may soon be, so none is only dropped."""
    return bool(move.added)


def is_possible(move: Move, most: int = MAX_SHAPES) -> bool:
    shapes, memory = (sum(isinstance(p, kind) for p in move.shapes) for kind in (Shape, MemoryPart))
    return shapes <= most and memory <= MAX_MEMORY


def _promising(
    best: Scored, moves: Iterable[Move], tried: set[Hashable], brief: bool
) -> Iterator[Move]:
    """The moves worth fitting, the likeliest first."""
    estimate, samples = best.estimate, best.noise.samples
    price = price_of(estimate.structure.selected, samples)
    likely, simpler = [], []
    for move in moves:
        shapes, change = move.shapes, np.log(move.cost / estimate.cost)
        extra = price_of(shapes, samples) - price
        # A gain may prove to be worth more samples, once the residual is whiter for it.
        hoped = min(3 * samples, estimate.residual.size) * 1.5 if change < 0 else samples / 1.5
        if hoped * change + extra < 0:
            likely.append((samples * change + extra, move))
        elif extra < 0 and (move.bends or change < 1):
            # A linearisation is harsh on a large change, so the best of these get a real fit.
            simpler.append((move.cost, move))
    likely.sort(key=lambda pair: pair[0])
    simpler.sort(key=lambda pair: pair[0])

    def fresh(candidates: Sequence[Move], limit: int) -> Iterator[Move]:
        sets: set[Hashable] = set()
        for move in candidates:
            names, _ = key = move.key
            if len(sets) < limit and key not in tried and names not in sets and move.physical:
                tried.add(key)
                sets.add(names)
                yield move

    # A move with no inner parameter is predicted best, and is the quickest to fit.
    yield from fresh([move for _, move in likely if not move.bends], 1)
    yield from fresh([move for _, move in likely], MOST_TRIED - 4)
    yield from fresh([move for _, move in simpler if not move.bends], 1)
    yield from fresh([move for _, move in simpler], 0 if brief else 2)
