"""A rig's masses in a row, with their springs, dampers and mode shapes, as SVG paths and texts."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ccpipe.analysis.modes import modes
from ccpipe.model.element import Element
from ccpipe.model.model import Model

# In pixels. A point is x + iy, with y downwards and the first mass's centre at 0.
PITCH, HALF, FLOOR, APART, STOREY, ROW, MARGIN = 190, 32, 125, 15, 70, 26, 125
SYMBOLS: dict[str, list[list[complex]]] = {
    "spring": [[-20, -17 + 7j, -10 - 7j, -3 + 7j, 3 - 7j, 10 + 7j, 17 - 7j, 20]],
    "damper": [[-20, -8], [8 - 8j, -8 - 8j, -8 + 8j, 8 + 8j], [-5j, 5j], [0, 20]],
}
"""Each runs from -20 to 20."""


@dataclass
class Drawing:
    paths: list[tuple[str, str]] = field(default_factory=list)
    """Each with its CSS class."""
    texts: list[tuple[float, float, str, str]] = field(default_factory=list)
    box: tuple[float, ...] = ()

    def line(self, points: Sequence[complex], style: str = "") -> None:
        self.paths.append(("M" + "L".join(f"{z.real:.1f} {z.imag:.1f}" for z in points), style))

    def text(self, place: complex, text: str, style: str = "") -> None:
        self.texts.append((round(place.real), round(place.imag), text, style))

    def element(self, kind: str, start: complex, end: complex, laws: list[str]) -> None:
        """Its nonlinear laws are named beside it."""
        middle, along = (start + end) / 2, (end - start) / abs(end - start)
        style, side = "bent" * bool(laws), 1 if kind == "damper" else -1
        for stroke in SYMBOLS[kind]:
            self.line([middle + along * z for z in stroke], style)
        self.line([start, middle - 20 * along], style)
        self.line([middle + 20 * along, end], style)
        for n, law in enumerate(laws):
            if along.real:
                self.text(middle + 4j + side * (18j + 12j * n), law, "bent")
            else:
                anchor = "start" if side > 0 else "end"
                self.text(middle + 13 * side + 12j * (n + 1), law, f"bent {anchor}")


def drawing_of(model: Model) -> Drawing:
    drawing, count, places = Drawing(), len(model.coordinates), defaultdict(list)
    for each in model.elements:
        other = each.against if isinstance(each.against, int) else each.coordinate
        places[tuple(sorted((each.coordinate, other)))].append(each)
    storeys = 0
    for (left, right), elements in sorted(places.items(), key=lambda each: np.ptp(each[0])):
        start, end = complex(left * PITCH), complex(right * PITCH)
        if left == right:
            _pair(drawing, elements, start + HALF * 1j, start + FLOOR * 1j)
        elif model.layout == "modes":
            storeys += 1
            bent = not all(each.is_linear for each in elements)
            top = -(HALF + ROW * storeys) * 1j
            arch = [start - HALF * 1j, start + top, end + top, end - HALF * 1j]
            drawing.line(arch, "dashed" + " bent" * bent)
        elif right == left + 1:
            _pair(drawing, elements, start + HALF, end - HALF)
        else:
            storeys += 1
            top = -(HALF + STOREY * storeys - APART) * 1j
            for foot in (start + 4 * storeys, end - 4 * storeys):
                drawing.line([foot - HALF * 1j, foot + top - APART * 1j])
            _pair(drawing, elements, start + 4 * storeys + top, end - 4 * storeys + top)
    width = (count - 1) * PITCH
    drawing.line([FLOOR * 1j - 2 * HALF, FLOOR * 1j + width + 2 * HALF])
    for x in range(-2 * HALF, width + 2 * HALF, 12):
        drawing.line([x + 8 + FLOOR * 1j, x + (FLOOR + 8) * 1j])
    for n, name in enumerate(model.dynamics.orders):
        corners = HALF * np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j, 1 + 1j])
        drawing.line(list(n * PITCH + corners), "mass")
        drawing.text(n * PITCH + 5j, name)
    shapes = [each.shape for each in modes(model)] if model.layout == "masses" else []
    for n, shape in enumerate(shapes, start=1):
        _mode_shape(drawing, n, np.divide(shape, np.diag(model.shapes)))
    top = HALF + 20 + storeys * (STOREY if model.layout == "masses" else ROW)
    drawing.box = (-MARGIN, -top, width + 2 * MARGIN, top + FLOOR + ROW * (len(shapes) + 1))
    return drawing


def _pair(drawing: Drawing, elements: list[Element], start: complex, end: complex) -> None:
    """A spring and a damper side by side, if the link has them."""
    across = APART * (1j if (end - start).real else 1)
    for kind, offset in (("spring", -across), ("damper", across)):
        # Memory dissipates, so it is drawn with the damper.
        if own := [each for each in elements if (each.kind == "spring") == (kind == "spring")]:
            names = (each.law.replace("_", " ") for each in own if not each.is_linear)
            drawing.element(kind, start + offset, end + offset, list(dict.fromkeys(names)))


def _mode_shape(drawing: Drawing, number: int, shape: np.ndarray) -> None:
    level = (FLOOR + 10 + ROW * number) * 1j
    drawing.text(level + 4j - MARGIN, f"mode {number}", "start")
    for n, share in enumerate(shape / np.abs(shape).max()):
        foot = n * PITCH + level
        tip, head = foot + 60 * share, min(7, 60 * abs(share)) * np.sign(share)
        drawing.line([foot - 9j, foot + 9j])
        drawing.line([foot, tip, tip - head * (1 + 0.6j), tip, tip - head * (1 - 0.6j)], "arrow")
