"""Charts of a model's curves, with their bands and where the data cover them."""

import numpy as np

from ccpipe.arrays import Array
from ccpipe.assessment.verdict import Fit
from ccpipe.estimation.experiment import Experiment
from ccpipe.model.curve import Range
from ccpipe.model.equation import equation_of
from ccpipe.model.model import Model
from ccpipe.model.notation import typeset
from ccpipe.model.terms import BASE, Term
from ccpipe.report.chart import (
    DATA,
    EXTRAPOLATED,
    MODEL,
    Chart,
    Coverage,
    Layer,
    Line,
    Ribbon,
    view_of,
)
from ccpipe.report.dimensions import DIMENSIONS
from ccpipe.report.labels import Labels, with_unit

CURVE_POINTS = 800
BEYOND = 0.08
"""How far past the training range a curve is shown, as a share of it."""
BINS = 48
FEW_CURVES = 4


def curve_charts(model: Model, labels: Labels, fit: Fit | None = None) -> list[Chart]:
    """Of many curves, the first two and those that are no straight line."""
    bent = {each.curve for each in model.elements if not each.is_linear}
    every = len(model.terms) <= FEW_CURVES or model.is_one_mass
    terms = (term for n, term in enumerate(model.terms) if every or n < 2 or term.curve in bent)
    return [_curve_chart(model, term, labels, fit) for term in terms]


def _curve_chart(model: Model, term: Term, labels: Labels, fit: Fit | None) -> Chart:
    curve, training = model.curve(term), model.training_range(term)
    shown = training.widened(BEYOND)
    z, wider = training.grid(CURVE_POINTS), np.union1d(shown.grid(CURVE_POINTS // 4), training)
    values = curve(z)
    outside = np.where((wider <= training.low) | (wider >= training.high), curve(wider), np.nan)
    layers: list[Layer] = [
        Line("model", MODEL, z, values),
        Line(EXTRAPOLATED, MODEL, wider, outside, dash="dotted"),
    ]
    view = view_of(values)
    if curve.band:
        # An unbounded band still has to be drawn, and a wide one must not hide the curve's shape.
        half = np.minimum(curve.band(z), 100 * view.width)
        known = np.isfinite(half)
        layers.append(Ribbon("95% band", MODEL, z[known], *(values + [[-1], [1]] * half)[:, known]))
        view = view_of((values + [[-1], [1]] * np.fmin(half * known, view.width / 2)).ravel())
    if fit and (fit.records or model.is_one_mass):
        layers.append(_coverage(*_visited(fit, term), training))
        view = Range(view.low - 0.15 * view.width, view.high)
    return Chart(argument_label(model, term, labels), labels.curve(term), layers, shown, view)


def argument_label(model: Model, term: Term, labels: Labels) -> str:
    if model.is_one_mass:
        return labels.across(term.argument, model.drive == "base" and term.link == BASE)
    return with_unit(typeset(model.argument(term)), labels.unit(DIMENSIONS[term.argument]))


def _visited(fit: Fit, term: Term) -> tuple[Array, Array]:
    """The arguments that a curve took, and what multiplied it."""
    if (model := fit.model).is_one_mass:
        return fit.samples.argument(term), fit.samples.factor(term)
    arguments, names = [], (*model.dynamics.states, *model.memory_states)
    for record, replay in zip(fit.records, fit.replays, strict=True):
        equation = equation_of(model, (experiment := Experiment.of(record)).drive)
        states = dict(zip(names, replay.run.states.T, strict=True))
        arguments.append(
            equation.arguments(term.curve, states | experiment.signals(equation.system))
        )
    z = np.concatenate(arguments)
    return z, np.ones_like(z)


def _coverage(z: Array, factors: Array, span: Range) -> Coverage:
    """A curve's error falls as the root of the evidence for it, so that is what is shown."""
    evidence, edges = np.histogram(z, BINS, span, weights=np.nan_to_num(factors**2))
    return Coverage("data coverage", DATA, edges, np.sqrt(evidence / (evidence.max() or 1)))
