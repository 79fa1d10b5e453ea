"""How the miss of a set of shots changes with their starts, parameters and proposals."""

from collections.abc import Sequence

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.part import InstrumentPart
from ccpipe.estimation.linearisation import Linearised
from ccpipe.estimation.parts import CENTRE
from ccpipe.estimation.shot import Shot
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.simulation.kernels.sensitivity import propagate


def jacobian_of(
    shots: Sequence[Shot], structure: Structure, proposals: Sequence[Proposal]
) -> Array:
    """A row for each sample. The last column is left free. Proposals of memory must come last."""
    compiled = {shot.track.drive: shot.compiled for shot in shots}
    slopes = {drive: each.linearised(structure, proposals) for drive, each in compiled.items()}
    ends = np.cumsum([shot.miss.size for shot in shots])
    jacobian = np.zeros((ends[-1], slopes[shots[0].track.drive].width))
    # An element's force opposes the one that is applied.
    forces = [-each.history[0] for each in proposals if each.history is not None]
    pushes = np.split(np.reshape(forces, (-1, len(jacobian))).T.copy(), ends[:-1])
    for n, (shot, own) in enumerate(zip(shots, np.split(jacobian, ends[:-1]), strict=True)):
        _of_rig(shot, slopes[shot.track.drive], pushes[n], own)
        _through_instruments(shot, structure, structure.index.get(f"bias {n}"), own)
        _of_instruments(shot, structure, proposals, own[:, shot.starts.shape[1] :])
    return jacobian


def _of_rig(shot: Shot, slopes: Linearised, pushes: Array, jacobian: Array) -> None:
    derivatives, count = slopes.derivatives._replace(forces=pushes), shot.starts.shape[1]
    times, observed = shot.track.t, [shot.observed]
    propagate(shot.system, derivatives, times, shot.cuts, shot.runs, observed, jacobian)
    # A hidden state starts at a share of its size, so a change of that size moves it too.
    for column, change in slopes.scale_slopes:
        moved = np.repeat(shot.starts * change, np.diff(shot.cuts), axis=0)
        jacobian[:, column] += np.einsum("ij,ij->i", jacobian[:, :count], moved)
    jacobian[:, :count] *= shot.compiled.scales


def _through_instruments(
    shot: Shot, structure: Structure, bias: int | None, jacobian: Array
) -> None:
    record, count, (_, slope, transients) = shot.logged.record, shot.starts.shape[1], shot.reading
    if shot.chain.parts:
        # The filters act on the distance from rest, and the equilibrium moves that too.
        moves_rest = record.measured == "x" and CENTRE in structure.index
        rest = [count + structure.index[CENTRE]] if moves_rest else []
        jacobian[:, rest] -= 1.0
        jacobian[:] = shot.chain.carry(jacobian, record, shot.cuts, count)
        jacobian[:, rest] += 1.0
    if bias is not None:
        jacobian[:, count + bias] = 1.0
    jacobian *= np.reshape(slope, (-1, 1)) / shot.logged.unit
    if transients is not None:
        jacobian -= transients @ (np.linalg.pinv(transients, 1e-9) @ jacobian)


def _of_instruments(
    shot: Shot, structure: Structure, proposals: Sequence[Proposal], columns: Array
) -> None:
    record = shot.logged.record
    for part in structure.instruments:
        for parameter in part.felt_in(record):
            if parameter.name not in structure.held:
                columns[:, structure.index[parameter.name]] = shot.slope(part, parameter)
    first = structure.vector.size
    for offered, guess, _ in proposals:
        if isinstance(offered, InstrumentPart):
            felt = offered.felt_in(record)
            for column, weight in enumerate(offered.screened, start=first):
                if weight in felt:
                    columns[:, column] = shot.secant(offered, guess, weight)
        first += len(offered.screened)
