"""The one structure with the best score over all of a campaign's runs, each with its numbers.

It is the search for one record, with each move made in every run and their gains added up.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ccpipe.campaign.refit import Segment, refit
from ccpipe.estimation.structure import Proposal, Selectable, Structure
from ccpipe.model.model import Model
from ccpipe.progress import Progress, silent
from ccpipe.selection.coupled.choice import best_structure
from ccpipe.selection.coupled.parts import Dictionary
from ccpipe.selection.coupled.result import as_coupled_model
from ccpipe.selection.coupled.search import proposals_for
from ccpipe.selection.library import Library
from ccpipe.selection.memory import all_proposals
from ccpipe.selection.method_settings import LawSettings
from ccpipe.selection.moves import Move
from ccpipe.selection.options import pose
from ccpipe.selection.restart import structure_like
from ccpipe.selection.result import as_model
from ccpipe.selection.rivals import NEARLY, RivalSet
from ccpipe.selection.score import Scored, price_of, settle
from ccpipe.selection.search import MAX_ROUNDS, fitted, moves_from
from ccpipe.selection.settings import FitSettings, Reach
from ccpipe.selection.starting import fit_equation

TRIED = 2
"""The moves that are really fitted in a round."""

Key = tuple[frozenset[tuple[str, str]], frozenset[tuple[str, str]]]
"""The parts that a move drops, and those that it adds."""


class Space(NamedTuple):
    """The parts that may be added to a fit, and how a fit becomes a model."""

    proposals: Callable[[Scored], list[Proposal]]
    model_of: Callable[[RivalSet], Model]


class SharedLaw(NamedTuple):
    space: Space
    fits: list[Scored]
    """The one that pins its numbers best comes first."""
    established: set[tuple[str, str]]
    """The curve and the name of each part that no near rival does without."""


class LocalOptimum(NamedTuple):
    """Where no single move pays."""

    fits: list[Scored]
    doubted: set[tuple[str, str]]
    rival: list[Scored]
    """The fits of the nearest law that does without one of its parts, if any is near."""


def shared_law(
    segments: Sequence[Segment], own: Sequence[Model], settings: FitSettings, progress: Progress
) -> SharedLaw:
    """`own` has the models that the runs got alone. The plain laws that most hold are the start."""
    space, template = _opening(segments, own, settings)
    found = _climbed(space, segments, [_unanchored(refit(template, s)) for s in segments], progress)
    # While one curve is wrong it hides what the other needs, so a near rival may lead further.
    if found.rival:
        back = _named(found.fits[0].estimate.structure.selected)
        away = _named(found.rival[0].estimate.structure.selected)
        refused = {(away - back, back - away): _lead(found.fits, found.rival)}
        other = _climbed(space, segments, found.rival, silent, refused)
        found = other if _lead(other.fits, found.fits) > 0.01 else found
    fits = sorted(found.fits, key=lambda fit: np.log(np.diag(fit.noise.covariance) + 1e-300).sum())
    return SharedLaw(space, fits, {*_named(fits[0].estimate.structure.selected)} - found.doubted)


def _climbed(
    space: Space,
    segments: Sequence[Segment],
    fits: list[Scored],
    progress: Progress,
    refused: Mapping[Key, float] = {},
) -> LocalOptimum:
    """Make the best move until none pays. `refused` has the leads of those not to be tried."""
    for number in range(MAX_ROUNDS):
        progress("Finding the law that the runs share", 1 - 0.7**number)
        tables = [_moves(space, fit) for fit in fits]
        hopes = {
            key: _hope(key, tables, fits) for key in dict.fromkeys(k for t in tables for k in t)
        }
        likely = [key for key, hope in hopes.items() if hope > -NEARLY and key not in refused]
        likely.sort(key=lambda key: -hopes[key])
        # A move with no inner parameter is predicted best.
        plain = [key for key in likely if not any(t[key].bends for t in tables if key in t)]
        made = {key: _made(key, tables, fits, segments) for key in {*plain[:1], *likely[:TRIED]}}
        leads = {
            key: _lead(made[key], fits) if made[key] else -np.inf for key in likely if key in made
        }
        refused, best = {**refused, **leads}, max(leads, key=lambda key: leads[key], default=None)
        if best is None or leads[best] <= 0.01:
            break
        fits, refused = made[best], {(best[1], best[0]): -leads[best]}
    near = [key for key, lead in {**hopes, **refused}.items() if lead > -NEARLY]
    # A rival that only adds a part would just drop it again.
    swaps = (key for key, lead in leads.items() if key[0] and -NEARLY < lead <= 0.01)
    rival = max(swaps, key=lambda key: leads[key], default=None)
    return LocalOptimum(
        fits, {part for key in near for part in key[0]}, made[rival] if rival else []
    )


def _opening(
    segments: Sequence[Segment], own: Sequence[Model], settings: FitSettings
) -> tuple[Space, Structure]:
    if all(model.is_one_mass for model in own):
        library = _library(segments, own, settings)
        space = Space(
            lambda fit: all_proposals(library, fit.estimate),
            partial(as_model, library=library),
        )
        return space, _usual_structure(library, own)
    # The search is repeated on a run of the commonest kind, since a model keeps no structure.
    kinds = [(m.description, *sorted((e.curve, e.law) for e in m.elements)) for m in own]
    typical = segments[kinds.index(Counter(kinds).most_common(1)[0][0])]
    dictionary = Dictionary(settings)
    template = best_structure(typical.records, dictionary, silent).estimate.structure

    def proposals(fit: Scored) -> list[Proposal]:
        memory = dictionary.memory(fit.estimate) if template.memory else []
        return proposals_for(fit, dictionary) + memory

    return Space(proposals, as_coupled_model), template


def _library(segments: Sequence[Segment], own: Sequence[Model], settings: FitSettings) -> Library:
    family = Counter(model.family for model in own).most_common(1)[0][0]
    remembers = 2 * sum(bool(model.memory) for model in own) >= len(own)
    memory = settings.reach.memory if remembers or settings.reach.needs_memory else "none"
    records, derived = (
        [r for s in segments for r in getattr(s, n)] for n in ("records", "derived")
    )
    problem = pose(records, derived, settings.model_copy(update={"family": family}))
    assert isinstance(settings.method, LawSettings)
    return Library(problem, settings.method, Reach(memory, settings.reach.curves))


def _usual_structure(library: Library, own: Sequence[Model]) -> Structure:
    if library.problem.wishes and (as_wished := structure_like(own[0], library)):
        return as_wished
    structure = library.first_structure
    held = 2 * sum(model.held_force for model in own) > len(own)
    votes = Counter((each.curve, each.law) for model in own for each in model.elements)
    for part, guess, _ in library.proposals:
        if 2 * votes[part.curve, part.name] > len(own) and not (
            part.bends or part in structure.parts
        ):
            values = {k: v for k, v in guess.items() if k not in structure.index}
            structure = structure.with_part(part).with_values(values | {part.names[0]: 0.0})
    return fit_equation(replace(structure, held_force=held), library.problem.samples).structure


def _unanchored(fit: Scored) -> Scored:
    """A move changes the parameters, so no anchor on them could last."""
    return settle(replace(fit.estimate, structure=replace(fit.estimate.structure, anchor=None)))


def _named(parts: Sequence[Selectable]) -> frozenset[tuple[str, str]]:
    return frozenset((part.curve, part.name) for part in parts)


def _moves(space: Space, fit: Scored) -> dict[Key, Move]:
    """Each at the guess that suits this run best."""
    moves = (each for each in moves_from(fit, lambda _: space.proposals(fit)) if each.is_as_wished)
    ordered = sorted(moves, key=lambda move: -move.cost)
    return {(_named(m.dropped), _named(m.new)): m for m in ordered if m.dropped or m.added}


def _hope(key: Key, tables: Sequence[Mapping[Key, Move]], fits: Sequence[Scored]) -> float:
    """What the linearisations expect of a move. An unphysical part adds nothing."""
    gains = []
    for table, fit in zip(tables, fits, strict=True):
        move = table.get(key) or table.get((key[0], frozenset()))
        gains.append(fit.gain(move.cost) if move else 0.0)
    parts = next(table[key].shapes for table in tables if key in table)
    return _net(gains, parts, fits)


def _lead(rivals: Sequence[Scored], fits: Sequence[Scored]) -> float:
    def unpriced(rival: Scored, fit: Scored) -> float:
        new, old = (price_of(each.estimate.structure.selected) for each in (rival, fit))
        return rival.lead(fit) + new - old

    return _net(list(map(unpriced, rivals, fits)), rivals[0].estimate.structure.selected, fits)


def _net(gains: list[float], parts: Sequence[Selectable], fits: Sequence[Scored]) -> float:

    def price(own: Sequence[Selectable]) -> float:
        """A law is picked once, but its numbers in every run."""
        rarity = sum(part.rarity for part in own)
        return rarity + len(gains) * (price_of(own) - rarity)

    return sum(gains) - price(parts) + price(fits[0].estimate.structure.selected)


def _made(
    key: Key,
    tables: Sequence[Mapping[Key, Move]],
    fits: Sequence[Scored],
    segments: Sequence[Segment],
) -> list[Scored]:
    """A run to which the move was not offered starts from one that made it."""
    made = [key in t and fitted(t[key].made, fit) for t, fit in zip(tables, fits, strict=True)]
    if not (model := next(filter(None, made), None)):
        return []
    return [
        each or _unanchored(refit(model.estimate.structure, s))
        for each, s in zip(made, segments, strict=True)
    ]
