"""From a first structure of several coordinates to that with the best score."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import GROWTH, LOST, ROUGHLY
from ccpipe.estimation.normal import inverse
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import Shape
from ccpipe.estimation.shooting import shares_missed, shooting
from ccpipe.estimation.structure import Proposal
from ccpipe.estimation.wishes import is_as_wished, is_forbidden
from ccpipe.model.element import LINES
from ccpipe.model.terms import Link
from ccpipe.selection.coupled.parts import (
    SENSORS,
    Dictionary,
    is_nonlinear,
    optional_numbers,
    without_unused,
)
from ccpipe.selection.coupled.ranges import as_run
from ccpipe.selection.instruments import trends
from ccpipe.selection.memory import has_memory, with_required_memory
from ccpipe.selection.moves import Move
from ccpipe.selection.requirements import with_required
from ccpipe.selection.score import Scored, price_of, settle
from ccpipe.selection.search import DETOURS, Proposals, adds, fitted, search

FOCUS = 3
"""The links on which every law is tried at once."""
GAIN_SPREAD = 0.2
"""How far sensors' gains are expected to differ, where the records cannot tell."""


def first_fit(begun: Estimate, dictionary: Dictionary) -> Scored:
    """Short runs show roughly where the rig is nonlinear."""
    best = _with_links(_rescaled(descend(begun, ROUGHLY, 12)), dictionary)
    if dictionary.settings.reach.needs_memory and not best.estimate.structure.memory:
        best = with_required_memory(best, dictionary.memory(best.estimate))
    return _roughly(best, dictionary)


def refined(best: Scored, dictionary: Dictionary) -> Scored:
    """Long runs show which law it follows."""
    while (longer := _longer(best.estimate)) is not best.estimate:
        best = _rescaled(longer)
        best = best if shooting(longer).whole else _roughly(best, dictionary)
    if best.estimate.structure.sensors > 1:
        best = _explored(best, dictionary, _keeps_lines, detours=0)
    best = _rescaled(pruned(best, dictionary).estimate)
    best = _explored(best, dictionary, lambda move: True, DETOURS)
    if (wished := with_required(best, partial(every_part, dictionary))) is best:
        return best
    return _explored(wished, dictionary, lambda move: True, DETOURS)


def every_part(dictionary: Dictionary, estimate: Estimate) -> list[Proposal]:
    structure = estimate.structure
    laws = [each for term in structure.terms for each in dictionary.laws(structure, term)]
    return laws + optional_numbers(estimate, dictionary) + dictionary.memory(estimate)


def with_memory(best: Scored, dictionary: Dictionary) -> Scored:
    """Search for laws of memory. They are dear to screen, so the coordinates are settled first."""
    if (best.is_white and not dictionary.settings.memory) or not dictionary.memory(best.estimate):
        return best
    offered = proposals_for(best, dictionary)
    return search(best, lambda estimate: [*offered, *dictionary.memory(estimate)], has_memory, 0)


def _longer(estimate: Estimate) -> Estimate:
    """On longer segments, unless the runs then lose the record."""
    if (objective := shooting(estimate)).whole:
        return estimate
    horizon, longest = (
        GROWTH * objective.horizon,
        max(each.t.size for each in objective.experiments),
    )
    trial = objective.with_horizon(estimate, longest if 2 * horizon > longest else horizon)
    trial = descend(trial, ROUGHLY, 10, Scored(estimate).samples)
    lost = rms(shares_missed(trial)) ** 2 > rms(shares_missed(estimate)) ** 2 + LOST**2
    return estimate if lost else trial


def _rescaled(estimate: Estimate) -> Scored:
    objective = shooting(estimate)
    estimate = objective.balanced(objective.attempt(as_run(estimate), estimate.starts))
    return settle(estimate, Scored(estimate).samples)


def _with_links(best: Scored, dictionary: Dictionary) -> Scored:
    """With a spring between any two masses that need one. The other pairs are then let go."""
    structure = best.estimate.structure
    if empty := [t for t in structure.terms if t.is_spring and not structure.parts_of(t)]:
        springs = [each for term in empty for each in dictionary.laws(structure, term, LINES)]
        best = (
            search(best, lambda _: springs, _stiffens, 0, instruments=False)
            if len(empty) > 1
            else best
        )
    structure = best.estimate.structure
    links = {term.link for term in structure.terms if structure.parts_of(term)}
    kept = [term.curve for term in structure.terms if term.link in links or len(empty) == 1]
    if len(kept) == len(structure.terms):
        return best
    narrow = without_unused(structure, kept)
    return Scored(best.estimate.objective.attempt(narrow, best.estimate.starts))


def _stiffens(move: Move) -> bool:
    return not move.dropped and all(each.steps[0] > 0 for each in move.added)


def _keeps_lines(move: Move) -> bool:
    """Until the nonlinear law is known, they make up for a sensor's gain."""
    return not any(part.name in LINES for part in move.dropped) or bool(move.bends)


def _roughly(best: Scored, dictionary: Dictionary) -> Scored:
    """Hum would stand in for a mode that has yet to be added, but a drift would hide one."""
    structure = best.estimate.structure
    proposals = dictionary.plain_laws(structure) + optional_numbers(best.estimate, dictionary)
    proposals += [each for setup in structure.setups if setup.sprung for each in trends(setup)]
    return search(
        best, lambda _: proposals, lambda m: adds(m) and _keeps_lines(m), 0, instruments=False
    )


def _explored(
    best: Scored, dictionary: Dictionary, allowed: Callable[[Move], bool], detours: int
) -> Scored:
    def fixed(proposals: list[Proposal]) -> Proposals:
        return lambda _: proposals

    for _ in range(FOCUS):
        before = _bent_links(best)
        best = search(best, fixed(proposals_for(best, dictionary)), allowed, detours)
        if {*_bent_links(best)} <= {*before}:
            break
    return best


def _bent_links(best: Scored) -> list[Link]:
    """Those with a nonlinear part, the surest first. A small rig's are all looked at."""
    structure = best.estimate.structure
    links = dict.fromkeys(term.link for term in structure.terms)
    if len(links) <= FOCUS:
        return [*links]
    variances = np.diag(best.noise.covariance)
    shapes = [shape for shape in structure.shapes if is_nonlinear(shape, structure)]
    shapes.sort(
        key=lambda s: (
            variances[n := structure.index[s.names[0]]] / (structure.vector[n] ** 2 + 1e-300)
        )
    )
    return [*dict.fromkeys(structure.term(shape.curve).link for shape in shapes)][:FOCUS]


def proposals_for(best: Scored, dictionary: Dictionary) -> list[Proposal]:
    """Every law where the rig is nonlinear, and the plain ones elsewhere."""
    structure, focus = best.estimate.structure, _bent_links(best)
    inside = [term.curve for term in structure.terms if term.link in focus]
    found = [each for name in inside for each in dictionary.laws(structure, structure.term(name))]
    found += [each for each in dictionary.plain_laws(structure) if each.shape.curve not in inside]
    return found + optional_numbers(best.estimate, dictionary)


def pruned(best: Scored, dictionary: Dictionary) -> Scored:
    """Drop many needless parts at once. A sensor's gain may serve in place of several."""
    trials = [fitted(partial(replace, each), best) for each in _prunings(best, dictionary)]
    return max([best, *filter(None, trials)], key=lambda each: each.lead(best))


def _prunings(best: Scored, dictionary: Dictionary) -> Iterator[Estimate]:
    structure, samples = best.estimate.structure, best.samples
    yield from _eliminated(best.estimate, samples)
    gains = [
        p.shape
        for p in optional_numbers(best.estimate, dictionary)
        if p.shape.name.startswith("gain")
    ]
    gains = [gain for gain in gains if not is_forbidden(gain, structure.wishes)]
    if gains := [gain for gain in gains if gain.name not in structure.index]:
        for gain in gains:
            structure = structure.with_part(gain).with_values({gain.name: 0.0})
        yield from _eliminated(
            best.estimate.objective.attempt(structure, best.estimate.starts), samples
        )


def _eliminated(estimate: Estimate, samples: float) -> Iterator[Estimate]:
    """By backward elimination on one linearisation. Gains go last."""
    structure, (gram, answers) = estimate.structure, estimate.linear.normal()
    gains = [structure.index[s.name] for s in structure.shapes if s.name.startswith("gain")]
    gram[gains, gains] += estimate.cost / samples / GAIN_SPREAD**2
    spread = inverse(gram[:-1, :-1])
    steps, dropped = -spread @ gram[:-1, -1], list[Shape]()
    for group in (False, True):
        shapes = [
            s
            for s in structure.shapes
            if not (s.bends or s.permanent or s.names[0] in structure.held)
            and (s.curve == SENSORS) == group
            and is_as_wished([s], [], structure.wishes)
        ]
        while shapes:
            places = np.array([structure.index[shape.names[0]] for shape in shapes])
            values = (structure.vector + steps)[places]
            losses = samples * values**2 / np.diag(spread)[places] / estimate.cost
            net = losses - [price_of([shape]) for shape in shapes]
            if net[worst := int(np.argmin(net))] > 0:
                break
            column = spread[:, places[worst]] / spread[places[worst], places[worst]]
            steps, spread = (
                steps - column * values[worst],
                spread - np.outer(column, spread[places[worst]]),
            )
            dropped.append(shapes.pop(worst))
    if dropped:
        moved = structure.moved(np.clip(steps, *structure.rooms().T)).without(dropped)
        yield estimate.objective.attempt(moved, estimate.starts - answers @ np.append(steps, 1.0))
