"""A change of parts, and the structure that it leads to."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.curve_slopes import linear_curves, matched_to
from ccpipe.estimation.instruments.part import INSTRUMENTS, InstrumentPart
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import shooting
from ccpipe.estimation.structure import Proposal, Selectable, Structure
from ccpipe.estimation.wishes import is_as_wished


class Addition(NamedTuple):
    proposal: Proposal
    steps: Array
    """For each screened parameter. Those of an element's inner ones are times its weight."""

    @property
    def first_guess(self) -> tuple[float, ...]:
        """Of an inner parameter."""
        part, values, _ = self.proposal
        first = len(part.screened) if part.curve == INSTRUMENTS else 1
        return tuple(values.values())[first : first + 1]

    def joined_to(self, structure: Structure) -> Structure:
        part, guess, _ = self.proposal
        values = {name: guess[name] for name in part.names if name not in structure.index}
        steps = dict(zip(part.screened, self.steps.tolist(), strict=True))
        if isinstance(part, InstrumentPart):
            values |= {weight.name: weight.clipped(step) for weight, step in steps.items()}
        else:
            weight = values[part.names[0]] = steps.pop(part.screened[0])
            values |= {
                inner.name: inner.clipped(inner.moved(guess[inner.name], step / weight))
                for inner, step in steps.items()
                if inner.name not in structure.index
            }
        return structure.with_part(part).with_values(values)


@dataclass(frozen=True, eq=False)
class Move:
    """It has the cost that a linearisation predicts."""

    estimate: Estimate
    dropped: tuple[Selectable, ...]
    added: tuple[Addition, ...]
    cost: float
    predictor: "Predictor"

    @property
    def new(self) -> list[Selectable]:
        return [addition.proposal.shape for addition in self.added]

    @cached_property
    def shapes(self) -> list[Selectable]:
        return [p for p in self.estimate.structure.selected if p not in self.dropped] + self.new

    @cached_property
    def parts(self) -> frozenset[tuple[str, str]]:
        return part_names(self.shapes)

    @property
    def key(self) -> tuple[frozenset[Selectable], tuple[tuple[float, ...], ...]]:
        """Moves that agree in their parts and first guesses lead to the same fit."""
        return frozenset(self.shapes), tuple(each.first_guess for each in self.added)

    @property
    def is_as_wished(self) -> bool:
        structure = self.estimate.structure
        return is_as_wished(structure.selected, self.shapes, structure.wishes)

    @property
    def bends(self) -> bool:
        return any(part.bends for part in self.new)

    @cached_property
    def _steps(self) -> tuple[Array, Array]:
        return self.predictor.steps_of(self)

    def sequels(self) -> Iterator["Move"]:
        """The same with one part more. Only their parts and their cost can be relied on."""
        return self.predictor.sequels_of(self)

    @property
    def physical(self) -> bool:
        """Whether each element's weight that stays keeps its sign, where it must."""
        structure = self.estimate.structure
        for part in structure.selected:
            if part.curve != INSTRUMENTS and part.parameters and part not in self.dropped:
                weight = part.parameters[0]
                value, step = structure.values[weight.name], self._steps[0]
                own = step[structure.index[weight.name]]
                if (own <= -1) if weight.logarithmic else (value + own < weight.low):
                    return False
        return True

    def made(self) -> Estimate:
        old, (steps, start_steps) = self.estimate.structure, self._steps
        steps, rooms = steps.copy(), old.rooms()
        for part in old.memory:  # The linearisation is in the weight, and not in its logarithm.
            place = old.index[part.names[0]]
            steps[place] = np.log(max(1 + steps[place], 0.01))
            rooms[place, 0] = -np.inf
        structure = old.moved(np.clip(steps, *rooms.T)).without(self.dropped)
        starts = self.estimate.starts + start_steps
        if self.estimate.objective.simulates:
            visible = starts.shape[1] - len(old.memory)
            starts = starts[:, [True] * visible + [p not in self.dropped for p in old.memory]]
        for addition in self.added:
            structure = addition.joined_to(structure)
            if (history := addition.proposal.history) is not None:
                starts = np.column_stack(
                    [starts, history[1, shooting(self.estimate).first_samples[:-1]]]
                )
        predicted = linear_curves(
            old,
            np.concatenate([steps, *(each.steps for each in self.added)]),
            [each.proposal for each in self.added],
        )
        return self.estimate.objective.attempt(matched_to(structure, predicted), starts)


class Predictor(Protocol):
    def steps_of(self, move: Move) -> tuple[Array, Array]:
        """Those of the estimate's parameters, and of its starts."""

    def sequels_of(self, move: Move) -> Iterator[Move]: ...


def part_names(parts: Iterable[Selectable]) -> frozenset[tuple[str, str]]:
    """Each part's curve and name, which identify a structure whatever its values."""
    return frozenset((part.curve, part.name) for part in parts)
