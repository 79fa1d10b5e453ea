"""The pieces that figures are made of, each drawn on the axes that it is given."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ccpipe.arrays import Array
from ccpipe.model.curve import Range
from ccpipe.model.terms import Term

POINTS = 1201
TRUTH: dict[str, Any] = {"color": "0.72", "linewidth": 3.2, "zorder": 1.5}
_DASHES = ("-", (0, (4, 2)), "-", (0, (1.2, 1.4)), (0, (6, 1.5, 1, 1.5)))


def line_style(index: int) -> dict[str, Any]:
    """Lines that coincide stay visible, since neighbours differ in their dashes."""
    return {"color": f"C{index}", "linestyle": _DASHES[index % len(_DASHES)], "linewidth": 1.2}


def draw_curve(axes: Axes, curve: Callable[[Array], Array], span: Range, **style: Any) -> Array:
    z = span.grid(POINTS)
    axes.plot(z, values := curve(z), **style)
    return values


def frame_curve(axes: Axes, term: Term, training: Range, shown: Range, values: Array) -> None:
    """Label the axes, shade the training range, and keep `values` in view, whatever diverges."""
    axes.axvspan(*training, color="0.94", zorder=0, linewidth=0, label="training range")
    symbol = term.symbol
    axes.set(xlabel=symbol, ylabel=f"{term.curve}({symbol})", xlim=shown)
    axes.locator_params(nbins=5)
    heights = Range.of(values[np.isfinite(values)])
    size = max(abs(heights.low), abs(heights.high)) or 1.0
    margin = 0.15 * heights.width if heights.width > 1e-3 * size else 0.5 * size
    axes.set_ylim(heights.low - margin, heights.high + margin)
