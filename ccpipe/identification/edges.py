"""The last stage, for any method: how the curves go on past the data."""

import numpy as np

from ccpipe.identification.problem import Samples
from ccpipe.identification.settings import EdgeSettings
from ccpipe.model.curve import Curve, LinearEdge, Range
from ccpipe.model.family import Term
from ccpipe.model.law import Law
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise

EDGE_SAMPLES = 200


def fit_edges(model: Model, samples: Samples, settings: EdgeSettings | None = None) -> Model:
    """The model with new edges. With no settings, a network gets lines and a polynomial none."""
    settings = settings or EdgeSettings(kind="linear" if model.method == "nn" else "none")
    curves = {}
    for term in model.terms:
        fitted, edges = model.curve(term).fitted, None
        if settings.kind == "linear":
            low, high = span = _determined_range(term, samples, settings.trim)
            window = settings.window * span.width
            edges = _fit_edge(fitted, low, low + window), _fit_edge(fitted, high, high - window)
        curves[term.curve] = Curve(fitted, edges, model.curve(term).band)
    return model.with_curves(curves)


def _determined_range(term: Term, samples: Samples, trim: float) -> Range:
    """A curve that multiplies ẋ is unknown at the ends of x's range, because ẋ is zero there."""
    z = term.argument_at(samples.x, samples.v)
    if not (term.times_velocity and trim):
        return Range.of(z)
    evidence = samples.v**2
    span = Range.of(np.quantile(z, [trim, 1 - trim], weights=evidence, method="inverted_cdf"))
    return span if span.width else Range.of(z)


def _fit_edge(curve: Piecewise | Law, start: float, inner: float) -> LinearEdge:
    shares = np.linspace(0, 1, EDGE_SAMPLES)
    rise, _ = np.polyfit(shares, curve(inner + shares * (start - inner)), deg=1)
    # The curve's own value, not the line's, so that the edge joins without a step.
    return LinearEdge(start, float(curve(start)), float(rise / (start - inner)))
