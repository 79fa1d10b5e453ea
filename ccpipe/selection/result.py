"""From the best structure to a model, with standard errors and bands."""

from dataclasses import replace

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.estimation.linearisation import NUDGE
from ccpipe.estimation.parts import MemoryPart
from ccpipe.estimation.shooting import SimulationError, finished, simulated
from ccpipe.estimation.structure import MASS, Structure
from ccpipe.model.curve import Band, Curve, Extent
from ccpipe.model.law import TABLE_TOLERANCE, Law
from ccpipe.model.memory import Memory
from ccpipe.model.model import Coordinate, Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import BASE, FAMILIES, Link, Term
from ccpipe.regression.problem import Problem
from ccpipe.selection.score import Scored

BAND_POINTS = 200


def as_model(best: Scored, problem: Problem, method: str) -> Model:
    structure, covariance = best.estimate.structure, best.noise.covariance
    spreads = np.sqrt(np.maximum(np.diag(covariance), 0))
    errors = {
        parameter.name: float(spread * (value if parameter.logarithmic else 1))
        for parameter, value, spread in zip(
            structure.parameters, structure.vector, spreads, strict=True
        )
    }
    fitted: list[Piecewise | Law] = [
        law_of(structure, term, errors)
        if method == "law"
        else structure.table(term, TABLE_TOLERANCE)
        for term in problem.terms
    ]
    model = problem.model(method, structure.values[MASS], fitted)
    further = tuple(term for term in structure.terms[2:] if structure.parts_of(term))
    memory = tuple(_memory(structure, part, covariance) for part in structure.memory)
    links = [BASE, *(term.link for term in further), *(each.link for each in memory)]
    extents = _extents(best, problem)
    model = replace(
        model,
        coordinates=(Coordinate(model.mass, None if MASS in structure.held else errors[MASS]),),
        terms=model.terms + further,
        curves={**model.curves, **{t.curve: Curve(law_of(structure, t, errors)) for t in further}},
        extents={link: extents[link] for link in links},
        memory=memory,
        held_force=structure.held_force,
    )
    curves = {}
    for term in (*problem.terms, *further):
        z = model.training_range(term).grid(BAND_POINTS)
        rows = _in_gauge(structure, term, z, model)
        spread = np.sqrt(np.maximum(np.sum(rows * (covariance @ rows), axis=0), 0))
        curves[term.curve] = replace(model.curve(term), band=Band(z, best.noise.quantile * spread))
    return model.with_curves(curves)


def _memory(structure: Structure, part: MemoryPart, covariance: Array) -> Memory:
    """The law's own parameters, with errors carried over from those that were fitted."""
    element = part.element(structure.values)
    values = np.array(list(element.parameters.values()))
    slopes = np.zeros((values.size, len(covariance)))
    for each in part.parameters:
        if each.name not in structure.held:
            step = NUDGE * each.stride
            moved = {**structure.values, each.name: each.moved(structure.values[each.name], step)}
            other = list(part.element(moved).parameters.values())
            slopes[:, structure.index[each.name]] = (other - values) / step
    spreads = np.sqrt(np.maximum(np.sum(slopes @ covariance * slopes, axis=1), 0)).tolist()
    errors = {name: s for name, s in zip(element.parameters, spreads, strict=True) if s}
    return replace(element, errors=errors)


def law_of(structure: Structure, term: Term, errors: dict[str, float]) -> Law:
    shapes = [shape for shape in structure.shapes if shape.curve == term.curve]
    fitted = {name: float(structure.values[name]) for shape in shapes for name in shape.names}
    constants = {name: float(value) for each in shapes for name, value in each.constants.items()}
    return Law(
        formula=" + ".join(shape.formula.text for shape in shapes) or "0",
        variable=term.argument,
        parameters=fitted | constants,
        knots=tuple(structure.knots(term).tolist()),
        terms=tuple(shape.name for shape in shapes),
        errors={name: errors[name] for name in fitted},
    )


def _extents(best: Scored, problem: Problem) -> dict[Link, Extent]:
    """A good fit's own motion shows where the data were better than noisy derivatives do."""
    estimate = best.estimate
    extents = {
        link: Extent.of(*problem.samples.across(link)) for link in estimate.structure.extents
    }
    if isinstance(estimate.objective, SimulationError) and problem.drive != "imposed":
        x, v = (np.concatenate([run.channels[c] for run in simulated(estimate)]) for c in "xv")
        if finished(estimate) and rms(estimate.residual) < 0.3 and np.ptp(x) * np.ptp(v):
            extents[BASE] = Extent.of(x, v)
    return extents


def _in_gauge(structure: Structure, term: Term, z: Array, model: Model) -> Array:
    """How each parameter changes a curve, once the gauge has moved its constant."""
    rows = structure.derivatives(term, z)
    family = FAMILIES[model.family]
    if model.gauge and family.shares_constant and term in family.terms:
        zeroed = family.term(model.gauge)
        rows += structure.derivatives(zeroed, np.zeros(1)) * (-1 if term == zeroed else 1)
    return np.nan_to_num(rows)
