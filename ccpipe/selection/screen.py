"""Which parts are worth adding, dropping or swapping, judged from one linearisation."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.part import INSTRUMENTS, InstrumentPart
from ccpipe.estimation.normal import column_sizes, inverse
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import Shape
from ccpipe.estimation.structure import Proposal, Selectable, Structure
from ccpipe.estimation.wishes import is_forbidden
from ccpipe.model.prior_odds import COMMON, USUAL
from ccpipe.selection.moves import Addition, Move

PLACES_A_MOVE = 2
"""How many guesses of one part's inner parameters may be offered, each as a move of its own."""
SWAPS_A_PRICE = 4
"""Of the parts of one price that could take another's place, so many of the best are offered."""

Dropped = tuple[Selectable, ...]
Indices = NDArray[np.int64]


class Screen:
    def __init__(self, estimate: Estimate, proposals: Sequence[Proposal]) -> None:
        structure = estimate.structure
        self.estimate = estimate
        # A proposal takes the present value of a parameter that it shares, such as the centre.
        shared = {name: structure.values[name] for name in structure.index}
        self.proposals = [
            each._replace(values={name: shared.get(name, v) for name, v in each.values.items()})
            for each in sorted(_offered(structure, proposals), key=lambda p: p.history is not None)
        ]
        self.gram, self.answers = estimate.objective.linearise(estimate, self.proposals).normal()
        self.counts = np.array([len(each.shape.screened) for each in self.proposals], dtype=int)
        self.firsts = structure.vector.size + np.cumsum(self.counts) - self.counts
        screened = [(part, each) for part, *_ in self.proposals for each in part.screened]
        self.names = np.array([*structure.index, *(each.name for _, each in screened)])
        self.strides = np.array(
            [np.inf] * structure.vector.size
            + [each.stride if isinstance(part, Shape) else np.inf for part, each in screened]
        )

    def moves(self) -> Iterator[Move]:
        for dropped in self._droppable():
            kept, gram, _ = self._without(dropped)
            if dropped:
                yield self.move(dropped, (), gram[-1, -1])
            free = ~np.isin(self.names, self.names[kept])
            yield from self._with_one(dropped, gram, free)
            yield from self._with_two(dropped, gram, free)

    def move(self, dropped: Dropped, added: Sequence[Addition], cost: float) -> Move:
        return Move(self.estimate, dropped, tuple(added), cost, self)

    def _with_one(self, dropped: Dropped, gram: Array, free: NDArray[np.bool_]) -> Iterator[Move]:
        found: list[tuple[float, int, Array]] = []
        for count in np.unique(self.counts):
            numbers = np.flatnonzero(self.counts == count)
            columns = self.firsts[numbers, None] + np.arange(count)
            steps, costs = self._solve(gram, columns, used := free[columns])
            # A guess that is far from its best inner values is judged without moving them.
            astray = (np.abs(steps) / self.strides[columns] > np.abs(steps[:, :1]))[:, 1:].any(1)
            used[astray, 1:] = False
            steps, costs = self._solve(gram, columns, used)
            found += zip(costs.tolist(), numbers.tolist(), steps, strict=True)
        offered, alike = Counter[Selectable](), Counter[tuple[float, int]]()
        for cost, number, own in sorted(found, key=lambda each: each[:2]):
            part = (proposal := self.proposals[number]).shape
            kind = part.rarity, len(part.parameters)
            crowded = offered[part] == PLACES_A_MOVE or (dropped and alike[kind] == SWAPS_A_PRICE)
            if not crowded and _has_its_sign(part, own):
                offered[part] += 1
                alike[kind] += 1
                yield self.move(dropped, [Addition(proposal, own)], cost)

    def _with_two(self, dropped: Dropped, gram: Array, free: NDArray[np.bool_]) -> Iterator[Move]:
        """One law can pass for the sum of two common ones, of which neither helps alone."""
        curves = {part.curve for part in dropped}
        pairs = [pair for pair in self._pairs if {self.proposals[pair[0]].shape.curve} == curves]
        if not pairs:
            return
        columns = self.firsts[np.array(pairs)]
        solved = zip(pairs, *self._solve(gram, columns, free[columns]), strict=True)
        for pair, steps, cost in sorted(solved, key=lambda each: each[2])[:SWAPS_A_PRICE]:
            added = [
                Addition(self.proposals[n], np.eye(self.counts[n])[0] * step)
                for n, step in zip(pair, steps, strict=True)
            ]
            if all(_has_its_sign(each.proposal.shape, each.steps) for each in added):
                yield self.move(dropped, added, cost)

    @cached_property
    def _pairs(self) -> list[tuple[int, int]]:
        parts = [proposal.shape for proposal in self.proposals]
        plain = [n for n, part in enumerate(parts) if isinstance(part, Shape) and not part.bends]
        return [
            (i, j)
            for i, j in combinations(plain, 2)
            if parts[i].curve == parts[j].curve
            and parts[i].rarity + parts[j].rarity <= COMMON + USUAL
        ]

    def steps_of(self, move: Move) -> tuple[Array, Array]:
        steps, (kept, _, follow) = self._removal(move.dropped), self._without(move.dropped)
        for each in move.added:
            steps[self._columns_of(each)] = each.steps
        steps[kept] = -follow @ steps
        return steps[: self.estimate.structure.vector.size], -self.answers @ steps

    def sequels_of(self, move: Move) -> Iterator[Move]:
        kept, gram, _ = self._without(move.dropped)
        taken = np.concatenate([self._columns_of(each)[each.steps != 0] for each in move.added])
        gram = gram - gram[:, taken] @ inverse(gram[np.ix_(taken, taken)]) @ gram[taken]
        free = ~np.isin(self.names, self.names[[*kept, *taken]])
        for each in self._with_one(move.dropped, gram, free):
            yield self.move(move.dropped, (*move.added, *each.added), each.cost)

    def _columns_of(self, addition: Addition) -> Indices:
        number = [each is addition.proposal for each in self.proposals].index(True)
        return self.firsts[number] + np.arange(addition.steps.size)

    def _droppable(self) -> Iterator[Dropped]:
        """Nothing; an instrument; or one or two parts of a curve, or all, or all but one."""
        yield ()
        selected = self.estimate.structure.selected
        for curve in dict.fromkeys(part.curve for part in selected):
            own = [part for part in selected if part.curve == curve and not part.permanent]
            counts = {1} if curve == INSTRUMENTS else {1, 2, len(own) - 1, len(own)} - {0, -1}
            for count in sorted(counts):
                yield from combinations(own, count)
        drifts = [p for p in self.estimate.structure.instruments if p.kind == "drift"]
        for group in dict.fromkeys(part.group for part in drifts):
            own = [part for part in drifts if part.group == group]
            if len(own) > 1 and not any(part.permanent for part in own):
                yield tuple(own)

    def _removal(self, dropped: Dropped) -> Array:
        """The combination of columns that is the residual once these parts are gone."""
        structure, steps = self.estimate.structure, np.zeros(len(self.gram))
        steps[-1] = 1.0
        for part in dropped:
            for weight in part.screened if isinstance(part, InstrumentPart) else part.screened[:1]:
                whole = 1.0 if weight.logarithmic else structure.values[weight.name]
                steps[structure.index[weight.name]] = -whole
        return steps

    def _without(self, dropped: Dropped) -> tuple[list[int], Array, Array]:
        """The parameters that stay; the products once they are solved for; and how they follow."""
        structure = self.estimate.structure
        kept = [structure.index[name] for name in structure.without(dropped).index]
        follow = inverse(self.gram[np.ix_(kept, kept)]) @ self.gram[kept]
        gram, removal = self.gram - self.gram[:, kept] @ follow, self._removal(dropped)
        product = gram @ removal
        gram[-1] = gram[:, -1] = product
        gram[-1, -1] = max(float(product @ removal), self.estimate.floor)
        return kept, gram, follow

    def _solve(self, gram: Array, columns: Indices, used: NDArray[np.bool_]) -> tuple[Array, Array]:
        """For each row of columns at once, its best steps and the cost that they leave."""
        scale = used / column_sizes(self.gram)[columns]
        normal = gram[columns[:, :, None], columns[:, None]] * scale[:, :, None] * scale[:, None]
        slope = gram[columns, -1] * scale
        normal += 1e-11 * np.eye(columns.shape[1])
        steps = -np.linalg.solve(normal, slope[..., None])[..., 0]
        costs = np.maximum(gram[-1, -1] + np.sum(steps * slope, axis=1), self.estimate.floor)
        return steps * scale, costs


def _has_its_sign(part: Selectable, steps: Array) -> bool:
    weight = part.parameters[0]
    if isinstance(part, InstrumentPart):
        return bool(steps.any() and (steps[0] > 0 or weight.low < 0))
    return bool(steps[0] and weight.low < steps[0] < weight.high)


def _offered(structure: Structure, proposals: Sequence[Proposal]) -> Iterator[Proposal]:
    """The proposals whose part is not in the structure. Of numbered copies, the first free one."""
    present = {(shape.curve, shape.name) for shape in structure.selected}
    for proposal in (each for each in proposals if not is_forbidden(each.shape, structure.wishes)):
        curve, name = proposal.shape.curve, proposal.shape.name
        stem, _, number = name.rpartition("_")
        earlier = range(1, int(number)) if number.isdecimal() and len(number) == 1 else ()
        if (curve, name) not in present and all((curve, f"{stem}_{n}") in present for n in earlier):
            yield proposal
