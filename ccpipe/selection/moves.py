"""Which parts are worth adding, dropping or swapping, judged from one linearisation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.normal import column_sizes, inverse
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import Shape
from ccpipe.estimation.structure import Proposal, Structure

PLACES_A_MOVE = 2
"""How many guesses of one part's inner parameters may be offered, each as a move of its own."""


@dataclass(frozen=True, eq=False)
class Move:
    """A change of parts, with the cost and the steps that the linearisation foresees."""

    dropped: tuple[Shape, ...]
    proposal: Proposal | None
    cost: float
    own_steps: Array
    """For the proposal's parameters, times its weight."""
    screen: "Screen"

    @property
    def shapes(self) -> list[Shape]:
        kept = [
            shape for shape in self.screen.estimate.structure.shapes if shape not in self.dropped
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
        weights = [
            s.parameters[0] for s in structure.shapes if s.parameters and s not in self.dropped
        ]
        after = structure.vector + self.steps[: structure.vector.size]
        return all(after[structure.index[weight.name]] >= weight.low for weight in weights)

    def made(self) -> tuple[Structure, Array]:
        """The structure after the move, and its starts."""
        estimate = self.screen.estimate
        old = estimate.structure
        rooms = np.array([p.room(v) for p, v in zip(old.parameters, old.vector, strict=True)])
        steps = self.steps[: len(rooms)]
        parts = tuple(part for part in old.parts if part not in self.dropped)
        structure = replace(old.moved(np.clip(steps, *rooms.T)), parts=parts)
        if self.proposal:
            shape, guess = self.proposal
            own = self.own_steps[: len(shape.names)]
            values = {shape.names[0]: float(own[0])} | {
                inner.name: inner.clipped(inner.moved(guess[inner.name], step / own[0]))
                for inner, step in zip(shape.parameters[1:], own[1:], strict=True)
                if inner.name not in structure.index
            }
            structure = replace(structure, parts=(*parts, shape)).with_values(values)
            steps = np.append(steps, own)
        foreseen = old.foreseen(steps, [self.proposal] if self.proposal else [])
        return structure.matched_to(foreseen), estimate.starts - self.screen.answers @ self.steps


class Screen:
    def __init__(self, estimate: Estimate, proposals: Sequence[Proposal]) -> None:
        structure = estimate.structure
        self.estimate = estimate
        # A proposal takes the present value of a parameter that it shares, such as the centre.
        self.proposals = [
            Proposal(
                shape,
                {n: structure.values[n] if n in structure.index else v for n, v in guess.items()},
            )
            for shape, guess in _offered(structure, proposals)
        ]
        self.gram, self.answers = estimate.objective.linearise(estimate, self.proposals).normal()
        counts = np.array(
            [len(proposal.shape.parameters) for proposal in self.proposals], dtype=int
        )
        slots = np.arange(counts.max(initial=1))
        firsts = structure.vector.size + np.cumsum(counts) - counts
        self.columns = np.where(slots < counts[:, None], firsts[:, None] + slots, -1)
        self.strides = np.zeros(self.columns.shape)
        for strides, (shape, _) in zip(self.strides, self.proposals, strict=True):
            strides[1 : len(shape.parameters)] = [each.stride for each in shape.parameters[1:]]
        self.least = np.array([proposal.shape.parameters[0].low for proposal in self.proposals])

    def moves(self) -> Iterator[Move]:
        for dropped in self._droppable():
            kept, gram, _ = self._without(dropped)
            if dropped:
                yield Move(dropped, None, gram[-1, -1], np.empty(0), self)
            names = {self.estimate.structure.parameters[i].name for i in kept}
            used = self.columns >= 0
            for row, (shape, _) in zip(used, self.proposals, strict=True):
                row[: len(shape.names)] = [name not in names for name in shape.names]
            steps, costs = self._solve(gram, used)
            # A guess that is far from its best inner values is judged without moving them.
            astray = (np.abs(steps) > self.strides * np.abs(steps[:, :1]))[:, 1:].any(1)
            used[astray, 1:] = False
            steps, costs = self._solve(gram, used)
            offered: dict[Shape, int] = {}
            for i in np.argsort(costs, kind="stable"):
                shape = self.proposals[i].shape
                related = all(each.curve == shape.curve for each in dropped)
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
            columns = self.columns[self.proposals.index(move.proposal)]
            steps[columns[columns >= 0]] = move.own_steps[columns >= 0]
        steps[kept] = -follow @ steps
        return steps

    def _droppable(self) -> Iterator[tuple[Shape, ...]]:
        """Nothing; or one or two parts of a curve, or all, or all but one."""
        yield ()
        for term in self.estimate.structure.family.terms:
            own = [
                s
                for s in self.estimate.structure.shapes
                if s.curve == term.curve and not s.permanent
            ]
            for count in sorted({1, 2, len(own) - 1, len(own)} - {0, -1}):
                yield from combinations(own, count)

    def _removal(self, dropped: tuple[Shape, ...]) -> Array:
        """The combination of columns that is the residual once these parts are gone."""
        structure, steps = self.estimate.structure, np.zeros(len(self.gram))
        steps[-1] = 1.0
        for shape in dropped:
            steps[structure.index[shape.names[0]]] = -structure.values[shape.names[0]]
        return steps

    def _without(self, dropped: tuple[Shape, ...]) -> tuple[list[int], Array, Array]:
        """The parameters that stay; the products once they are solved for; and how they follow."""
        structure = self.estimate.structure
        rest = replace(
            structure, parts=tuple(part for part in structure.parts if part not in dropped)
        )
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


def _offered(structure: Structure, proposals: Sequence[Proposal]) -> Iterator[Proposal]:
    """The proposals whose part is not in the structure. Of numbered copies, the first free one."""
    present = {(shape.curve, shape.name) for shape in structure.shapes}
    for proposal in proposals:
        curve, name = proposal.shape.curve, proposal.shape.name
        stem, _, number = name.rpartition("_")
        earlier = range(1, int(number)) if number.isdecimal() and len(number) == 1 else ()
        if (curve, name) not in present and all((curve, f"{stem}_{n}") in present for n in earlier):
            yield proposal
