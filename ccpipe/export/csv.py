"""A lookup table for each curve, made to be read by straight lines between its rows."""

import heapq
from itertools import pairwise

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.export.labels import curve_unit, variable_unit
from ccpipe.model.curve import Curve, Range
from ccpipe.model.model import Model
from ccpipe.notices import warn, warn_of_part
from ccpipe.tables import to_csv

ROWS = 1001
EVEN_ROWS = 401
EDGE_SHARE = 0.25
"""How far the rows follow a linear edge, as a share of the training range."""
FINEST_STEP = 1e-9
"""Two rows close in on a jump until they are this share of the table apart."""


def write(model: Model) -> str:
    if not model.terms:
        raise InputError("The model has no curve to tabulate. Export it as code, or as LaTeX.")
    columns: dict[str, Array] = {}
    for term in model.terms:
        curve, span = model.curve(term), model.training_range(term)
        if curve.edges:
            reach = Range.of(np.array([*span, *(edge.start for edge in curve.edges)]))
            span = reach.widened(EDGE_SHARE)
        z = _arguments(curve, span)
        columns[_heading(f"{term.curve}_{term.argument}", variable_unit(model, term.argument))] = z
        columns[_heading(term.curve, curve_unit(model, term))] = curve(z)
    if model.memory:
        warn_of_part("A lookup table", "memory", "the Python, MATLAB or C export")
    if model.conditions:
        warn("The table is for the middle of each condition's range. Give --at for another.")
    return to_csv(columns)


def _heading(name: str, unit: str | None) -> str:
    if not unit:
        return name
    return f"{name} ({''.join(c if c.isprintable() else ' ' for c in unit)})"


def _arguments(curve: Curve, span: Range) -> Array:
    """An even grid, then each further row where a line between two rows strays the most."""
    finest = max(FINEST_STEP * span.width, 16 * np.spacing(max(map(abs, span))))

    def interval(low: float, high: float) -> tuple[float, float, float, float]:
        """Smallest for the interval to halve next."""
        values = curve(np.linspace(low, high, 5))
        error = np.abs(values - np.linspace(values[0], values[-1], 5)).max()
        # Rounding is no error: without one, the widest interval is halved.
        matters = error > 1e-12 * np.abs(values).max() and high - low > finest
        return -error if matters else 0.0, low - high, low, high

    intervals = [interval(low, high) for low, high in pairwise(span.grid(EVEN_ROWS))]
    heapq.heapify(intervals)
    for _ in range(ROWS - EVEN_ROWS):
        *_, low, high = heapq.heappop(intervals)
        heapq.heappush(intervals, interval(low, (low + high) / 2))
        heapq.heappush(intervals, interval((low + high) / 2, high))
    return np.array([*sorted(low for *_, low, _ in intervals), span.high])
