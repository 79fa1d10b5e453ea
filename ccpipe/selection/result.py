"""From the best structure to a model, with standard errors and bands."""

from dataclasses import replace

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.parts import MemoryPart
from ccpipe.estimation.shooting import SimulationError, finished, miss_of, simulated
from ccpipe.estimation.structure import MASS, Structure
from ccpipe.model.curve import Curve, Extent
from ccpipe.model.law import TABLE_TOLERANCE, Law
from ccpipe.model.memory import Memory
from ccpipe.model.model import Coordinate, Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import BASE, Link, Term
from ccpipe.regression.problem import Problem
from ccpipe.selection.bands import band_of
from ccpipe.selection.library import Library
from ccpipe.selection.rivals import Doubt
from ccpipe.selection.score import Scored


def as_model(doubt: Doubt, library: Library) -> Model:
    best, problem, method = doubt.best, library.problem, library.settings.method
    structure = best.estimate.structure
    errors = standard_errors(best)
    fitted: list[Piecewise | Law] = [
        established_law(doubt, term, errors)
        if method == "law"
        else structure.table(term, TABLE_TOLERANCE)
        for term in problem.terms
    ]
    model = problem.model(method, structure.values[MASS], fitted)
    further = tuple(term for term in structure.terms[2:] if structure.parts_of(term))
    memory = tuple(_memory(doubt, part) for part in structure.memory)
    links = [BASE, *(term.link for term in further), *(each.link for each in memory)]
    extents = _extents(best, problem)
    model = replace(
        model,
        coordinates=(Coordinate(model.mass, None if MASS in structure.held else errors[MASS]),),
        terms=model.terms + further,
        curves={
            **model.curves,
            **{t.curve: Curve(established_law(doubt, t, errors)) for t in further},
        },
        extents={link: extents[link] for link in links},
        memory=memory,
        held_force=structure.held_force,
    )
    bands = {term: band_of(doubt, term, model) for term in (*problem.terms, *further)}
    return model.with_curves({t.curve: replace(model.curve(t), band=b) for t, b in bands.items()})


def standard_errors(fit: Scored) -> dict[str, float]:
    structure = fit.estimate.structure
    spreads = np.sqrt(np.maximum(np.diag(fit.noise.covariance), 0))
    return {
        parameter.name: float(spread * (value if parameter.logarithmic else 1))
        for parameter, value, spread in zip(
            structure.parameters, structure.vector, spreads, strict=True
        )
    }


def _memory(doubt: Doubt, part: MemoryPart) -> Memory:
    """The law's own parameters, with errors carried over from those that were fitted."""
    structure, covariance = doubt.best.estimate.structure, doubt.best.noise.covariance
    _, errors = structure.with_errors(lambda values: part.element(values).parameters, covariance)
    element = part.element(structure.values)
    return replace(element, errors=errors, established=doubt.establishes(part))


def established_law(doubt: Doubt, term: Term, errors: dict[str, float]) -> Law:
    structure = doubt.best.estimate.structure
    own = (shape for shape in structure.shapes if shape.curve == term.curve)
    established = tuple(shape.name for shape in own if doubt.establishes(shape))
    return replace(law_of(structure, term, errors), established=established)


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
        if finished(estimate) and rms(miss_of(estimate)) < 0.3 and np.ptp(x) * np.ptp(v):
            extents[BASE] = Extent.of(x, v)
    return extents
