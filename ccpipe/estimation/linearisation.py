"""How each parameter of a structure, and each part that could be added, changes its equation."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.curve_slopes import curve_slopes
from ccpipe.estimation.parts import MemoryPart, Parameter, Shape
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.model.curve import Curve
from ccpipe.model.equation import Equation, probe_name
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.system import Drive, zero_name
from ccpipe.model.terms import Term
from ccpipe.simulation.kernels.sensitivity import Derivatives
from ccpipe.simulation.tables import Machine, lay_out

GRID, GRID_A_PIECE = 300, 6
FLANK = 1e-6
"""A share of the range that clears the step over which a kink's place is differenced."""
NUDGE = 1e-7
"""The share of a parameter's size over which a derivative is taken."""


class Linearised(NamedTuple):
    machine: Machine
    derivatives: Derivatives
    width: int
    scale_slopes: list[tuple[int, Array]]
    """Columns of the Jacobian, and how their parameters change the scales of the starts."""


class Compiled(NamedTuple):
    """A structure's equation under one kind of drive, laid out for the kernels."""

    equation: Equation
    machine: Machine
    held_force: bool

    @classmethod
    def of(
        cls, structure: Structure, drive: Drive, curves: Mapping[str, Curve], far: float
    ) -> "Compiled":
        equation = structure.equation(drive, curves)
        return cls(equation, lay_out(equation, far), structure.held_force)

    @property
    def scales(self) -> Array:
        """What multiplies each start to give its state."""
        return _scales(self.equation)

    def linearised(self, structure: Structure, proposals: Sequence[Proposal]) -> Linearised:
        """A proposed memory acts through a probe on its link, which changes no run."""
        equation, machine = self.equation, self.machine
        links = [each.shape.link for each in proposals if isinstance(each.shape, MemoryPart)]
        if probed := tuple(dict.fromkeys(links)):
            equation = structure.equation(equation.system.drive, equation.curves, probed=probed)
            machine = lay_out(equation, probes=tuple(map(probe_name, probed)))
        first = len(equation.system.states)
        width = first + structure.vector.size + sum(len(p.shape.screened) for p in proposals) + 1
        slopes, scale_slopes = _of_numbers(structure, equation, machine, proposals, width)
        derivatives = Derivatives(
            *_of_curves(structure, machine, proposals),
            weights=np.ascontiguousarray(np.argwhere(slopes)),
            weight_slopes=slopes[slopes != 0],
            forces=np.empty((0, 0)),
            probes=np.array([machine.slot(probe_name(link)) for link in links], dtype=np.int64),
        )
        return Linearised(machine, derivatives, width, scale_slopes)


def _of_curves(
    structure: Structure, machine: Machine, proposals: Sequence[Proposal]
) -> tuple[NDArray[np.int64], Array, Array]:
    """The first three fields of `Derivatives`."""
    first, inputs = len(machine.program.system.states), len(machine.program.system.inputs)
    grids, blocks, lines, points = [], [], [], 0
    for n, (name, table) in enumerate(zip(machine.curves, machine.pieces, strict=True)):
        if not name:
            continue
        z, block = _of_curve(structure, structure.term(name), table, proposals)
        if (used := np.flatnonzero(block.any(axis=1))).size:
            low, high = used[0], used[-1] + 1
            lines.append((inputs + n, points, z.size, first + low, first + high))
            grids.append(z)
            blocks.append(block[low:high])
            points += z.size
    values = np.empty((points, max(map(len, blocks), default=0)))
    for (_, start, size, *_), block in zip(lines, blocks, strict=True):
        values[start : start + size, : len(block)] = block.T

    curves = np.array(lines, dtype=np.int64).reshape(-1, 5)
    return curves, np.concatenate([np.empty(0), *grids]), values


def _of_numbers(
    structure: Structure,
    equation: Equation,
    machine: Machine,
    proposals: Sequence[Proposal],
    width: int,
) -> tuple[Array, list[tuple[int, Array]]]:
    """By differences: the derivative of each term's weight, and of the scales of the starts."""
    drive, columns = equation.system.drive, structure.columns(proposals)
    acting = {*structure.dynamics.numbers, *(n for part in structure.memory for n in part.names)}
    if drive == "imposed":
        acting |= {zero_name(0), *(each.number for each in structure.pickups if not each.sensor)}
    parameters = {each.name: each for each in structure.parameters}
    places, steps, nudged = [], [], [equation]
    for name in (n for n in columns if n in acting and n not in structure.held):
        parameter, value = parameters.get(name, Parameter(name)), structure.number(name)
        size = max(abs(value), parameter.stride if np.isfinite(parameter.stride) else 0.0) or 1.0
        steps.append(step := NUDGE * (1.0 if parameter.logarithmic else size))
        places.append(len(equation.system.states) + columns[name])
        nudged.append(structure.equation(drive, {}, {name: parameter.moved(value, step)}))
    slopes = np.zeros((len(machine.program.terms), width))
    if not places:
        return slopes, []
    numbers = {name: [each.numbers[name] for each in nudged] for name in equation.numbers}
    weights, scales = machine.program.weights(numbers), np.array([*map(_scales, nudged)])
    slopes[:, places] = np.nan_to_num((weights[:, 1:] - weights[:, :1]) / steps)
    changes = zip(places, (scales[1:] - scales[0]) / np.c_[steps], strict=True)
    return slopes, [(place, change) for place, change in changes if change.any()]


def _scales(equation: Equation) -> Array:
    system = equation.system
    sizes = {state: equation.ranges[state].high for state in system.memory_states}
    return np.array([sizes.get(state, 1.0) for state in system.states])


def _of_curve(
    structure: Structure, term: Term, table: Piecewise, proposals: Sequence[Proposal]
) -> tuple[Array, Array]:
    if not (structure.parts_of(term) or any(p.shape.curve == term.curve for p in proposals)):
        return np.empty(0), np.empty((0, 0))
    z = grid_of(structure, term, proposals, table.breaks)
    return z, curve_slopes(structure, term, z, proposals)


def grid_of(structure: Structure, term: Term, proposals: Sequence[Proposal], own: Array) -> Array:
    """Points between which a curve is nearly straight. They flank each break, and never meet it."""
    wide = (span := structure.span(term)).widened(0.25)
    breaks = np.unique(np.concatenate([wide, own]))
    breaks = breaks[np.append(True, np.diff(breaks) > 1e-9 * span.width)]
    low, widths = breaks[:-1], np.diff(breaks)
    inside = np.minimum(breaks[1:], wide.high) - np.maximum(low, wide.low)
    fewest = GRID_A_PIECE if breaks.size < GRID else 2
    counts = np.where(inside > 0, np.maximum(np.ceil(GRID * widths / wide.width), fewest), 4)
    counts = counts.astype(int)
    piece = np.repeat(np.arange(counts.size), counts)
    share = (np.arange(piece.size) - (np.cumsum(counts) - counts)[piece]) / (counts[piece] - 1)
    flank = np.minimum(FLANK * span.width, 0.01 * widths)
    first, last = (_flanks(end, flank) for end in (low, breaks[1:]))
    grid = (low + first)[piece] + share * (widths - first - last)[piece]
    shapes = ((p.shape, p.values) for p in proposals if p.shape.curve == term.curve)
    knots = [k for shape, values in shapes if isinstance(shape, Shape) for k in shape.knots(values)]
    if not knots:
        return grid
    flanks = _flanks(np.array(knots), FLANK * span.width)
    return np.unique(np.concatenate([grid, knots - flanks, knots + flanks]))


def _flanks(breaks: Array, usual: Array | float) -> Array:
    """A break at 0 is that of dry friction, which never moves."""
    return np.where(breaks == 0, 1e-8, 1) * usual
