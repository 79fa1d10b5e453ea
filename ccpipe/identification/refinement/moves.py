"""Which parts are worth adding, dropping or swapping, judged from one linearisation."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.identification.refinement.normal import column_sizes, inverse
from ccpipe.identification.refinement.objective import Estimate
from ccpipe.identification.refinement.parts import Shape
from ccpipe.identification.refinement.sketch import Probe, Sketch

PLACES_A_MOVE = 2
"""How many guesses of one part's inner parameters may be offered, each as a move of its own."""


@dataclass(frozen=True, eq=False)
class Move:
    """A change of parts, with the cost and the steps that the linearisation foresees."""

    dropped: tuple[Shape, ...]
    probe: Probe | None
    cost: float
    own_steps: Array
    """For the probe's parameters, times its weight."""
    screen: "Screen"

    @property
    def shapes(self) -> list[Shape]:
        kept = [shape for shape in self.screen.estimate.sketch.shapes if shape not in self.dropped]
        return [*kept, self.probe.shape] if self.probe else kept

    @property
    def bends(self) -> bool:
        return bool(self.probe and self.probe.shape.bends)

    @cached_property
    def steps(self) -> Array:
        """For every column of the screen."""
        return self.screen.steps(self)

    @property
    def physical(self) -> bool:
        """Whether each weight that stays keeps its sign, where it must."""
        sketch = self.screen.estimate.sketch
        weights = [s.parameters[0] for s in sketch.shapes if s.parameters and s not in self.dropped]
        after = sketch.vector + self.steps[: sketch.vector.size]
        return all(after[sketch.index[weight.name]] >= weight.low for weight in weights)

    def made(self) -> tuple[Sketch, Array]:
        """The sketch after the move, and its starts."""
        estimate = self.screen.estimate
        old = estimate.sketch
        rooms = np.array([p.room(v) for p, v in zip(old.parameters, old.vector, strict=True)])
        steps = self.steps[: len(rooms)]
        parts = tuple(part for part in old.parts if part not in self.dropped)
        sketch = replace(old.moved(np.clip(steps, *rooms.T)), parts=parts)
        if self.probe:
            shape, guess = self.probe
            own = self.own_steps[: len(shape.names)]
            values = {shape.names[0]: float(own[0])} | {
                inner.name: inner.clipped(inner.moved(guess[inner.name], step / own[0]))
                for inner, step in zip(shape.parameters[1:], own[1:], strict=True)
                if inner.name not in sketch.index
            }
            sketch = replace(sketch, parts=(*parts, shape)).with_values(values)
            steps = np.append(steps, own)
        foreseen = old.foreseen(steps, [self.probe] if self.probe else [])
        return sketch.matched_to(foreseen), estimate.starts - self.screen.answers @ self.steps


class Screen:
    def __init__(self, estimate: Estimate, probes: Sequence[Probe]) -> None:
        sketch = estimate.sketch
        self.estimate = estimate
        # A probe takes the present value of a parameter that it shares, such as the centre.
        self.probes = [
            Probe(
                shape, {n: sketch.values[n] if n in sketch.index else v for n, v in guess.items()}
            )
            for shape, guess in _offered(sketch, probes)
        ]
        self.gram, self.answers = estimate.objective.linearise(estimate, self.probes).normal()
        counts = np.array([len(probe.shape.parameters) for probe in self.probes], dtype=int)
        slots = np.arange(counts.max(initial=1))
        firsts = sketch.vector.size + np.cumsum(counts) - counts
        self.columns = np.where(slots < counts[:, None], firsts[:, None] + slots, -1)
        self.strides = np.zeros(self.columns.shape)
        for strides, (shape, _) in zip(self.strides, self.probes, strict=True):
            strides[1 : len(shape.parameters)] = [each.stride for each in shape.parameters[1:]]
        self.least = np.array([probe.shape.parameters[0].low for probe in self.probes])

    def moves(self) -> Iterator[Move]:
        for dropped in self._droppable():
            kept, gram, _ = self._without(dropped)
            if dropped:
                yield Move(dropped, None, gram[-1, -1], np.empty(0), self)
            names = {self.estimate.sketch.parameters[i].name for i in kept}
            used = self.columns >= 0
            for row, (shape, _) in zip(used, self.probes, strict=True):
                row[: len(shape.names)] = [name not in names for name in shape.names]
            steps, costs = self._solve(gram, used)
            # A guess that is far from its best inner values is judged without moving them.
            astray = (np.abs(steps) > self.strides * np.abs(steps[:, :1]))[:, 1:].any(1)
            used[astray, 1:] = False
            steps, costs = self._solve(gram, used)
            offered: dict[Shape, int] = {}
            for i in np.argsort(costs, kind="stable"):
                shape = self.probes[i].shape
                related = all(each.curve == shape.curve for each in dropped)
                count = offered.get(shape, 0)
                if (
                    related
                    and steps[i, 0]
                    and steps[i, 0] > self.least[i]
                    and count < PLACES_A_MOVE
                ):
                    offered[shape] = count + 1
                    yield Move(dropped, self.probes[i], costs[i], steps[i], self)

    def steps(self, move: Move) -> Array:
        steps, (kept, _, follow) = self._removal(move.dropped), self._without(move.dropped)
        if move.probe:
            columns = self.columns[self.probes.index(move.probe)]
            steps[columns[columns >= 0]] = move.own_steps[columns >= 0]
        steps[kept] = -follow @ steps
        return steps

    def _droppable(self) -> Iterator[tuple[Shape, ...]]:
        """Nothing; or one or two parts of a curve, or all, or all but one."""
        yield ()
        for term in self.estimate.sketch.family.terms:
            own = [
                s for s in self.estimate.sketch.shapes if s.curve == term.curve and not s.permanent
            ]
            for count in sorted({1, 2, len(own) - 1, len(own)} - {0, -1}):
                yield from combinations(own, count)

    def _removal(self, dropped: tuple[Shape, ...]) -> Array:
        """The combination of columns that is the residual once these parts are gone."""
        sketch, steps = self.estimate.sketch, np.zeros(len(self.gram))
        steps[-1] = 1.0
        for shape in dropped:
            steps[sketch.index[shape.names[0]]] = -sketch.values[shape.names[0]]
        return steps

    def _without(self, dropped: tuple[Shape, ...]) -> tuple[list[int], Array, Array]:
        """The parameters that stay; the products once they are solved for; and how they follow."""
        sketch = self.estimate.sketch
        rest = replace(sketch, parts=tuple(part for part in sketch.parts if part not in dropped))
        kept = [sketch.index[name] for name in rest.index]
        follow = inverse(self.gram[np.ix_(kept, kept)]) @ self.gram[kept]
        gram, removal = self.gram - self.gram[:, kept] @ follow, self._removal(dropped)
        product = gram @ removal
        gram[-1] = gram[:, -1] = product
        gram[-1, -1] = max(float(product @ removal), self.estimate.floor)
        return kept, gram, follow

    def _solve(self, gram: Array, used: NDArray[np.bool_]) -> tuple[Array, Array]:
        """For every probe at once, its best steps and the cost that they leave."""
        columns = self.columns
        scale = used / column_sizes(self.gram)[columns]
        normal = gram[columns[:, :, None], columns[:, None]] * scale[:, :, None] * scale[:, None]
        slope = gram[columns, -1] * scale
        normal += 1e-11 * np.eye(columns.shape[1])
        steps = -np.linalg.solve(normal, slope[..., None])[..., 0]
        costs = np.maximum(gram[-1, -1] + np.sum(steps * slope, axis=1), self.estimate.floor)
        return steps * scale, costs


def _offered(sketch: Sketch, probes: Sequence[Probe]) -> Iterator[Probe]:
    """The probes whose part is not in the sketch. Of numbered copies, only the first free one."""
    present = {(shape.curve, shape.name) for shape in sketch.shapes}
    for probe in probes:
        curve, name = probe.shape.curve, probe.shape.name
        stem, _, number = name.rpartition("_")
        earlier = range(1, int(number)) if number.isdecimal() and len(number) == 1 else ()
        if (curve, name) not in present and all((curve, f"{stem}_{n}") in present for n in earlier):
            yield probe
