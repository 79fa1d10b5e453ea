"""A start for a free decay in which several modes ring. Short runs cannot tell them apart."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ccpipe.estimation.instruments.analogue import Complex
from ccpipe.estimation.instruments.part import mean_step
from ccpipe.estimation.instruments.tones import MOST, FurtherMode
from ccpipe.estimation.parts import CENTRE
from ccpipe.estimation.shooting import SimulationError
from ccpipe.estimation.structure import MASS, Structure
from ccpipe.records.record import MOTIONS, Record
from ccpipe.records.spectrum import bridged
from ccpipe.selection.score import Scored, settle

LAGS = 200
ABOVE_NOISE = 3.0
"""Times the median singular value."""
FAINT, STRONG = 1e-5, 0.1
"""Shares of the strongest mode's energy. The rig is the slowest of the strong modes."""


def modal_start(linear: Structure, records: Sequence[Record]) -> Scored | None:
    """A linear rig and further modes, on whole runs."""
    lines = {part.name: part.names[0] for part in linear.shapes if part.parameters}
    if not (setup := linear.setup) or setup.drive or lines.keys() != {"viscous", "spring"}:
        return None
    rig, *others = poles(max(records, key=len)) or [0j]
    if not others:
        return None
    mass, centre = linear.values[MASS], float(np.nanmean(records[0].signal))
    values = {lines["spring"]: mass * abs(rig) ** 2, lines["viscous"]: -2 * mass * rig.real}
    values[CENTRE] = centre = centre if CENTRE in linear.index and records[0].has_origin else 0.0
    for number, pole in enumerate(others, start=1):
        mode = FurtherMode(setup, number=number)
        inner = zip(mode.inner, (pole.imag, -pole.real), strict=True)
        values |= dict.fromkeys(mode.names, 0.0) | {p.name: p.clipped(each) for p, each in inner}
        linear = linear.with_part(mode)
    motions = [_motion(record, [rig, *others], centre) for record in records]
    objective = SimulationError.of(records, max(map(len, records)))
    return settle(objective.begin(linear.with_values(values), motions))


def poles(record: Record) -> list[complex]:
    """By the matrix pencil method: the rig's, then those of further modes, the strongest first."""
    signal = bridged(record.signal)
    lagged = sliding_window_view(signal - signal.mean(), min(LAGS, signal.size // 3))
    squares, vectors = np.linalg.eigh(lagged.T @ lagged)
    noise = max(ABOVE_NOISE**2 * np.median(squares), 1e-12 * squares[-1])
    if not (order := min(int(np.sum(squares > noise)), 2 * MOST + 2)):
        return []
    space = vectors[:, -order:]
    roots = np.linalg.eigvals(np.linalg.lstsq(space[:-1], space[1:])[0])
    found = np.log(roots[roots.imag > 0].astype(complex)) / mean_step(record.t)
    found = found[(found.imag > -3 * found.real) & (found.imag * np.ptp(record.t) > 4 * np.pi)]
    if not found.size:
        return []
    found = np.minimum(found.real, 0) + 1j * found.imag
    energies = np.sum(_waves(record, found).real ** 2, axis=0)
    strongest = np.argsort(-energies)[: np.sum(energies > FAINT * energies.max())][:MOST]
    rig = min(found[energies > STRONG * energies.max()], key=abs)
    return [complex(each) for each in (rig, *(p for p in found[strongest] if p != rig))]


def _waves(record: Record, of: Complex) -> Complex:
    """A column for each pole, whose real parts add up to the signal."""
    waves = np.exp(np.outer(record.t - record.t[0], of))
    columns = np.column_stack([waves.real, -waves.imag, np.ones(len(record))])
    weights = np.linalg.lstsq(columns, bridged(record.signal))[0]
    return waves * (weights[: of.size] + 1j * weights[of.size : -1])


def _motion(record: Record, of: list[complex], centre: float) -> Record:
    x = _waves(record, np.array(of))[:, 0] / of[0] ** list(MOTIONS).index(record.motion)
    return Record(record.t, x=x.real + centre, v=(x * of[0]).real)
