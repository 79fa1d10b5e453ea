"""How each parameter of a structure, and each part that could be added, changes its equation."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.parts import Shape
from ccpipe.estimation.structure import MASS, Proposal, Structure
from ccpipe.model.curve import Range
from ccpipe.model.equation import Equation, Factor, KnownFactor, equation_of
from ccpipe.model.model import Drive, Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import Term
from ccpipe.simulation.kernels.sensitivity import Derivatives
from ccpipe.simulation.tables import Layout, lay_out, weights_of

GRID, GRID_A_PIECE = 300, 6
NUDGE = 1e-7
"""The share of a parameter's stride, or of the mass, over which a derivative is taken."""


class Compiled(NamedTuple):
    """A structure's model, and its equation for one kind of drive."""

    model: Model
    drive: Drive
    equation: Equation
    layout: Layout

    @classmethod
    def of(cls, model: Model, drive: Drive, tolerance: float, far: float) -> "Compiled":
        equation = equation_of(model, drive)
        return cls(model, drive, equation, lay_out(equation, tolerance, far))

    @property
    def scales(self) -> Array:
        """What multiplies each start to give its state."""
        return _scales(self.equation)

    def linearised(self, structure: Structure, proposals: Sequence[Proposal]) -> "Linearised":
        nudged = list(_nudged(structure, self))
        return linearised(structure, self.equation, self.layout, proposals, nudged)


class Linearised(NamedTuple):
    derivatives: Derivatives
    width: int
    scale_slopes: list[tuple[int, Array]]
    """Columns of the Jacobian, and how their parameters change the scales of the starts."""


class Nudged(NamedTuple):
    """The equation after a small step of a parameter that is in no curve."""

    column: int
    step: float
    equation: Equation


def linearised(
    structure: Structure,
    equation: Equation,
    layout: Layout,
    proposals: Sequence[Proposal],
    nudged: Sequence[Nudged],
) -> Linearised:
    first = len(equation.states)
    width = first + structure.vector.size + sum(len(p.shape.screened) for p in proposals) + 1

    grids, blocks, lines, points = [], [], [], 0
    terms = {term.curve: term for term in structure.terms}
    for n, (factor, table) in enumerate(zip(layout.curves, layout.pieces, strict=True)):
        if term := terms.get(factor.name):
            z, block = _of_curve(structure, term, table, proposals)
        elif isinstance(factor.curve, KnownFactor) and factor.curve.values:
            z, block = _of_formula(factor, table, nudged, width - first)
        else:
            continue
        if (used := np.flatnonzero(block.any(axis=1))).size:
            low, high = used[0], used[-1] + 1
            lines.append((len(equation.inputs) + n, points, z.size, first + low, first + high))
            grids.append(z)
            blocks.append(block[low:high])
            points += z.size
    values = np.empty((points, max(map(len, blocks), default=0)))
    for (_, start, size, *_), block in zip(lines, blocks, strict=True):
        values[start : start + size, : len(block)] = block.T

    weights = weights_of(equation)
    slopes = np.zeros((weights.size, width))
    scale_slopes = []
    for column, step, other in nudged:
        slopes[:, first + column] = (weights_of(other) - weights) / step
        if (change := _scales(other) - _scales(equation)).any():
            scale_slopes.append((first + column, change / step))
    derivatives = Derivatives(
        curves=np.array(lines, dtype=np.int64).reshape(-1, 5),
        grid=np.concatenate([np.empty(0), *grids]),
        values=values,
        weights=np.ascontiguousarray(np.argwhere(slopes)),
        weight_slopes=slopes[slopes != 0],
        forces=np.empty((0, 0)),
    )
    return Linearised(derivatives, width, scale_slopes)


def _nudged(structure: Structure, compiled: Compiled) -> Iterator[Nudged]:
    """By the mass, and by each parameter of the memory."""
    for parameter in (structure.mass, *(p for part in structure.memory for p in part.parameters)):
        if (name := parameter.name) not in structure.held:
            value = structure.values[name]
            step = NUDGE * ((value or 1.0) if name == MASS else parameter.stride)
            other = structure.with_values({name: parameter.moved(value, step)})
            equation = equation_of(other.model_of(compiled.model.curves), compiled.drive)
            yield Nudged(structure.index[name], step, equation)


def _scales(equation: Equation) -> Array:
    visible = len(equation.states) - equation.hidden
    return np.array([1.0] * visible + [equation.ranges[z].high for z in equation.states[visible:]])


def _of_curve(
    structure: Structure, term: Term, table: Piecewise, proposals: Sequence[Proposal]
) -> tuple[Array, Array]:
    shapes = [(p.shape, p.values) for p in proposals if p.shape.curve == term.curve]
    if not (shapes or structure.parts_of(term)):
        return np.empty(0), np.empty((0, 0))
    knots = [k for shape, values in shapes if isinstance(shape, Shape) for k in shape.knots(values)]
    z = _grid(table, np.array(knots), structure.span(term))
    return z, structure.derivatives(term, z, proposals)


def _of_formula(
    factor: Factor, table: Piecewise, nudged: Sequence[Nudged], width: int
) -> tuple[Array, Array]:
    curve = factor.curve
    assert isinstance(curve, KnownFactor)
    others = {}
    for column, step, equation in nudged:
        factors = (each for row in equation.rows for product in row for each in product.factors)
        other = next(each.curve for each in factors if each.name == factor.name)
        if other and other != curve:
            others[column] = step, other
    if not others:
        return np.empty(0), np.empty((0, 0))
    z = _grid(table, np.empty(0), Range(min(curve.knots), max(curve.knots)))
    block, here = np.zeros((width, z.size)), curve(z)
    for column, (step, other) in others.items():
        block[column] = (other(z) - here) / step
    return z, block


def _grid(table: Piecewise, knots: Array, span: Range) -> Array:
    """Points between which a curve is nearly straight. They flank each break, and never meet it."""
    wide = span.widened(0.25)
    breaks = np.unique(np.concatenate([wide, table.breaks, knots]))
    breaks = breaks[np.append(True, np.diff(breaks) > 1e-9 * span.width)]
    low, widths = breaks[:-1], np.diff(breaks)
    inside = np.minimum(breaks[1:], wide.high) - np.maximum(low, wide.low)
    fewest = GRID_A_PIECE if breaks.size < GRID else 2
    counts = np.where(inside > 0, np.maximum(np.ceil(GRID * widths / wide.width), fewest), 4)
    counts = counts.astype(int)
    piece = np.repeat(np.arange(counts.size), counts)
    share = (np.arange(piece.size) - (np.cumsum(counts) - counts)[piece]) / (counts[piece] - 1)
    # A flank clears the step over which a kink's place is differenced. v = 0 never moves.
    flank = np.minimum(1e-6 * span.width, 0.01 * widths)
    first, last = (np.where(end == 0, 1e-8, 1) * flank for end in (low, breaks[1:]))
    return (low + first)[piece] + share * (widths - first - last)[piece]
