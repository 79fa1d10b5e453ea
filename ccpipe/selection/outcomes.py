"""What became of each wish, and what the records say to it: the fit is tried without that wish."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ccpipe.deadline import out_of_time
from ccpipe.errors import InputError
from ccpipe.estimation.structure import Structure
from ccpipe.estimation.wishes import bounds_of_memory, fitted_name, fulfils, met_by, names_of
from ccpipe.model.curve import Range
from ccpipe.model.wishes import Wish
from ccpipe.selection.requirements import offers_for, with_one_of
from ccpipe.selection.score import Scored
from ccpipe.selection.search import FIRST_TRIED, Proposals, fitted, moves_from
from ccpipe.selection.settings import FitSettings

AT_A_BOUND = 1e-6
"""Of the bound's size."""
SURE = 2 * math.log(1e6)
"""The χ² past which odds are not worth stating."""


def outcomes(fit: Scored, proposals: Proposals, settings: FitSettings) -> list[Wish]:
    """It refuses a fit that could not be given what was asked for."""
    structure = fit.estimate.structure
    wishes, own_terms = structure.wishes, [each.name or each.formula for each in settings.own_terms]
    _check_met(structure)
    found = [_of_number(fit, name, span) for name, span in wishes.bounds.items()]
    found += _of_equations(structure)
    found += [_of_required(fit, name, proposals) for name in sorted(wishes.required)]
    found += [_of_excluded(fit, name, proposals) for name in sorted(wishes.excluded)]
    steered = wishes.required | wishes.excluded
    return found + [_of_own_term(fit, name, proposals) for name in own_terms if name not in steered]


def _check_met(structure: Structure) -> None:
    wishes = structure.wishes
    numbers = {name for name in wishes.bounds if _value(structure, name) is not None}
    for name in sorted(wishes.needed - met_by(structure.selected, wishes) - numbers):
        curves = ", ".join(term.curve for term in structure.terms) or "none"
        raise InputError(
            f"No model of these records can have {name!r}: it is excluded, or has no place in "
            f"them, as a delay has none without a drive. Their curves are: {curves}. Of several "
            "coordinates, a number is named with its curve, as in 'k in restoring'."
        )


def _value(structure: Structure, name: str) -> float | None:
    for number, element in enumerate(structure.hidden(), start=1):
        for own, (printed, _) in bounds_of_memory(element, number, structure.wishes).items():
            if printed == name:
                return element.parameters[own]
    own = fitted_name(name)
    is_there = name not in structure.wishes.of_memory and own in (
        *structure.index,
        *structure.known,
    )
    return structure.number(own) if is_there else None


def _without_wish(fit: Scored, name: str) -> Scored:
    old = fit.estimate.structure
    memory = tuple(replace(part, permanent=False) for part in old.memory)
    structure = replace(old, memory=memory, wishes=old.wishes.without(name))
    return Scored(fit.estimate.objective.attempt(structure, fit.estimate.starts))


def _of_number(fit: Scored, name: str, span: Range) -> Wish:
    structure, is_fixed = fit.estimate.structure, span.low == span.high
    wish = partial(Wish, name, "fixed" if is_fixed else "bounded")
    if (value := _value(structure, name)) is None:
        return wish("unused", None, f"{name} is no number of the laws that were chosen.")
    if not is_fixed and not _is_at_a_bound(value, span):
        return wish("met", None, f"{name} is within its bounds.")
    text = f"{name} is {'fixed at' if is_fixed else 'held at its bound,'} {value:.6g}."
    cost = None
    if free := fitted(lambda: _without_wish(fit, name).estimate, fit):
        # Read back under bounds that hold nothing.
        unbounded = replace(structure.wishes, bounds={name: Range(-math.inf, math.inf)})
        freed = _value(replace(free.estimate.structure, wishes=unbounded), name)
        if freed is not None and not math.isclose(freed, value):
            cost = free.lead(fit)
            text += f" Left free it is {freed:.4g}, which the records {_judge(cost)}."
    return wish("met" if is_fixed else "at_bound", cost, text)


def _of_equations(structure: Structure) -> Iterator[Wish]:
    for name, ends in structure.dynamics.bounds.items():
        if name in structure.index and _is_at_a_bound(
            value := structure.number(name), Range(*ends)
        ):
            text = f"{name} is held at its bound, {value:.6g}. The records would take it further."
            yield Wish(name, "bounded", "at_bound", None, text)
        else:
            yield Wish(name, "bounded", "met", None, f"{name} is within its bounds.")


def _is_at_a_bound(value: float, span: Range) -> bool:
    width = span.width if math.isfinite(span.width) else 0.0
    ends = filter(math.isfinite, span)
    return any(abs(value - end) <= AT_A_BOUND * max(abs(end), width) for end in ends)


def _of_required(fit: Scored, name: str, proposals: Proposals) -> Wish:
    text, cost = f"{name} is required.", _lead_without(fit, name, proposals)
    if cost is not None:
        text += f" The best model without it is one that the records {_judge(cost)}."
    return Wish(name, "required", "met", cost, text)


def _of_excluded(fit: Scored, name: str, proposals: Proposals) -> Wish:
    text, cost = f"{name} is excluded.", _lead_with(fit, name, proposals)
    if cost is not None:
        text += f" The best model with it is one that the records {_judge(cost)}."
    return Wish(name, "excluded", "met", cost, text)


def _of_own_term(fit: Scored, name: str, proposals: Proposals) -> Wish:
    if any(name in names_of(part) for part in fit.estimate.structure.selected):
        cost = _lead_without(fit, name, proposals)
        odds = "" if cost is None else f", by odds of {_odds(cost)}"
        return Wish(name, "own_term", "met", cost, f"Your term {name} was chosen{odds}.")
    lead = _lead_with(fit, name, proposals)
    odds = "" if lead is None else f", by odds of {_odds(lead)}"
    text = f"Your term {name} was rejected{odds}. Require it to keep it."
    return Wish(name, "own_term", "rejected", None if lead is None else -lead, text)


def _lead_with(fit: Scored, name: str, proposals: Proposals) -> float | None:
    free = _without_wish(fit, name)
    offers = offers_for(name, free.estimate, proposals)
    return with_one_of(free, offers).lead(fit) if offers and not out_of_time() else None


def _lead_without(fit: Scored, name: str, proposals: Proposals) -> float | None:
    free = _without_wish(fit, name)
    moves = [m for m in moves_from(free, proposals) if not any(fulfils(p, name) for p in m.shapes)]
    moves.sort(key=lambda move: -free.predicted_lead(move.cost, move.shapes))
    likely = [m for m in moves if m.added and m.is_as_wished and m.physical][:FIRST_TRIED]
    dropping = [move for move in moves if not move.added and move.is_as_wished][:1]
    rivals = filter(None, (fitted(move.made, free) for move in (*likely, *dropping)))
    return max((rival.lead(fit) for rival in rivals), default=None)


def _judge(lead: float) -> str:
    return f"{'prefer' if lead > 0 else 'reject'}, by odds of {_odds(lead)}"


def _odds(lead: float) -> str:
    if not abs(lead) < SURE:
        return "over a million to 1"
    return f"{float(f'{math.exp(abs(lead) / 2):.2g}'):,g} to 1"
