"""Choose a spline's penalties from the data, by restricted maximum likelihood."""

from dataclasses import replace

import numpy as np

from ccpipe.identification.refinement.normal import column_sizes, inverse
from ccpipe.identification.refinement.objective import Estimate
from ccpipe.identification.refinement.wiggle import Wiggle

UPDATES = 30
FIRST_STRENGTH, STRENGTHS = 1e-3, (1e-12, 1e6)
"""Penalties, as shares of what the data say about a wiggle's smoothest mode."""


def smoothed(estimate: Estimate, samples: float) -> Estimate:
    """The estimate under the best penalties for its linearisation, by Fellner–Schall updates."""
    sketch = estimate.sketch
    wiggles = [part for part in sketch.parts if isinstance(part, Wiggle)]
    size, rows = sketch.vector.size, []
    # The cost of the parameters' new values, where penalised; of the steps to them, elsewhere.
    gram = replace(estimate.linear, estimate=_with(estimate, {})).normal()[0]
    shift = np.eye(size + 1)
    for wiggle in wiggles:
        own = [sketch.index[parameter.name] for parameter in wiggle.parameters]
        shift[own, -1] = -sketch.vector[own]
        block = np.zeros((len(wiggle.penalties), size))
        block[:, own] = wiggle.penalties * column_sizes(gram)[own[0]] ** 2
        rows.append(block)
    gram, penalties = shift.T @ gram @ shift, np.vstack(rows)
    normal, slope = gram[:-1, :-1], gram[:-1, -1]

    strengths = np.full(len(penalties), FIRST_STRENGTH) / np.tile([1, 1e1, 1e3], len(wiggles))
    for _ in range(UPDATES):
        precision = strengths @ penalties
        spread = inverse(normal + np.diag(precision))
        best = -spread @ slope
        variance = max(gram[-1, -1] + slope @ best, estimate.floor) / samples
        resolved = np.maximum(1 / np.where(precision > 0, precision, 1) - np.diag(spread), 0)
        ratio = variance * (penalties @ resolved) / (penalties @ best**2 + 1e-300)
        strengths = np.clip(strengths * np.clip(ratio, 0.01, 100) ** 1.5, *STRENGTHS)
    return _with(estimate, dict(zip(sketch.index, strengths @ penalties, strict=True)))


def occam(estimate: Estimate) -> float:
    """What a spline's freedom costs, in units of χ²: log det(posterior / prior precision)."""
    penalised = estimate.sketch.precision > 0
    if not penalised.any():
        return 0.0
    spread = inverse(estimate.linear.normal()[0][:-1, :-1])[np.ix_(penalised, penalised)]
    roots = np.sqrt(estimate.sketch.precision[penalised])
    return float(-np.linalg.slogdet(spread * np.outer(roots, roots))[1])


def _with(estimate: Estimate, precisions: dict[str, float]) -> Estimate:
    return replace(estimate, sketch=replace(estimate.sketch, precisions=precisions))
