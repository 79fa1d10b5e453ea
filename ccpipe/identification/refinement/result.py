"""From the best sketch to a model, with standard errors and bands."""

from dataclasses import replace

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.identification.problem import Problem
from ccpipe.identification.refinement.search import Scored
from ccpipe.identification.refinement.shooting import SimulationError, finished, simulated
from ccpipe.identification.refinement.sketch import MASS, Sketch
from ccpipe.model.curve import Band, Range
from ccpipe.model.family import Term
from ccpipe.model.law import TABLE_TOLERANCE, Law
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise

BAND_POINTS = 200


def as_model(best: Scored, problem: Problem, method: str) -> Model:
    sketch, covariance = best.estimate.sketch, best.noise.covariance
    spreads = np.sqrt(np.maximum(np.diag(covariance), 0))
    errors = {
        parameter.name: float(spread * (value if parameter.logarithmic else 1))
        for parameter, value, spread in zip(sketch.parameters, sketch.vector, spreads, strict=True)
    }
    fitted: list[Piecewise | Law] = [
        _law(sketch, term, errors) if method == "law" else sketch.table(term, TABLE_TOLERANCE)
        for term in problem.terms
    ]
    model = problem.model(method, sketch.values[MASS], fitted)
    if isinstance(best.estimate.objective, SimulationError):
        model = _with_simulated_ranges(model, best)
    curves = {}
    for term in problem.terms:
        z = model.training_range(term).grid(BAND_POINTS)
        rows = _in_gauge(sketch, term, z, model)
        spread = np.sqrt(np.maximum(np.sum(rows * (covariance @ rows), axis=0), 0))
        curves[term.curve] = replace(model.curve(term), band=Band(z, best.noise.quantile * spread))
    return replace(
        model,
        damping=curves.get("damping", model.damping),
        restoring=curves.get("restoring", model.restoring),
        held_force=sketch.held_force,
        mass_error=None if problem.mass else errors[MASS],
    )


def _law(sketch: Sketch, term: Term, errors: dict[str, float]) -> Law:
    shapes = [shape for shape in sketch.shapes if shape.curve == term.curve]
    fitted = {name: float(sketch.values[name]) for shape in shapes for name in shape.names}
    constants = {name: float(value) for each in shapes for name, value in each.constants.items()}
    return Law(
        formula=" + ".join(shape.formula.text for shape in shapes) or "0",
        variable=term.argument,
        parameters=fitted | constants,
        knots=tuple(sketch.knots(term).tolist()),
        terms=tuple(shape.name for shape in shapes),
        errors={name: errors[name] for name in fitted},
    )


def _with_simulated_ranges(model: Model, best: Scored) -> Model:
    """A good fit's own motion shows where the data were better than noisy derivatives do."""
    x, v = (np.concatenate([run.channels[c] for run in simulated(best.estimate)]) for c in "xv")
    close = finished(best.estimate) and rms(best.estimate.residual) < 0.3 and np.ptp(x) * np.ptp(v)
    return replace(model, x_range=Range.of(x), v_range=Range.of(v)) if close else model


def _in_gauge(sketch: Sketch, term: Term, z: Array, model: Model) -> Array:
    """How each parameter changes a curve, once the gauge has moved its constant."""
    rows = sketch.derivatives(term, z)
    if model.gauge and sketch.family.shares_constant:
        zeroed = sketch.family.term(model.gauge)
        rows += sketch.derivatives(zeroed, np.zeros(1)) * (-1 if term == zeroed else 1)
    return np.nan_to_num(rows)
