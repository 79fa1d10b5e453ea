"""Charts as figures for plotly.js, which the page carries so that it works offline."""

import base64
import html
from collections.abc import Sequence
from importlib.metadata import distribution
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.curve import Range
from ccpipe.report.chart import (
    COVERAGE_HEIGHT,
    FILL_OPACITY,
    Chart,
    Coverage,
    Dots,
    Layer,
    Line,
    Ribbon,
    Stretch,
    legend_of,
)

Json = dict[str, Any]

_DASHES = {"solid": "solid", "dashed": "7px,4px", "dotted": "2px,3px"}
_DOMAINS = {
    1: [(0.0, 1.0)],
    2: [(0.35, 1.0), (0.0, 0.29)],
    3: [(0.8, 1.0), (0.27, 0.75), (0.0, 0.22)],
    4: [(0.86, 1.0), (0.68, 0.82), (0.23, 0.64), (0.0, 0.19)],
}
_COVERAGE_AXIS = {
    "overlaying": "y",
    "range": [0, 1 / COVERAGE_HEIGHT],
    "fixedrange": True,
    "visible": False,
}


class Key(NamedTuple):
    """An entry of a legend. Legends are HTML, since plotly's own do not wrap on a narrow page."""

    label: str
    colour: str
    kind: str


class Figure(NamedTuple):
    plot: Json
    legend: list[Key]
    description: str


def library() -> str:
    """The script that the plotly package ships. Its Python is never imported."""
    script = distribution("plotly").locate_file("plotly/package_data/plotly.min.js")
    return Path(str(script)).read_text(encoding="utf-8")


def figure(charts: Sequence[Chart]) -> Figure:
    """One chart, or one above another on the same x."""
    rows = [f"y{number}" if number > 1 else "y" for number in range(1, len(charts) + 1)]
    layout: Json = {
        "xaxis": _axis(charts[-1].x_label, charts[-1].x_view) | {"anchor": rows[-1]},
        "yaxis9": _COVERAGE_AXIS,
        "shapes": [],
    }
    traces = []
    for chart, row, domain in zip(charts, rows, _DOMAINS[len(charts)], strict=True):
        layout[row.replace("y", "yaxis")] = _axis(chart.y_label, chart.y_view) | {"domain": domain}
        for layer in chart.layers:
            if isinstance(layer, Stretch):
                layout["shapes"].append(_shape(layer, row))
            else:
                traces.append({"yaxis": row, **_trace(layer)})
    description = f"{' and '.join(chart.y_label for chart in charts)} against {charts[0].x_label}"
    legend = [_key(layer) for layer in legend_of(charts)]
    return Figure({"data": traces, "layout": layout}, legend, description)


def _axis(label: str, view: Range | None) -> Json:
    # Plotly reads tags and entities in a title.
    return {
        "title": {"text": html.escape(label, quote=False), "standoff": 8},
        **({"range": list(view)} if view else {}),
    }


def _trace(layer: Line | Dots | Ribbon | Coverage) -> Json:
    hover = {"hovertemplate": "%{x:.6~g}, %{y:.6~g}<extra></extra>"}
    match layer:
        case Line(_, colour, x, y, width, dash):
            line = {"color": colour, "width": width, "dash": _DASHES[dash]}
            return {"mode": "lines", "line": line, **hover, **_points(x, y)}
        case Dots(_, colour, x, y, size):
            marker = {"color": colour, "size": size}
            return {"mode": "markers", "marker": marker, **hover, **_points(x, y)}
        case Ribbon(_, colour, x, low, high):
            return _area(colour, np.append(x, x[::-1]), np.append(low, high[::-1]), FILL_OPACITY)
        case Coverage(_, colour, edges, heights):
            outline = np.repeat(edges, 2), np.pad(np.repeat(heights, 2), 1)
            return _area(colour, *outline, 2 * FILL_OPACITY) | {"yaxis": "y9"}


def _area(colour: str, x: Array, y: Array, opacity: float) -> Json:
    style = {"mode": "none", "fill": "toself", "fillcolor": colour, "opacity": opacity}
    return {"hoverinfo": "skip", **style, **_points(x, y)}


def _shape(stretch: Stretch, row: str) -> Json:
    return {
        "type": "rect",
        "layer": "below",
        "x0": stretch.span.low,
        "x1": stretch.span.high,
        "yref": f"{row} domain",
        "y0": 0,
        "y1": 1,
        "fillcolor": stretch.colour,
        "opacity": FILL_OPACITY,
        "line": {"width": 0},
    }


def _points(x: Array, y: Array) -> Json:
    """Binary, which is shorter than digits and, unlike JSON's numbers, can hold NaN."""
    return {
        name: {"dtype": "f8", "bdata": base64.b64encode(values.astype("<f8").tobytes()).decode()}
        for name, values in {"x": x, "y": y}.items()
    }


def _key(layer: Layer) -> Key:
    kind = layer.dash if isinstance(layer, Line) else type(layer).__name__.lower()
    return Key(layer.label, layer.colour, kind)
