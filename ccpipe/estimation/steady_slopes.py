"""How each parameter of a structure, and each part that could be added, changes the needed drive.

One adjoint solve gives the influence of every sample of the rates. A parameter's column is then
the sum of that influence times the parameter's direct effect.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from ccpipe.analysis.describing import complex_stiffness
from ccpipe.analysis.harmonic import NUDGE, Cycles, first_harmonic, sign_error
from ccpipe.analysis.steady import Swings
from ccpipe.arrays import Array, Complex
from ccpipe.estimation.curve_slopes import curve_slopes
from ccpipe.estimation.linearisation import grid_of
from ccpipe.estimation.parts import MemoryPart, Parameter
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.model.expression import Tree, evaluate
from ccpipe.model.memory import Memory
from ccpipe.model.terms import Link, Term

MEMORY_NUDGE = 1e-3
"""Of a stride. A describing function comes from runs, which have an error of their own."""


def drive_slopes(
    swings: Swings, size: Array, structure: Structure, proposals: Sequence[Proposal]
) -> Complex:
    """A row for each swing, and a column for each parameter and then for each proposal's."""
    cycles, influence = swings.cycles, swings.influence(size)
    width = structure.vector.size + sum(len(each.shape.screened) for each in proposals)
    found = np.zeros((cycles.frequency.size, width), dtype=complex)
    for term in structure.terms if structure.is_parametric else ():
        for argument in structure.dynamics.curves[term.curve]:
            _add_curve(found, cycles, influence, structure, proposals, term, argument)
    parameters = {each.name: each for each in structure.parameters}
    for name, column in structure.columns(proposals).items():
        if name in structure.dynamics.numbers and name not in structure.held:
            parameter, value = parameters.get(name, Parameter(name)), structure.number(name)
            step = NUDGE * (1.0 if parameter.logarithmic else abs(value) or 1 / NUDGE)
            change = cycles.rates_with({name: parameter.moved(value, step)}) - cycles.rates
            found[:, column] += np.sum(influence * change, axis=(1, 2)) / step
    for column, slope in _of_memory(cycles, influence, structure, proposals):
        found[:, column] = slope
    return found


def _add_curve(
    found: Complex,
    cycles: Cycles,
    influence: Complex,
    structure: Structure,
    proposals: Sequence[Proposal],
    term: Term,
    argument: Tree,
) -> None:
    """The derivatives of the curve are tabulated, so that hundreds of them cost one product."""
    if not (structure.parts_of(term) or any(p.shape.curve == term.curve for p in proposals)):
        return
    z = evaluate(argument, cycles.quantities(), cycles.functions)
    curve = cycles.functions[term.curve]
    lift = np.abs(np.nan_to_num(curve(z))).max() or 1.0
    lifted = {term.curve: lambda own: curve(own) + lift * np.array_equal(own, z, equal_nan=True)}
    weights = np.sum(influence * (cycles.rates_with({}, lifted) - cycles.rates), axis=1) / lift

    grid = grid_of(structure, term, proposals, structure.knots(term))
    below = np.clip(np.searchsorted(grid, z) - 1, 0, grid.size - 2)
    share = (z - grid[below]) / np.diff(grid)[below]
    table = curve_slopes(structure, term, np.append(grid, [-1e-200, 1e-200]), proposals).T
    own = np.flatnonzero(table.any(axis=0))
    table, places = np.ascontiguousarray(table[:, own]), np.hstack([below, below + 1]).ravel()
    entries, firsts = np.hstack([1 - share, share]), np.arange(len(z) + 1) * 2 * z.shape[1]
    for part, into in ((weights.real, found.real), (weights.imag, found.imag)):
        spread = csr_array(
            ((np.tile(part, 2) * entries).ravel(), places, firsts), (len(z), len(table))
        )
        into[:, own] += spread @ table
    if np.abs(jumps := (table[-1] - table[-2]) / 2).max(initial=0.0) > 1e-100:
        # As the forces are: averaged over the sample, which may lie between the jump's two flanks.
        tabulated = np.sign(grid[below]) * (1 - share) + np.sign(grid[below + 1]) * share
        errors = sign_error(z) + np.sign(z) - tabulated
        found[:, own] += np.outer(np.sum(weights * errors, axis=1), jumps)


def _of_memory(
    cycles: Cycles, influence: Complex, structure: Structure, proposals: Sequence[Proposal]
) -> Iterator[tuple[int, Complex]]:
    tried = [each.shape for each in proposals if isinstance(each.shape, MemoryPart)]
    extents = {part.link: structure.extents[part.link] for part in (*structure.memory, *tried)}
    cycles = replace(cycles, balance=replace(cycles.balance, extents=extents))

    def of_stiffness_and_loss(link: Link) -> Complex:
        weights = np.sum(influence * cycles.slope_by_force(link), axis=1)
        units = (np.full(len(weights), unit) for unit in (1 + 0j, 1j))
        forces = (cycles.force_of(unit, link) @ cycles.balance.fourier.waves for unit in units)
        return np.array([np.sum(weights * force, axis=1) for force in forces])

    effects = {link: of_stiffness_and_loss(link) for link in extents}
    amplitudes = {link: np.abs(first_harmonic(cycles.extension(link))) for link in extents}

    def effect(element: Memory) -> Complex:
        link = element.link
        own = complex_stiffness(element, extents[link], amplitudes[link], cycles.frequency)
        return own.real * effects[link][0] + own.imag * effects[link][1]

    for n, part in enumerate(structure.memory):
        weight, *inner = part.parameters
        yield structure.index[weight.name], (whole := effect(structure.hidden()[n]))
        for each in (each for each in inner if each.name not in structure.held):
            step = MEMORY_NUDGE * each.stride
            moved = structure.hidden({each.name: each.moved(structure.values[each.name], step)})
            yield structure.index[each.name], (effect(moved[n]) - whole) / step
    first = structure.vector.size
    for offered, guess, _ in proposals:
        if isinstance(offered, MemoryPart):
            yield first, effect(offered.element(guess))
        first += len(offered.screened)
