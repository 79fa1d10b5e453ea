"""Another library's fit of the same runs, started from a fit that is already near."""

from dataclasses import replace

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.estimation.descent import descend, least_cost
from ccpipe.estimation.horizon import ROUGHLY, lengthen, regain
from ccpipe.estimation.misfit import DOUBTFUL
from ccpipe.estimation.motion import Trajectory
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import Shape
from ccpipe.estimation.shooting import miss_of, shooting, simulated
from ccpipe.estimation.structure import Structure
from ccpipe.model.element import LINES
from ccpipe.model.rigs import MASS
from ccpipe.model.terms import FAMILIES
from ccpipe.model.wishes import NO_WISHES
from ccpipe.preparation.samples import Samples
from ccpipe.progress import silent
from ccpipe.records.record import Record
from ccpipe.regression.problem import NO_PRIORS
from ccpipe.selection.growth import first_fit, with_curves
from ccpipe.selection.library import Library
from ccpipe.selection.method_settings import LawSettings
from ccpipe.selection.score import Scored, price_of_splines, settle
from ccpipe.selection.search import search
from ccpipe.selection.starting import first_structures, fit_equation

EXACT_SAMPLES = 700
"""Enough to copy curves from, since they hold no noise."""
SCREENED_INTERVALS = 16
"""Of the unsmoothed splines that predict, in one linear solve, what a full fit could gain."""


def convert(library: Library, source: Scored) -> Scored:
    """The best structure of this library, from another's curves, instruments and runs."""
    estimate = source.estimate
    if not estimate.objective.simulates or source.misfit > DOUBTFUL / 2:
        return with_curves(library, first_fit(library, silent))
    if estimate.structure.instruments and library.problem.drive == "force":
        # Derivatives of what flawed instruments showed do not span the true motion.
        library = replace(library, problem=replace(library.problem, samples=_samples(estimate)))
    linear = fit_equation(library.first_structure, _explained(library, estimate), EXACT_SAMPLES)
    (new,) = first_structures(library, linear, trusted=True)
    begun = estimate.objective.attempt(
        _with_instruments_of(estimate, new), _visible_starts(estimate)
    )
    best = settle(regain(begun, estimate))
    # With no spring the pattern is a drift, which an instrument would undo as well as any part.
    return search(best, library.offers, detours=0, instruments=library.sprung)


def may_need_splines(library: Library, law: Scored) -> bool:
    """Whether splines, added to the law's linearisation, come near to earning their price."""
    estimate, structure = law.estimate, law.estimate.structure
    if structure.memory or not law.could_lose(price := price_of_splines(structure)):
        return False
    bases = library.bases(structure, SCREENED_INTERVALS)
    for basis in bases:
        term = library.problem.family.term(basis.curve)
        own = (t for t in structure.terms if (t.form, t.link) == (term.form, term.link))
        basis.curve = next(own, term).curve
    zeros = {each.name: 0.0 for basis in bases for each in basis.parameters}
    wider = replace(structure, parts=(*structure.parts, *bases)).with_values(zeros)
    least = least_cost(estimate.objective.attempt(wider, estimate.starts))
    return law.predicted_lead(max(least, estimate.floor), structure.instruments) > price


def in_position_family(library: Library, law: Scored) -> Scored | None:
    """The same fit in that family's library, if its only damper in ẋ is a viscous one."""
    estimate, old = law.estimate, law.estimate.structure
    other = FAMILIES["velocity"].other_damping
    dampers = {each.name for each in old.shapes if each.curve == "damping"}
    if (
        old.wishes
        or library.problem.family.name != "position"
        or not old.parts_of(other)
        or dampers - {*LINES}
    ):
        return None
    offered = {(each.shape.curve, each.shape.name): each.shape for each in library.proposals}
    parts, values = [], dict(old.values)
    for shape in old.shapes:
        moved = shape.curve in ("damping", other.curve)
        new = offered["damping", shape.name] if moved else shape
        assert isinstance(new, Shape)
        parts.append(new)
        values |= dict(zip(new.names, (old.values[name] for name in shape.names), strict=True))
    structure = replace(old, terms=library.terms, parts=tuple(parts), values=values)
    return Scored(estimate.objective.attempt(structure, estimate.starts))


def linear_nrmse(library: Library, found: Estimate) -> float | None:
    """What a mass, a spring and a viscous damper score on the same runs and instruments."""
    if not found.objective.simulates:
        return None
    plain = Library(replace(library.problem, priors=NO_PRIORS, wishes=NO_WISHES), LawSettings())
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


def _visible_starts(estimate: Estimate) -> Array:
    return estimate.starts[:, : estimate.starts.shape[1] - len(estimate.structure.memory)]


def _samples(estimate: Estimate) -> Samples:
    def complete(motion: Trajectory, record: Record) -> Record:
        x, v = motion.channels.values()
        return Record(motion.t, x, record.force, v, np.gradient(v, motion.t))

    return Samples.of(list(map(complete, simulated(estimate), shooting(estimate).records)))
