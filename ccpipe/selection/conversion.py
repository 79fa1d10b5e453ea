"""Another library's fit of the same runs, started from a fit that is already near."""

from dataclasses import replace
from functools import partial

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY, lengthen, regain, regain_within
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import miss_of, shooting, simulated
from ccpipe.estimation.structure import Structure
from ccpipe.model.element import RARE
from ccpipe.model.rigs import MASS
from ccpipe.preparation.samples import Samples
from ccpipe.regression.problem import NO_PRIORS
from ccpipe.selection.colouring import with_sound_colour
from ccpipe.selection.library import Library
from ccpipe.selection.score import Scored, settle
from ccpipe.selection.search import FEW_ROUNDS, search
from ccpipe.selection.settings import LawSettings
from ccpipe.selection.starting import first_structures, fit_equation

PROMISING = 2.0
"""How many times its source's cost a fit may have, and still get a whole search."""
EXACT_SAMPLES = 700
"""Enough to copy curves from, since they hold no noise."""


def convert(library: Library, source: Scored) -> Scored:
    """The best structure of this library, from another's curves, instruments and runs."""
    estimate = source.estimate
    linear = fit_equation(library.first_structure, _explained(library, estimate), EXACT_SAMPLES)
    (new,) = first_structures(library, linear, trusted=True)
    begun = estimate.objective.attempt(_with_instruments_of(estimate, new), estimate.starts)
    near = PROMISING * estimate.cost
    if not source.is_white:
        # With no spring the pattern is a drift, which an instrument would undo as well as any part.
        grow = partial(search, proposals=library.proposals, brief=not library.sprung)
        best = grow(settle(regain(begun, estimate)), rounds=FEW_ROUNDS)
        return grow(best) if best.estimate.cost < near else best
    # The source leaves only noise, so instruments cannot make up for curves that fit worse.
    if not (moved := regain_within(begun, estimate, near)):
        return Scored(begun)
    if (best := settle(moved, goal=near)).estimate.cost < near:
        best = search(best, library.proposals, brief=True)
    if best.estimate.colour and best.estimate.cost < near:
        best = _with_own_colour(best, library)
    return search(best, library.proposals) if best.lead(source) > RARE else best


def _with_own_colour(best: Scored, library: Library) -> Scored:
    """The source's colour may stand in for what these curves could follow, and so hide it."""
    bare = settle(shooting(best.estimate).under((), best.estimate))
    afresh = with_sound_colour(search(bare, library.proposals, brief=True))
    kept = with_sound_colour(best)
    return afresh if afresh.lead(kept) > 0 else kept


def linear_nrmse(library: Library, found: Estimate) -> float | None:
    """What a mass, a spring and a viscous damper score on the same runs and instruments."""
    if not found.objective.simulates:
        return None
    plain = Library(replace(library.problem, priors=NO_PRIORS), LawSettings())
    samples = plain.problem.samples if found.structure.memory else _explained(plain, found)
    new = _with_instruments_of(found, fit_equation(plain.first_structure, samples).structure)
    objective = replace(shooting(found), colour=())
    best = descend(regain(objective.begin(new, simulated(found)), found), ROUGHLY, steps=8)
    return rms(miss_of(lengthen(best)))


def _explained(library: Library, estimate: Estimate) -> Samples:
    """The samples, with the force that the estimate's curves would take."""
    old, s = estimate.structure, library.problem.samples
    forces = [old.curve(term, s.argument(term)) * s.factor(term) for term in old.terms]
    return replace(s, force=old.values[MASS] * s.a + np.nan_to_num(np.sum(forces, axis=0)))


def _with_instruments_of(source: Estimate, new: Structure) -> Structure:
    old = source.structure
    shared = {
        name: getattr(old, name) for name in ("biases", "instruments", "setups", "held_force")
    }
    return replace(new, values={**old.values, **new.values}, **shared)
