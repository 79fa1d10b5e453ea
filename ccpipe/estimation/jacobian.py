"""How the miss of a set of runs changes with their starts, parameters and proposals."""

from collections.abc import Mapping, Sequence

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.part import InstrumentPart
from ccpipe.estimation.linearisation import Linearised
from ccpipe.estimation.parts import CENTRE
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.estimation.trajectories import Trajectories, places_in_residual
from ccpipe.simulation.kernels.sensitivity import propagate
from ccpipe.threads import threaded_map


def jacobian_of(
    runs: Sequence[Trajectories], structure: Structure, proposals: Sequence[Proposal]
) -> Array:
    """A row for each reading. The last column is left free. Proposals of memory must come last."""
    compiled = {each.logged.drive: each.compiled for each in runs}
    slopes = {drive: each.linearised(structure, proposals) for drive, each in compiled.items()}
    readings, samples = np.cumsum([(each.misses.size, len(each.misses)) for each in runs], axis=0).T
    jacobian = np.zeros((readings[-1], slopes[runs[0].logged.drive].width))
    forces = [each.history[0] for each in proposals if each.history is not None]
    pushes = np.split(np.reshape(forces, (-1, samples[-1])).T.copy(), samples[:-1])
    first = runs[0].starts.shape[1]
    columns = {name: first + n for name, n in structure.columns(proposals).items()}

    def fill(run: Trajectories, own: Array, rows: Array) -> None:
        _of_sensors(run, slopes[run.logged.drive], own, columns, rows)
        _of_instruments(run, structure, proposals, rows[:, first:])

    threaded_map(fill, runs, pushes, np.split(jacobian, readings[:-1]))
    return jacobian


def _of_sensors(
    run: Trajectories,
    slopes: Linearised,
    pushes: Array,
    columns: Mapping[str, int],
    jacobian: Array,
) -> None:
    lines = run.compiled.equation.system.lines
    observed = sorted({lines[name] for each in run.readouts for name in each.gains})
    if len(run.readouts) == 1 and [*run.readouts[0].gains.values()] == [1.0]:
        _of_lines(run, slopes, pushes, observed, jacobian[:, None])  # The usual case needs no copy.
        _through_instruments(run, 0, columns, jacobian)
        return
    of_lines = np.zeros((len(run.misses), len(observed), jacobian.shape[1]))
    _of_lines(run, slopes, pushes, observed, of_lines)
    places = places_in_residual(run.cuts, len(run.readouts))
    for sensor, readout in enumerate(run.readouts):
        rows = np.zeros_like(of_lines[:, 0])
        for name, gain in readout.gains.items():
            rows += gain * of_lines[:, observed.index(lines[name])]
        _through_instruments(run, sensor, columns, rows)
        jacobian[places[:, sensor]] = rows


def _of_lines(
    run: Trajectories, slopes: Linearised, pushes: Array, observed: Sequence[int], found: Array
) -> None:
    """`found` is by sample, line and column."""
    derivatives, count = slopes.derivatives._replace(forces=pushes), run.starts.shape[1]
    flat, driven = found.reshape(-1, found.shape[2]), run.driven(slopes.machine)
    propagate(driven, derivatives, run.experiment.t, run.cuts, run.runs, observed, flat)
    # Memory's state starts at a share of its size, so a change of that size moves it too.
    for column, change in slopes.scale_slopes:
        moved = np.repeat(run.starts * change, np.diff(run.cuts), axis=0)
        found[..., column] += np.einsum("ilj,ij->il", found[..., :count], moved)
    found[..., :count] *= run.compiled.scales


def _through_instruments(
    run: Trajectories, sensor: int, columns: Mapping[str, int], jacobian: Array
) -> None:
    record, chain, readout = run.logged.channels[sensor], run.chain.of(sensor), run.readouts[sensor]
    for quantity, gain in readout.gain_names.items():
        if gain in columns:
            jacobian[:, columns[gain]] += np.nan_to_num(run.line(quantity))
    if chain.parts:
        # The filters act on the distance from rest, and the equilibrium moves that too.
        moves_rest = record.measured == "x" and CENTRE in columns and chain.is_centred
        rest = [columns[CENTRE]] if moves_rest else []
        jacobian[:, rest] -= 1.0
        jacobian[:] = chain.carry(jacobian, record, run.cuts, run.starts.shape[1])
        jacobian[:, rest] += 1.0
    if readout.offset_name in columns:
        jacobian[:, columns[readout.offset_name]] += 1.0
    _, slope, transients = run.readings[sensor]
    jacobian *= np.reshape(slope, (-1, 1)) / run.logged.units[sensor]
    if transients is not None:
        jacobian -= transients @ (np.linalg.pinv(transients, 1e-9) @ jacobian)


def _of_instruments(
    run: Trajectories, structure: Structure, proposals: Sequence[Proposal], columns: Array
) -> None:
    record = run.logged.record
    for part in structure.instruments:
        for parameter in part.felt_in(record):
            if parameter.name not in structure.held:
                columns[:, structure.index[parameter.name]] = run.slope(part, parameter)
    first = structure.vector.size
    for offered, guess, _ in proposals:
        if isinstance(offered, InstrumentPart):
            felt = offered.felt_in(record)
            for column, weight in enumerate(offered.screened, start=first):
                if weight in felt:
                    columns[:, column] = run.secant(offered, guess, weight)
        first += len(offered.screened)
