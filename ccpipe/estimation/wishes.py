"""How a user's wishes bear on the parts of a structure."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ccpipe.estimation.instruments.part import InstrumentPart
from ccpipe.estimation.instruments.timing import DELAY, LAG
from ccpipe.estimation.parts import MemoryPart, Shape
from ccpipe.model.curve import Range
from ccpipe.model.element import COUPLING
from ccpipe.model.memory import Memory
from ccpipe.model.wishes import Wishes

AnyPart = Shape | MemoryPart | InstrumentPart
OF_INSTRUMENTS = {"delay": DELAY, "time_constant": LAG}


def fitted_name(printed: str) -> str:
    """The fit's own name for a number that a report prints."""
    return OF_INSTRUMENTS.get(printed, printed.replace(" in ", "_"))


def names_of(part: AnyPart) -> set[str]:
    """Those of its law or its kind, alone and with its place."""
    if isinstance(part, InstrumentPart):
        return {part.kind}
    if isinstance(part, MemoryPart):
        return {part.law.name, part.law.several or part.law.name}
    kinds = (kind for kind in (COUPLING, "gain") if part.name.startswith(kind))
    return {part.name, f"{part.name} in {part.curve}", *kinds}


def fulfils(part: AnyPart, wish: str) -> bool:
    """Whether it is of the law that is named, or holds that number."""
    return wish in names_of(part) or fitted_name(wish) in part.names


def is_forbidden(part: AnyPart, wishes: Wishes) -> bool:
    if not wishes:
        return False
    numbers = wishes.bounds.keys() - wishes.of_memory
    weights = (name for name in numbers if (fitted_name(name),) == part.names[:1])
    return wishes.forbids(names_of(part), next(weights, ""))


def met_by(parts: Iterable[AnyPart], wishes: Wishes) -> set[str]:
    return {wish for part in parts for wish in wishes.needed if fulfils(part, wish)}


def is_as_wished(old: Sequence[AnyPart], new: Sequence[AnyPart], wishes: Wishes) -> bool:
    """Whether a change of parts keeps all that the user asked for."""
    if wishes.keeps_laws and not all(isinstance(p, InstrumentPart) for p in {*old} ^ {*new}):
        return False
    return not wishes or met_by(old, wishes) <= met_by(new, wishes)


def bounds_of_memory(element: Memory, number: int, wishes: Wishes) -> dict[str, tuple[str, Range]]:
    """For each bounded number of the `number`th element, the wish's name and its bounds."""
    return {
        name: (printed, wishes.bounds[printed])
        for name in element.parameters
        for printed in (name, f"{name}_z", f"{name}_z{number}")
        if printed in wishes.of_memory and printed in wishes.bounds
    }


def within_bounds(memory: tuple[Memory, ...], wishes: Wishes) -> tuple[Memory, ...]:
    """A law's own numbers are not those that are fitted, so their bounds clip what follows."""
    if not wishes.of_memory:
        return memory
    found = []
    for number, element in enumerate(memory, start=1):
        bounds = bounds_of_memory(element, number, wishes).items()
        clipped = {n: float(np.clip(element.parameters[n], *span)) for n, (_, span) in bounds}
        found.append(replace(element, parameters={**element.parameters, **clipped}))
    return tuple(found)
