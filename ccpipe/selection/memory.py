"""The elements with memory that a search may add to an estimate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from types import MethodType

from ccpipe.estimation.motion import histories
from ccpipe.estimation.objective import EquationError, Estimate
from ccpipe.estimation.parts import MemoryPart
from ccpipe.estimation.shooting import shooting, simulated
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.model.elements import MEMORY_LAWS
from ccpipe.model.memory import Memory
from ccpipe.model.terms import Link
from ccpipe.selection.library import Library
from ccpipe.selection.moves import Move
from ccpipe.selection.proposals import of_memory_law
from ccpipe.selection.requirements import with_one_of
from ccpipe.selection.score import Scored
from ccpipe.selection.search import MAX_MEMORY

Copies = tuple[Proposal, ...]
"""One guess, for each of the several elements of one law that a rig may have."""


def with_memory_too(library: Library) -> Callable[[Estimate], list[Proposal]]:
    """A search's proposals. Bound methods compare equal, so a screen of them is found again."""
    return MethodType(all_proposals, library)


def all_proposals(library: Library, estimate: Estimate) -> list[Proposal]:
    return [*library.proposals, *memory_of_one_mass(library, estimate)]


def has_memory(move: Move) -> bool:
    return any(isinstance(part, MemoryPart) for part in move.shapes)


def with_required_memory(best: Scored, offers: Sequence[Proposal]) -> Scored:
    """With the law that the user named, on the link where it fits best. It then stays."""
    found = with_one_of(best, offers).estimate
    kept = tuple(replace(part, permanent=True) for part in found.structure.memory)
    return Scored(replace(found, structure=replace(found.structure, memory=kept)))


def memory_of_one_mass(library: Library, estimate: Estimate) -> list[Proposal]:
    forces = dict.fromkeys(estimate.structure.extents, library.force_scale)
    return memory_proposals(estimate, library.reach.memory, forces)


def memory_proposals(
    estimate: Estimate, asked: str, forces: Mapping[Link, float]
) -> list[Proposal]:
    """Each law at each guess, with the force that it would give along the estimate's own motion.

    `forces` has the links, each with about the size of the forces that act on it.
    """
    structure, proposals = estimate.structure, []
    wanted = [law for law in MEMORY_LAWS.values() if asked in ("auto", law.name, law.several)]
    if not wanted or isinstance(estimate.objective, EquationError):
        return []
    # The copies of one element, of which a rig may have several, share their history.
    families = [
        copies
        for law, (link, force) in product(wanted, forces.items())
        for copies in zip(
            *(
                of_memory_law(law, number + 1, link, structure.extents[link], force)
                for number in range(MAX_MEMORY if law.several and asked != law.name else 1)
            ),
            strict=True,
        )
    ]
    families += _in_place_of(families, structure)
    if not estimate.objective.simulates:
        return [each for copies in families for each in copies]
    elements = [_element(copies[0]) for copies in families]
    answers = histories(elements, structure, shooting(estimate).experiments, simulated(estimate))
    for copies, history in zip(families, answers, strict=True):
        proposals += [each._replace(history=history) for each in copies]
    return proposals


def _in_place_of(families: Sequence[Copies], structure: Structure) -> list[Copies]:
    """Each law at the widths of each element that is there, so that a swap can be predicted."""
    found = []
    for present, copies in product(structure.memory, {c[0].shape: c for c in families}.values()):
        fitted = zip(present.law.inner, present.parameters[1:], strict=True)
        widths = {key: structure.values[each.name] for key, each in fitted if each.logarithmic}
        if copies[0].shape.curve == present.curve:
            found.append(tuple(_with_inner(each, widths) for each in copies))
    return found


def _with_inner(proposal: Proposal, inner: Mapping[str, float]) -> Proposal:
    assert isinstance(proposal.shape, MemoryPart)
    own = zip(proposal.shape.law.inner, proposal.shape.parameters[1:], strict=True)
    values = {each.name: each.clipped(inner[key]) for key, each in own if key in inner}
    return proposal._replace(values={**proposal.values, **values})


def _element(proposal: Proposal) -> Memory:
    assert isinstance(proposal.shape, MemoryPart)
    return proposal.shape.element(proposal.values)
