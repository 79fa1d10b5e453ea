"""Add the parts that a user requires, whatever they cost."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import MemoryPart, Shape
from ccpipe.estimation.structure import Proposal
from ccpipe.estimation.wishes import fulfils, is_as_wished, is_forbidden, met_by
from ccpipe.selection.instruments import instrument_proposals
from ccpipe.selection.score import Scored, ranked
from ccpipe.selection.screen import Screen
from ccpipe.selection.search import MOST_TRIED, Proposals, Trial, fitted

FAINT = 2e-8
"""Of the bound on a memory's weight, which is a million times the forces that act."""


def with_required(fit: Scored, proposals: Proposals) -> Scored:
    """The same fit, if it lacks none of those on offer."""
    wishes = fit.estimate.structure.wishes
    for wish in sorted(wishes.needed):
        if wish not in met_by(fit.estimate.structure.selected, wishes):
            offers = offers_for(wish, fit.estimate, proposals)
            offers = [each for each in offers if not is_forbidden(each.shape, wishes)]
            fit = with_one_of(fit, offers) if offers else fit
    return fit


def best_as_wished(fits: Sequence[Scored]) -> Scored:
    """Of those that meet every wish that the first one does."""
    old = fits[0].estimate.structure
    own = (f for f in fits if is_as_wished(old.selected, f.estimate.structure.selected, old.wishes))
    return ranked(list(own))[0]


def offers_for(wish: str, estimate: Estimate, proposals: Proposals) -> list[Proposal]:
    every = (*proposals(estimate), *instrument_proposals(estimate))
    return [each for each in every if fulfils(each.shape, wish)]


def with_one_of(fit: Scored, offers: Sequence[Proposal]) -> Scored:
    """At the guess and in the place where it fits best, beside the other parts or for some."""
    moves = [m for m in Screen(fit.estimate, offers).moves() if m.added and m.is_as_wished]
    moves.sort(key=lambda move: -fit.predicted_lead(move.cost, move.shapes))
    # A linearisation is too kind to a swap, and no guess at all may seem to help.
    trials: list[Trial] = [m.made for m in moves if m.dropped and m.physical][: MOST_TRIED // 2]
    trials += [m.made for m in moves if not m.dropped][: MOST_TRIED // 2]
    faintly: Trial = partial(_with_faint, fit.estimate, offers[len(offers) // 2])
    fits = list(filter(None, (fitted(trial, fit) for trial in (*trials, faintly))))
    return ranked(fits)[0] if fits else Scored(faintly())


def _with_faint(estimate: Estimate, offer: Proposal) -> Estimate:
    part, guess, _ = offer
    old, starts = estimate.structure, estimate.starts
    values = {name: value for name, value in guess.items() if name not in old.index}
    if isinstance(part, MemoryPart):
        values[part.names[0]] = FAINT * part.parameters[0].high
        starts = np.column_stack([starts, np.zeros(len(starts))])
    elif isinstance(part, Shape):
        values[part.names[0]] = 0.0
    return estimate.objective.attempt(old.with_part(part).with_values(values), starts)
