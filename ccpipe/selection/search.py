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
this share of its price, and a linearisation predicts that together they earn nearly all."""
OPTIMISM, HARSH = 2.0, 4.0
"""The factors by which a linearisation may misjudge a move: usually, and at worst."""
MOST_BEHIND = 12.0
"""The χ² by which a trial may be behind the best, and still be of any interest."""
MARGIN = 5.0
"""The χ² by which a trial that has to win may trail, since it is judged by the best fit's noise
until its own is known."""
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
        since_best = len(path) - 1 - path.index(best)
        detour = partial(_detour, here, moves, best.lead(here), detours - since_best - 1)
        # A detour goes on adding, since to drop what has not yet paid would only undo it.
        step = detour() if 0 < since_best < detours and not here.is_white else None
        step = step or _best_step(here, _promising(here, moves, tried))
        if not (step or since_best or here.is_white) and detours:
            step = detour()
        if not step:
            break
        path.append(step)
        best = ranked(path)[0]
        # From a fit that leaves only noise, pruning may yet lead ahead.
        if best is not step and since_best >= detours and not step.is_white:
            break
    return best


def moves_from(fit: Scored, proposals: Proposals, instruments: bool = True) -> list[Move]:
    if (key := (proposals, instruments)) not in fit.moves:
        flaws = instrument_proposals(fit.estimate) if instruments else []
        screen = Screen(fit.estimate, [*proposals(fit.estimate), *flaws])
        fit.moves[key] = list(filter(_is_possible, screen.moves()))
    return fit.moves[key]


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


def near_rival(key: Hashable, trial: Trial, best: Scored, behind: float) -> Scored | None:
    """`fitted`, memoised on the best fit. An abandoned trial is repeated under a wider margin."""
    found, margin = best.trials.get(key, (None, -np.inf))
    if not found and behind > margin:
        found = fitted(trial, best, behind)
        best.trials[key] = found, behind
    return found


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
        is_outdone = winner and hoped_lead(here, move, HARSH) < lead
        rival = None if is_outdone else near_rival(move.key, move.made, here, MARGIN)
        if rival and rival.lead(here) > lead:
            winner, lead = rival, rival.lead(here)
        if count >= (FIRST_TRIED if winner else MOST_TRIED):
            break
    return winner


def hoped_lead(here: Scored, move: Move, factor: float = OPTIMISM) -> float:
    """An upper bound on the fall of the score, if the predicted gain is off by this factor."""
    gain = here.gain(move.cost)
    return max(gain * factor, gain / factor) + here.saving(move.shapes)


def _best_variant(here: Scored, kind: Callable[[Estimate], Iterable[Structure]]) -> Scored | None:
    objective, starts, old = here.estimate.objective, here.estimate.starts, here.estimate.structure
    rivals = (
        near_rival((kind, number), partial(objective.attempt, structure, starts), here, MARGIN)
        for number, structure in enumerate(kind(here.estimate))
        if is_as_wished(old.selected, structure.selected, old.wishes)
    )
    rival = max(filter(None, rivals), key=lambda each: each.lead(here), default=None)
    return rival if rival and rival.lead(here) > TIE else None


def _detour(here: Scored, moves: Sequence[Move], deficit: float, further: int) -> Scored | None:
    """A dearer structure that earns some of its price, and with further parts would nearly win.

    `deficit` is how far `here` is behind the best so far, and `further` how many more parts may
    follow. A move needs the lead over `here` that those parts are not predicted to make up.
    """
    for move in islice((move for move in _by_earnings(here, moves) if move.physical), FIRST_TRIED):
        needed = deficit - MARGIN - _lead_of_sequels(here, move, further)
        is_hopeful = here.predicted_lead(move.cost, move.shapes) > needed
        if is_hopeful and (found := near_rival(move.key, move.made, here, MARGIN - needed)):
            price = found.price - here.price
            if found.lead(here) > max(needed, (EARNED - 1) * price):
                return found
    return None


def _by_earnings(here: Scored, moves: Iterable[Move], last: Move | None = None) -> list[Move]:
    """Those that add to the price and earn enough of it, after a `last` move. The best first."""
    gain, saving = (here.gain(last.cost), here.saving(last.shapes)) if last else (0.0, 0.0)
    prices = {move: saving - here.saving(move.shapes) for move in moves if move.added}
    shares = {m: (here.gain(m.cost) - gain) / price for m, price in prices.items() if price > 0}
    return sorted((m for m in shares if shares[m] > EARNED), key=lambda move: -shares[move])


def _lead_of_sequels(here: Scored, move: Move, count: int) -> float:
    """The most that so many further parts are predicted to add to a move's lead."""
    leads = [here.predicted_lead(move.cost, move.shapes)]
    while len(leads) <= count and (sequels := _by_earnings(here, move.sequels(), move)):
        move = sequels[0]
        leads.append(here.predicted_lead(move.cost, move.shapes))
    return max(leads) - leads[0]


def _promising(here: Scored, moves: Sequence[Move], tried: set[Hashable]) -> Iterator[Move]:
    """The moves worth fitting, the likeliest first."""

    def fresh(candidates: Iterable[Move]) -> Iterator[Move]:
        seen = set()
        for move in candidates:
            if move.key not in tried and move.parts not in seen and move.physical:
                tried.add(move.key)
                seen.add(move.parts)
                yield move

    possible = [move for move in moves if hoped_lead(here, move, HARSH) > 0]
    likely = [move for move in possible if hoped_lead(here, move) > 0]
    likely.sort(key=lambda move: -here.predicted_lead(move.cost, move.shapes))
    # A move with no inner parameter is predicted best, and is the quickest to fit.
    yield from islice(fresh(move for move in likely if not move.bends), 1)
    yield from islice(fresh(likely), MOST_TRIED - 3)
    cheaper = [move for move in possible if move.added and here.saving(move.shapes) > 0]
    yield from islice(fresh(sorted(cheaper, key=lambda move: move.cost)), 2)
