"""Stepwise selection: add, drop or swap a part at a time, while that lowers the score."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from ccpipe.deadline import out_of_time
from ccpipe.errors import DomainError
from ccpipe.estimation.descent import descend, is_beyond
from ccpipe.estimation.horizon import ROUGHLY, regain_within
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import MemoryPart, Shape
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.estimation.wishes import is_as_wished
from ccpipe.selection.instruments import instrument_proposals
from ccpipe.selection.moves import Move, part_names
from ccpipe.selection.score import Scored, ranked, settle
from ccpipe.selection.screen import Screen
from ccpipe.selection.variants import usual_values, variants

MAX_SHAPES, MAX_MEMORY = 8, 6
"""The first is for each coordinate."""
MAX_ROUNDS = 25
FIRST_TRIED, MOST_TRIED = 2, 6
"""How many of the most promising moves are really fitted: at first, and before giving up."""
DETOURS, EARNED = 3, 1 / 4
"""Several parts may pay only together. So this many in a row may be added at a loss, if each earns
this share of its price."""
OPTIMISM = 2.0
"""The factor by which a linearisation may misjudge the change of the cost that a move makes."""
MOST_BEHIND = 12.0
"""The χ² by which a trial may be behind the best, and still be of any interest."""
TIE = 0.01
"""The least fall of the score that counts as a gain, so that rounding takes no step."""

Trial = Callable[[], Estimate]
Proposals = Callable[[Estimate], Sequence[Proposal]]
"""The parts that could join an estimate."""


def search(
    start: Scored,
    proposals: Proposals,
    allowed: Callable[[Move], bool] = lambda move: True,
    detours: int = DETOURS,
    instruments: bool = True,
) -> Scored:
    """The best structure on a path of moves that are `allowed`."""
    path, tried, best = [start], set[Hashable](), start
    while len(path) <= MAX_ROUNDS and not out_of_time():
        here = path[-1]
        visited = {part_names(each.estimate.structure.selected) for each in path[:-1]}
        offered = moves_from(here, proposals, instruments)
        moves = [m for m in offered if m.is_as_wished and allowed(m) and m.parts not in visited]
        behind = len(path) - 1 - path.index(best)
        # A detour goes on adding, since to drop what has not yet paid would only undo it.
        step = _detour(here, moves) if 0 < behind < detours and not here.is_white else None
        step = step or _best_step(here, _promising(here, moves, tried))
        if not (step or behind or here.is_white) and detours:
            step = _detour(here, moves)
        if not step:
            break
        path.append(step)
        best = ranked(path)[0]
        # From a fit that leaves only noise, pruning may yet lead ahead.
        if best is not step and behind >= detours and not step.is_white:
            break
    return best


def moves_from(fit: Scored, proposals: Proposals, instruments: bool = True) -> Iterator[Move]:
    estimate = fit.estimate
    flaws = instrument_proposals(estimate) if instruments else []
    screen = Screen(estimate, [*proposals(estimate), *flaws])
    return filter(_is_possible, screen.moves())


def fitted(trial: Trial, best: Scored, behind: float = np.inf) -> Scored | None:
    """A change of the best structure at its own minimum, unless it is so far behind."""
    if out_of_time():
        return None
    try:
        begun = trial()
        goal = best.bar_for(begun.structure.selected, behind) if behind < np.inf else np.inf
        if not (moved := regain_within(begun, best.estimate, goal)):
            return None
        if is_beyond(moved := descend(moved, ROUGHLY, 4, 3 * best.samples, goal), goal):
            return None
        found = settle(moved, 3 * Scored(moved).samples, goal)
        return found if found.estimate.cost <= goal else None
    except (DomainError, np.linalg.LinAlgError):
        return None


def near_rival(key: Hashable, trial: Trial, best: Scored) -> Scored | None:
    if key not in best.trials:
        best.trials[key] = fitted(trial, best, MOST_BEHIND)
    return best.trials[key]


def adds(move: Move) -> bool:
    """While a fit is rough, a part that is of no use yet may soon be, so none is only dropped."""
    return bool(move.added)


def _is_possible(move: Move) -> bool:
    shapes, memory = (sum(isinstance(p, kind) for p in move.shapes) for kind in (Shape, MemoryPart))
    room = MAX_SHAPES * max(len(move.estimate.structure.terms) // 2, 1)
    return (shapes <= room or not move.added) and memory <= MAX_MEMORY


def _best_step(here: Scored, moves: Iterable[Move]) -> Scored | None:
    """To free a parameter is cheaper than any part that could do its work, so that comes first."""
    return (
        _best_variant(here, usual_values) or _best_of(here, moves) or _best_variant(here, variants)
    )


def _best_of(here: Scored, moves: Iterable[Move]) -> Scored | None:
    winner, lead = None, TIE
    for count, move in enumerate(moves, start=1):
        if (rival := near_rival(move.key, move.made, here)) and rival.lead(here) > lead:
            winner, lead = rival, rival.lead(here)
        if count >= (FIRST_TRIED if winner else MOST_TRIED):
            break
    return winner


def _best_variant(here: Scored, kind: Callable[[Estimate], Iterable[Structure]]) -> Scored | None:
    objective, starts, old = here.estimate.objective, here.estimate.starts, here.estimate.structure
    rivals = (
        near_rival((kind, number), partial(objective.attempt, structure, starts), here)
        for number, structure in enumerate(kind(here.estimate))
        if is_as_wished(old.selected, structure.selected, old.wishes)
    )
    rival = max(filter(None, rivals), key=lambda each: each.lead(here), default=None)
    return rival if rival and rival.lead(here) > TIE else None


def _detour(here: Scored, moves: Sequence[Move]) -> Scored | None:
    """The dearer structure that earns the largest share of its price, if that is enough."""
    prices = {move: -here.saving(move.shapes) for move in moves if move.added}
    shares = {move: here.gain(move.cost) / price for move, price in prices.items() if price > 0}
    likely = sorted((m for m in shares if shares[m] > EARNED), key=lambda move: -shares[move])
    for move in islice((move for move in likely if move.physical), FIRST_TRIED):
        if found := here.trials.get(move.key) or fitted(move.made, here):
            price = found.price - here.price
            if found.lead(here) + price > EARNED * price:
                return found
    return None


def _promising(here: Scored, moves: Sequence[Move], tried: set[Hashable]) -> Iterator[Move]:
    """The moves worth fitting, the likeliest first."""
    gains = {move: here.gain(move.cost) for move in moves}
    savings = {move: here.saving(move.shapes) for move in moves}

    def fresh(candidates: Iterable[Move]) -> Iterator[Move]:
        seen = set()
        for move in candidates:
            if move.key not in tried and move.parts not in seen and move.physical:
                tried.add(move.key)
                seen.add(move.parts)
                yield move

    likely = [
        move
        for move in moves
        if savings[move] + max(gains[move] * OPTIMISM, gains[move] / OPTIMISM) > 0
    ]
    likely.sort(key=lambda move: -gains[move] - savings[move])
    # A move with no inner parameter is predicted best, and is the quickest to fit.
    yield from islice(fresh(move for move in likely if not move.bends), 1)
    yield from islice(fresh(likely), MOST_TRIED - 3)
    # A linearisation is harshest on a large change, so the closest cheaper swaps get a real fit.
    cheaper = [move for move in moves if move.added and savings[move] > 0]
    yield from islice(fresh(sorted(cheaper, key=lambda move: move.cost)), 2)
