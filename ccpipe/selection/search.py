"""Grow and prune a structure, a move at a time, while that lowers the description length."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccpipe.errors import InputError
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import regain
from ccpipe.estimation.noise import Noise
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import Shape
from ccpipe.estimation.smoothness import occam, smoothed
from ccpipe.estimation.spline_basis import SplineBasis
from ccpipe.estimation.structure import Proposal
from ccpipe.selection.moves import Move, Screen

MAX_SHAPES = 8
MAX_ROUNDS = 25
FIRST_TRIED, MOST_TRIED = 3, 8
"""How many of the most promising moves are really fitted: at first, and before giving up."""
HOPELESS = 10.0
"""A move whose cost is this many times too high after a few steps is given up."""
LONG = 12_000
SEARCHING = 2.0
"""The χ² that a parameter costs beyond BIC's log n, since it was picked from many."""


@dataclass(frozen=True, eq=False)
class Scored:
    """An estimate at its minimum, and what is needed to compare it with another."""

    estimate: Estimate

    @cached_property
    def noise(self) -> Noise:
        return Noise(self.estimate)

    @cached_property
    def freedom(self) -> float:
        return occam(self.estimate)

    def length(self, samples: float) -> float:
        """The description length in units of χ², if the residual is worth so many samples."""
        price = _price(self.estimate.structure.shapes, samples) + self.freedom
        return samples * np.log(self.estimate.cost / self.estimate.residual.size) + price

    def lead(self, other: "Scored") -> float:
        """How much shorter than the other's its description is."""
        # A residual that still holds a missing law seems correlated, so the whiter one is right.
        samples = max(self.noise.samples, other.noise.samples)
        return other.length(samples) - self.length(samples)


def settle(estimate: Estimate, samples: float | None = None) -> Scored:
    """Fit the parameters, and a spline's smoothness with them, closely enough to compare."""
    if not any(isinstance(part, SplineBasis) for part in estimate.structure.parts):
        return Scored(descend(estimate, 0.2, 12, samples))
    # Too much smoothing leaves a pattern, which looks like correlation, which calls for more.
    # So the smoothing starts light.
    size = estimate.residual.size
    worth = samples or size
    for _ in range(4):
        before = estimate.residual @ estimate.residual + estimate.floor
        estimate = descend(smoothed(estimate, worth), 0.2, 8, worth)
        after = estimate.residual @ estimate.residual + estimate.floor
        # The finer modes feel less of a correlated noise than the fit as a whole does.
        settled = Scored(estimate)
        used, worth = worth, size / np.sqrt(settled.noise.inflation)
        if abs(np.log(after / before)) * worth < 5 and used < 2 * worth:
            break
    return settled


def polish(estimate: Estimate) -> Scored:
    return Scored(descend(estimate, 1e-4, 15, Noise(estimate).samples))


def search(
    best: Scored, proposals: Sequence[Proposal], most: int = MAX_SHAPES, prune: bool = True
) -> Scored:
    """While the fit is rough, a part that is of no use yet may soon be: so do not `prune`."""
    tried: set[Hashable] = set()
    # On a long record each fit is dear, and the moves have been tried on an excerpt.
    patience = MOST_TRIED if best.estimate.residual.size < LONG else 2
    for _ in range(MAX_ROUNDS):
        winner, lead = best, 0.0
        moves = Screen(best.estimate, proposals).moves()
        moves = (move for move in moves if len(move.shapes) <= most and (prune or move.proposal))
        for count, move in enumerate(_promising(best, moves, tried), start=1):
            try:
                moved = regain(best.estimate.objective.attempt(*move.made()), best.estimate)
                samples = min(3 * best.noise.samples, moved.residual.size)
                moved = descend(moved, 1.0, 4, samples)
                hopeless = moved.cost > HOPELESS * best.estimate.cost
                rival = best if hopeless else settle(moved, samples)
            except (InputError, np.linalg.LinAlgError):  # A formula has no value, or runs blow up.
                continue
            if (ahead := rival.lead(best)) > lead + 0.01:
                winner, lead = rival, ahead
            if count >= (patience if winner is best else min(FIRST_TRIED, patience)):
                break
        if winner is best:
            break
        best = winner
    return best


def _price(shapes: Sequence[Shape], samples: float) -> float:
    count = len({name for shape in shapes for name in shape.names})
    return count * (np.log(samples) + SEARCHING) + sum(shape.rarity for shape in shapes)


def _promising(best: Scored, moves: Iterable[Move], tried: set[Hashable]) -> Iterator[Move]:
    """The moves worth fitting, the likeliest first."""
    estimate, samples = best.estimate, best.noise.samples
    price = _price(estimate.structure.shapes, samples)
    likely, simpler = [], []
    for move in moves:
        shapes, change = move.shapes, np.log(move.cost / estimate.cost)
        extra = _price(shapes, samples) - price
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
            names = frozenset(move.shapes)
            key = (names, move.proposal and tuple(move.proposal.values.values())[1:2])
            if len(sets) < limit and key not in tried and names not in sets and move.physical:
                tried.add(key)
                sets.add(names)
                yield move

    # A move with no inner parameter is foreseen best, and is the quickest to fit.
    yield from fresh([move for _, move in likely if not move.bends], 1)
    yield from fresh([move for _, move in likely], MOST_TRIED - 4)
    yield from fresh([move for _, move in simpler if not move.bends], 1)
    yield from fresh([move for _, move in simpler], 2)
