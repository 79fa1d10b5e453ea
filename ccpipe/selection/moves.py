"""Which parts are worth adding, dropping or swapping, judged from one linearisation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.normal import column_sizes, inverse
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import MemoryPart, Selectable
from ccpipe.estimation.structure import Proposal, Structure

PLACES_A_MOVE = 2
"""How many guesses of one part's inner parameters may be offered, each as a move of its own."""


@dataclass(frozen=True, eq=False)
class Move:
    """A change of parts, with the cost and the steps that the linearisation predicts."""

    dropped: tuple[Selectable, ...]
    proposal: Proposal | None
    cost: float
    own_steps: Array
    """For the proposal's parameters, times its weight."""
    screen: "Screen"

    @property
    def shapes(self) -> list[Selectable]:
        kept = [
            shape for shape in self.screen.estimate.structure.selected if shape not in self.dropped
        ]
        return [*kept, self.proposal.shape] if self.proposal else kept

    @property
    def bends(self) -> bool:
        return bool(self.proposal and self.proposal.shape.bends)

    @cached_property
    def steps(self) -> Array:
        """For every column of the screen."""
        return self.screen.steps(self)

    @property
    def physical(self) -> bool:
        """Whether each weight that stays keeps its sign, where it must."""
        structure = self.screen.estimate.structure
        for part in structure.selected:
            if part.parameters and part not in self.dropped:
                weight = part.parameters[0]
                value, step = (
                    structure.values[weight.name],
                    self.steps[structure.index[weight.name]],
                )
                if (step <= -1) if weight.logarithmic else (value + step < weight.low):
                    return False
        return True

    def made(self) -> tuple[Structure, Array]:
        """The structure after the move, and its starts."""
        estimate = self.screen.estimate
        old = estimate.structure
        rooms = old.rooms()
        steps = self.steps[: len(rooms)].copy()
        for part in old.memory:  # The linearisation is in the weight, and not in its logarithm.
            place = old.index[part.names[0]]
            steps[place] = np.log(max(1 + steps[place], 0.01))
            rooms[place, 0] = -np.inf
        structure = old.moved(np.clip(steps, *rooms.T)).without(self.dropped)
        starts = estimate.starts - self.screen.answers @ self.steps
        visible = starts.shape[1] - len(old.memory)
        starts = starts[:, [True] * visible + [part not in self.dropped for part in old.memory]]
        if self.proposal:
            shape, guess, history = self.proposal
            own = self.own_steps[: len(shape.screened)]
            values = {name: guess[name] for name in shape.names if name not in structure.index}
            values[shape.names[0]] = float(own[0])
            values |= {
                inner.name: inner.clipped(inner.moved(guess[inner.name], step / own[0]))
                for inner, step in zip(shape.screened[1:], own[1:], strict=True)
                if inner.name not in structure.index
            }
            structure = structure.with_part(shape).with_values(values)
            steps = np.append(steps, own)
            if history is not None:
                starts = np.column_stack([starts, history[1, estimate.linear.cuts[:-1]]])
        predicted = old.linear_curves(steps, [self.proposal] if self.proposal else [])
        return structure.matched_to(predicted), starts


class Screen:
    def __init__(self, estimate: Estimate, proposals: Sequence[Proposal]) -> None:
        structure = estimate.structure
        self.estimate = estimate
        # A proposal takes the present value of a parameter that it shares, such as the centre.
        shared = {name: structure.values[name] for name in structure.index}
        self.proposals = [
            each._replace(values={name: shared.get(name, v) for name, v in each.values.items()})
            for each in _offered(structure, proposals)
        ]
        self.gram, self.answers = estimate.objective.linearise(estimate, self.proposals).normal()
        counts = np.array([len(proposal.shape.screened) for proposal in self.proposals], dtype=int)
        slots = np.arange(counts.max(initial=1))
        firsts = structure.vector.size + np.cumsum(counts) - counts
        self.columns = np.where(slots < counts[:, None], firsts[:, None] + slots, -1)
        self.strides = np.zeros(self.columns.shape)
        for strides, (shape, *_) in zip(self.strides, self.proposals, strict=True):
            strides[1 : len(shape.screened)] = [each.stride for each in shape.screened[1:]]
        self.least = np.array([proposal.shape.parameters[0].low for proposal in self.proposals])

    def moves(self) -> Iterator[Move]:
        for dropped in self._droppable():
            kept, gram, _ = self._without(dropped)
            if dropped:
                yield Move(dropped, None, gram[-1, -1], np.empty(0), self)
            names = {self.estimate.structure.parameters[i].name for i in kept}
            used = self.columns >= 0
            for row, (shape, *_) in zip(used, self.proposals, strict=True):
                row[: len(shape.screened)] = [each.name not in names for each in shape.screened]
            steps, costs = self._solve(gram, used)
            # A guess that is far from its best inner values is judged without moving them.
            astray = (np.abs(steps) > self.strides * np.abs(steps[:, :1]))[:, 1:].any(1)
            used[astray, 1:] = False
            steps, costs = self._solve(gram, used)
            offered: dict[Selectable, int] = {}
            for i in np.argsort(costs, kind="stable"):
                shape = self.proposals[i].shape
                related = _may_replace(shape, dropped)
                count = offered.get(shape, 0)
                if (
                    related
                    and steps[i, 0]
                    and steps[i, 0] > self.least[i]
                    and count < PLACES_A_MOVE
                ):
                    offered[shape] = count + 1
                    yield Move(dropped, self.proposals[i], costs[i], steps[i], self)

    def steps(self, move: Move) -> Array:
        steps, (kept, _, follow) = self._removal(move.dropped), self._without(move.dropped)
        if move.proposal:
            columns = self.columns[[each is move.proposal for each in self.proposals].index(True)]
            steps[columns[columns >= 0]] = move.own_steps[columns >= 0]
        steps[kept] = -follow @ steps
        return steps

    def _droppable(self) -> Iterator[tuple[Selectable, ...]]:
        """Nothing; or one or two parts of a curve, or all, or all but one."""
        yield ()
        selected = self.estimate.structure.selected
        for curve in dict.fromkeys(part.curve for part in selected):
            own = [part for part in selected if part.curve == curve and not part.permanent]
            for count in sorted({1, 2, len(own) - 1, len(own)} - {0, -1}):
                yield from combinations(own, count)

    def _removal(self, dropped: tuple[Selectable, ...]) -> Array:
        """The combination of columns that is the residual once these parts are gone."""
        structure, steps = self.estimate.structure, np.zeros(len(self.gram))
        steps[-1] = 1.0
        for shape in dropped:
            weight = shape.parameters[0]
            whole = 1.0 if weight.logarithmic else structure.values[weight.name]
            steps[structure.index[weight.name]] = -whole
        return steps

    def _without(self, dropped: tuple[Selectable, ...]) -> tuple[list[int], Array, Array]:
        """The parameters that stay; the products once they are solved for; and how they follow."""
        structure = self.estimate.structure
        rest = structure.without(dropped)
        kept = [structure.index[name] for name in rest.index]
        follow = inverse(self.gram[np.ix_(kept, kept)]) @ self.gram[kept]
        gram, removal = self.gram - self.gram[:, kept] @ follow, self._removal(dropped)
        product = gram @ removal
        gram[-1] = gram[:, -1] = product
        gram[-1, -1] = max(float(product @ removal), self.estimate.floor)
        return kept, gram, follow

    def _solve(self, gram: Array, used: NDArray[np.bool_]) -> tuple[Array, Array]:
        """For every proposal at once, its best steps and the cost that they leave."""
        columns = self.columns
        scale = used / column_sizes(self.gram)[columns]
        normal = gram[columns[:, :, None], columns[:, None]] * scale[:, :, None] * scale[:, None]
        slope = gram[columns, -1] * scale
        normal += 1e-11 * np.eye(columns.shape[1])
        steps = -np.linalg.solve(normal, slope[..., None])[..., 0]
        costs = np.maximum(gram[-1, -1] + np.sum(steps * slope, axis=1), self.estimate.floor)
        return steps * scale, costs


def _may_replace(part: Selectable, dropped: Sequence[Selectable]) -> bool:
    """Memory stands in for springs and dampers alike, and damping for that in another curve."""
    if isinstance(part, MemoryPart) or all(each.curve == part.curve for each in dropped):
        return True
    kind = part.curve.rpartition("_")[2]
    return all(isinstance(each, MemoryPart) or each.curve.endswith(kind) for each in dropped)


def _offered(structure: Structure, proposals: Sequence[Proposal]) -> Iterator[Proposal]:
    """The proposals whose part is not in the structure. Of numbered copies, the first free one."""
    present = {(shape.curve, shape.name) for shape in structure.selected}
    for proposal in proposals:
        curve, name = proposal.shape.curve, proposal.shape.name
        stem, _, number = name.rpartition("_")
        earlier = range(1, int(number)) if number.isdecimal() and len(number) == 1 else ()
        if (curve, name) not in present and all((curve, f"{stem}_{n}") in present for n in earlier):
            yield proposal
