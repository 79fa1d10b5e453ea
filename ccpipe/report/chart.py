"""A chart as plain data, which the page draws in the browser and `plots` draws with matplotlib."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.curve import Range

MODEL, DATA, ERROR, HELD_OUT = "#1663b5", "#9aa5b1", "#c2410c", "#e8b130"
INK = "#46525f"
SHADES = ("#7fb8e6", "#2f80cf", "#123f78")
EXTRAPOLATED = "beyond the data"
FILL_OPACITY = 0.2
COVERAGE_HEIGHT = 0.13
"""The share of a chart's height that the tallest bar of its coverage takes."""

Dash = Literal["solid", "dashed", "dotted"]


@dataclass(frozen=True, eq=False)
class Line:
    """NaN breaks it."""

    label: str
    colour: str
    x: Array
    y: Array
    width: float = 2.0
    dash: Dash = "solid"


@dataclass(frozen=True, eq=False)
class Dots:
    label: str
    colour: str
    x: Array
    y: Array
    size: float = 3.0


@dataclass(frozen=True, eq=False)
class Ribbon:
    label: str
    colour: str
    x: Array
    low: Array
    high: Array


@dataclass(frozen=True, eq=False)
class Stretch:
    """A range of x, shaded from top to bottom."""

    label: str
    colour: str
    span: Range


@dataclass(frozen=True, eq=False)
class Coverage:
    """A histogram along the foot of the chart, with heights from 0 to 1."""

    label: str
    colour: str
    edges: Array
    heights: Array


Layer = Line | Dots | Ribbon | Stretch | Coverage


@dataclass(frozen=True, eq=False)
class Chart:
    """Its labels are plain text, and may hold anything that a user's file does."""

    x_label: str
    y_label: str
    layers: Sequence[Layer]
    x_view: Range | None = None
    y_view: Range | None = None


def legend_of(charts: Sequence[Chart]) -> list[Layer]:
    """One layer for each label, with the solid lines first."""
    layers = {layer.label: layer for chart in charts for layer in chart.layers}.values()
    return sorted(layers, key=lambda layer: not (isinstance(layer, Line) and layer.dash == "solid"))


def view_of(values: Array, least: float = 0.5) -> Range:
    """A view that holds the values, and at least this share of their size, so noise looks flat."""
    span = Range.of(values[np.isfinite(values)])
    half = max(0.56 * span.width, least * abs(span.middle) / 2) or 1.0
    return Range(span.middle - half, span.middle + half)
