"""The structure of an earlier model, so that a search can go on from it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares as minimise

from ccpipe.errors import InputError
from ccpipe.estimation.curve_slopes import MATCHED, matched_to
from ccpipe.estimation.parts import MemoryPart, Values
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.estimation.wishes import is_forbidden
from ccpipe.model.element import Element
from ccpipe.model.model import Model
from ccpipe.model.rigs import MASS
from ccpipe.model.terms import Link
from ccpipe.selection.library import Library
from ccpipe.selection.proposals import of_memory_law
from ccpipe.selection.starting import fit_equation


def structure_like(model: Model, library: Library) -> Structure | None:
    """None if one of its curves is no sum of the library's laws."""
    plain = library.first_structure
    known = [part for part in plain.shapes if part.permanent and not part.has_weight]
    laws = [
        e for e in model.elements if e.kind != "memory" and e.curve not in {s.curve for s in known}
    ]
    structure = with_elements(replace(plain, parts=tuple(known)), laws, library.proposals)
    if structure is None:
        return None
    # A decay gives forces per unit mass.
    mass = library.problem.mass or model.mass
    if not (library.problem.mass or model.mass_error or model.drive == "imposed"):
        mass = fit_equation(plain, library.problem.samples).structure.values[MASS]
    scale = mass / model.mass if model.mass else 1.0
    weights = (each.names[0] for each in structure.shapes if each.has_weight)
    structure = structure.with_values(
        {n: scale * structure.values[n] for n in weights} | {MASS: mass}
    )
    forces = dict.fromkeys(structure.extents, library.force_scale)
    structure = with_memory_of(model, _with_curves_of(model, structure, scale), forces, scale)
    return replace(structure, held_force=model.held_force)


def with_elements(
    structure: Structure,
    elements: Iterable[Element],
    proposals: Iterable[Proposal],
    tag: bool = False,
) -> Structure | None:
    """With a part for each element, at its values; or None if one has no proposal.

    With `tag`, the names in a part end in that of its curve.
    """
    offered = {(each.shape.curve, each.shape.name): each for each in proposals}
    for element in elements:
        if not (proposal := offered.get((element.curve, element.law))):
            if structure.wishes.keeps_laws:
                raise InputError(
                    f"The start cannot be refitted, since its {element.curve} curve holds "
                    f"{element.law!r}, which is no law on offer for these records. Give it as a "
                    "--term, or leave out --refit."
                )
            return None
        ending = f"_{element.curve}" * tag
        given = {name + ending: value for name, value in element.parameters.items()}
        part = proposal.shape
        values = {
            p.name: p.clipped(given.get(p.name, proposal.values[p.name])) for p in part.parameters
        }
        structure = structure.with_part(part).with_values(values)
    return structure


def _with_curves_of(model: Model, structure: Structure, scale: float) -> Structure:
    """A power's weight refers to the range of the records, which is now another."""
    terms = (term for term in model.terms if term in structure.terms and model.curve(term).law)
    grids = {term: structure.span(term).grid(MATCHED) for term in terms}
    laws = {term: law for term in grids if (law := model.curve(term).law)}
    return matched_to(
        structure, {t: scale * (laws[t](z) - laws[t].offset) for t, z in grids.items()}
    )


def with_memory_of(
    model: Model, structure: Structure, forces: Mapping[Link, float], scale: float = 1.0
) -> Structure:
    """`forces` has about the size of those on each link, and `scale` multiplies the model's."""
    for count, element in enumerate(model.memory):
        law, link = element.definition, element.link
        if link not in forces:
            continue
        number = 1 + sum((each.law, each.link) == (law.name, link) for each in model.memory[:count])
        guesses = list(of_memory_law(law, number, link, structure.extents[link], forces[link]))
        part = guesses[0].shape
        assert isinstance(part, MemoryPart)
        if not is_forbidden(part, structure.wishes):
            starts = [{**each.values, part.names[0]: forces[link]} for each in guesses]
            values = values_for(part, element.parameters, starts)
            values[part.names[0]] *= scale
            usual = (p for p in part.parameters if p.usual is not None)
            freed = {p.name for p in usual if abs(values[p.name] - (p.usual or 0)) > p.stride / 1e4}
            values |= {
                p.name: p.usual
                for p in part.parameters
                if p.usual is not None and p.name not in freed
            }
            structure = structure.with_part(part).with_values(values)
            structure = replace(structure, freed=structure.freed | freed)
    return structure


def values_for(part: MemoryPart, wanted: Values, guesses: Iterable[Values]) -> dict[str, float]:
    """Of the numbers that are fitted, so that the law's own come out as wanted."""

    def values(start: Values, steps: Iterable[float]) -> dict[str, float]:
        moves = zip(part.parameters, steps, strict=True)
        return {p.name: p.clipped(p.moved(start[p.name], p.stride * step)) for p, step in moves}

    def miss(steps: Iterable[float], start: Values) -> list[float]:
        own = part.element(values(start, steps)).parameters
        return [
            np.arcsinh((own[name] - each) / (abs(each) or 1.0)) for name, each in wanted.items()
        ]

    still = np.zeros(len(part.parameters))
    start = min(guesses, key=lambda each: np.linalg.norm(miss(still, each)))
    return values(start, minimise(miss, still, args=(start,)).x)
