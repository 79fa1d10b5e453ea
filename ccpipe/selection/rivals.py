"""What else could explain the records nearly as well, and so which elements are established."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from typing import Self

import numpy as np

from ccpipe.deadline import out_of_time
from ccpipe.estimation.descent import descend
from ccpipe.estimation.instruments.part import InstrumentPart
from ccpipe.estimation.parts import Shape
from ccpipe.estimation.structure import Selectable
from ccpipe.estimation.wishes import is_as_wished
from ccpipe.model.element import KNOWN
from ccpipe.selection.findings import Rival
from ccpipe.selection.library import Library
from ccpipe.selection.memory import with_memory_too
from ccpipe.selection.method_settings import LawSettings
from ccpipe.selection.plausibility import implausible
from ccpipe.selection.score import Scored
from ccpipe.selection.search import (
    HARSH,
    MOST_BEHIND,
    Proposals,
    hoped_lead,
    moves_from,
    near_rival,
)

NEARLY = 8.0
"""The χ² by which a rival may be behind: odds of about 1 to 50."""
SWAPS, TRIED = 4, 2
"""How often a rival may take the lead; and how many are fitted for each part, and for none."""
SHARPNESSES = 10 * 2.5 ** np.arange(7)
"""The top speed over each width at which dry friction is tried as a tanh."""


@dataclass(frozen=True, eq=False)
class RivalSet:
    best: Scored
    rivals: Sequence[tuple[Scored, float]] | None = None
    """Each with how far it is behind. None if they were not looked for."""
    roundings: dict[Shape, float] = field(default_factory=dict)
    """For dry friction, the width of the sharpest tanh that the records can tell from it."""

    @classmethod
    def about(cls, best: Scored, library: Library) -> Self:
        def rivals_of(fit: Scored) -> Iterator[Scored]:
            if isinstance(library.settings, LawSettings):
                structure = fit.estimate.structure
                wide = with_memory_too(library)
                proposals = wide if structure.memory else library.offers
                yield from fitted_rivals(fit, proposals, structure.selected)

        rival_set = cls.among(best, rivals_of)
        return replace(rival_set, roundings=dict(_roundings(rival_set.best, library)))

    @classmethod
    def among(cls, best: Scored, rivals_of: Callable[[Scored], Iterator[Scored]]) -> Self:
        """If a rival proves to be ahead, it takes the place of the best."""
        for swaps in range(SWAPS, -1, -1):
            rivals = []
            for rival in rivals_of(best):
                old, new = best.estimate.structure, rival.estimate.structure
                allowed = is_as_wished(old.selected, new.selected, old.wishes)
                if swaps and allowed and rival.lead(best) > 0.5:
                    best = rival
                    break
                rivals.append(rival)
            else:
                break
        if out_of_time():
            return cls(best)
        behind = {
            frozenset(_laws(each).items()): (each, max(best.lead(each), 0.0))
            for each in sorted(rivals, key=lambda each: each.lead(best))
            if _laws(each) != _laws(best)
        }
        near = [pair for pair in behind.values() if pair[1] < MOST_BEHIND]
        return cls(best, sorted(near, key=lambda pair: pair[1]))

    def establishes(self, part: Selectable) -> bool:
        structure = self.best.estimate.structure
        if self.rivals is None or part in implausible(structure):
            return False
        for weight in part.parameters[:1] if part.name != KNOWN else ():
            n, size = structure.index[weight.name], structure.values[weight.name]
            if (1.0 if weight.logarithmic else size**2) < NEARLY * self.best.noise.covariance[n, n]:
                return False
        law, near = _law(part), (rival for rival, behind in self.rivals if behind < NEARLY)
        return all(_laws(rival)[law] >= _laws(self.best)[law] for rival in near)

    @property
    def near(self) -> list[Rival]:
        def only_in(ours: Scored, theirs: Scored) -> tuple[str, ...]:
            laws = _laws(ours) - _laws(theirs)
            return tuple(f"{law} in {curve}" if curve in placed else law for curve, law in laws)

        structure = self.best.estimate.structure
        placed = {} if structure.is_one_mass else structure.dynamics.curves

        return [
            Rival(only_in(self.best, rival), only_in(rival, self.best), float(behind))
            for rival, behind in self.rivals or ()
            if behind < NEARLY
        ]


def _law(part: Selectable) -> tuple[str, str]:
    """Where it acts, and its name without the number of its copy."""
    if isinstance(part, InstrumentPart):
        return part.name, part.kind
    return part.curve, part.name if isinstance(part, Shape) else part.law.name


def _laws(fit: Scored) -> Counter[tuple[str, str]]:
    return Counter(map(_law, fit.estimate.structure.selected))


def fitted_rivals(
    best: Scored, proposals: Proposals, parts: Sequence[Selectable]
) -> Iterator[Scored]:
    """Those that add a part, and those that take the place of each of `parts`."""
    behind = {m: -best.predicted_lead(m.cost, m.shapes) for m in moves_from(best, proposals)}
    possible = (move for move in behind if hoped_lead(best, move, HARSH) > -MOST_BEHIND)
    moves, seen = sorted(possible, key=behind.__getitem__), set[Hashable]()
    for part in (None, *parts):
        # A linearisation is harsh on a swap.
        near = (move for move in moves if behind[move] < NEARLY * (HARSH if part else 1))
        own = (move for move in near if (part in move.dropped if part else not move.dropped))
        for move in islice((m for m in own if m.parts not in seen and m.physical), TRIED):
            seen.add(move.parts)
            if rival := near_rival(move.key, move.made, best, MOST_BEHIND):
                yield rival


def _roundings(best: Scored, library: Library) -> Iterator[tuple[Shape, float]]:
    """No price is charged here: a band has to hold whatever the records do not rule out."""
    estimate, structure = best.estimate, best.estimate.structure
    if not estimate.objective.simulates:
        return
    rounded = {p.shape.curve: p for p in library.proposals if p.shape.name == "tanh_friction"}
    for jump in (each for each in structure.shapes if each.name == "coulomb"):
        if jump.curve in rounded and isinstance(tanh := rounded[jump.curve].shape, Shape):
            term = next(each for each in structure.terms if each.curve == jump.curve)
            widths = max(map(abs, structure.span(term))) / SHARPNESSES
            hidden = partial(_hides, best, jump, tanh)
            # Sharper is likelier to be hidden, so the first that is can be found by bisection.
            first = bisect_left(widths.tolist(), True, key=hidden)
            yield jump, float(widths[max(first - 1, 0)])


def _hides(best: Scored, jump: Shape, tanh: Shape, width: float) -> bool:
    estimate, (weight, inner) = best.estimate, tanh.parameters
    held = replace(tanh, parameters=(weight, replace(inner, low=width, high=width)))
    values = {weight.name: estimate.structure.values[jump.names[0]], inner.name: width}
    structure = estimate.structure.without([jump]).with_part(held).with_values(values)
    rival = descend(estimate.objective.attempt(structure, estimate.starts), 1.0, 2)
    return best.gain(rival.cost) > -NEARLY
