"""From the best structure to a model, with standard errors and bands."""

from dataclasses import replace

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.estimation.shooting import SimulationError, finished, simulated
from ccpipe.estimation.structure import MASS, Structure
from ccpipe.model.curve import Band, Range
from ccpipe.model.family import Term
from ccpipe.model.law import TABLE_TOLERANCE, Law
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.regression.problem import Problem
from ccpipe.selection.search import Scored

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
        _law(structure, term, errors) if method == "law" else structure.table(term, TABLE_TOLERANCE)
        for term in problem.terms
    ]
    model = problem.model(method, structure.values[MASS], fitted)
    if isinstance(best.estimate.objective, SimulationError):
        model = _with_simulated_ranges(model, best)
    curves = {}
    for term in problem.terms:
        z = model.training_range(term).grid(BAND_POINTS)
        rows = _in_gauge(structure, term, z, model)
        spread = np.sqrt(np.maximum(np.sum(rows * (covariance @ rows), axis=0), 0))
        curves[term.curve] = replace(model.curve(term), band=Band(z, best.noise.quantile * spread))
    return replace(
        model,
        damping=curves.get("damping", model.damping),
        restoring=curves.get("restoring", model.restoring),
        held_force=structure.held_force,
        mass_error=None if problem.mass else errors[MASS],
    )


def _law(structure: Structure, term: Term, errors: dict[str, float]) -> Law:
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


def _with_simulated_ranges(model: Model, best: Scored) -> Model:
    """A good fit's own motion shows where the data were better than noisy derivatives do."""
    x, v = (np.concatenate([run.channels[c] for run in simulated(best.estimate)]) for c in "xv")
    close = finished(best.estimate) and rms(best.estimate.residual) < 0.3 and np.ptp(x) * np.ptp(v)
    return replace(model, x_range=Range.of(x), v_range=Range.of(v)) if close else model


def _in_gauge(structure: Structure, term: Term, z: Array, model: Model) -> Array:
    """How each parameter changes a curve, once the gauge has moved its constant."""
    rows = structure.derivatives(term, z)
    if model.gauge and structure.family.shares_constant:
        zeroed = structure.family.term(model.gauge)
        rows += structure.derivatives(zeroed, np.zeros(1)) * (-1 if term == zeroed else 1)
    return np.nan_to_num(rows)
