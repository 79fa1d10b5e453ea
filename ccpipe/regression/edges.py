"""The last stage, for any method: how the curves go on past the data."""

from dataclasses import replace

import numpy as np

from ccpipe.model.curve import LinearEdge, Range
from ccpipe.model.law import Law
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import Term
from ccpipe.preparation.samples import Samples
from ccpipe.regression.priors import Priors
from ccpipe.regression.problem import NO_PRIORS
from ccpipe.regression.settings import EdgeSettings

EDGE_SAMPLES = 200


def fit_edges(
    model: Model, samples: Samples, settings: EdgeSettings | None = None, priors: Priors = NO_PRIORS
) -> Model:
    """The model with new edges. With no settings, a network gets lines and other curves none."""
    settings = settings or EdgeSettings(kind="linear" if model.method == "nn" else "none")
    curves = {}
    for term in model.terms:
        curve, edges = model.curve(term), None
        if settings.kind == "linear" and term.curve not in priors.known:
            span = model.training_range(term)
            if model.is_one_mass:
                span = _determined_range(term, samples, settings.trim)
            if priors.parity(term):
                span = span.symmetric_about(priors.centre_of(term))
            window = settings.window * span.width
            low = _fit_edge(curve.fitted, span.low, span.low + window)
            high = _fit_edge(curve.fitted, span.high, span.high - window)
            if priors.dissipates(term):  # A line that heads for zero would cross it.
                slope = max(low.slope, 0.0) if term.argument == "v" else min(low.slope, 0.0)
                low, high = replace(low, slope=slope), replace(high, slope=max(high.slope, 0.0))
            edges = low, high
        curves[term.curve] = replace(curve, edges=edges)
    return model.with_curves(curves).in_gauge(model.gauge)


def _determined_range(term: Term, samples: Samples, trim: float) -> Range:
    """A curve that multiplies ẋ is unknown at the ends of x's range, because ẋ is zero there."""
    z = samples.argument(term)
    if not (term.times_velocity and trim):
        return Range.of(z)
    evidence = samples.factor(term) ** 2
    span = Range.of(np.quantile(z, [trim, 1 - trim], weights=evidence, method="inverted_cdf"))
    return span if span.width else Range.of(z)


def _fit_edge(curve: Piecewise | Law, start: float, inner: float) -> LinearEdge:
    shares = np.linspace(0, 1, EDGE_SAMPLES)
    rise, _ = np.polyfit(shares, curve(inner + shares * (start - inner)), deg=1)
    # The curve's own value, not the line's, so that the edge joins without a step.
    return LinearEdge(start, float(curve(start)), float(rise / (start - inner)))
