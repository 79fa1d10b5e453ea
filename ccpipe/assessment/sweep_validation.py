"""Predict a sweep point by point, on the branch that the order of its points leads to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ccpipe.analysis.response import NEUTRAL, branches_of
from ccpipe.analysis.steady import Indices
from ccpipe.arrays import Array, Complex, rms
from ccpipe.errors import InputError
from ccpipe.estimation.instruments.phasor import Readout
from ccpipe.estimation.steady_error import drive_of
from ccpipe.model.instrument import Instrument
from ccpipe.model.model import Model
from ccpipe.records.sweep import Sweep


@dataclass(frozen=True, eq=False)
class SweepValidation:
    rmse: float
    """Of the complex response; or of the amplitude, where no phase was measured."""
    nrmse: float
    """The RMSE over the RMS response."""
    predicted: Complex
    """What the sensor would read at each point."""
    nearest: Complex
    """The same on whichever branch, stable or not, is nearest to what it did read."""
    positions: Complex
    """The swing that each point shows, with the instruments taken out."""
    drives: Array
    """What the rig was given at each point."""
    excursion: float
    """How far the swings pass the training range, as a share of its width."""
    instruments: Sequence[Instrument] = ()

    status = "ok"

    @property
    def off_branch(self) -> NDArray[np.bool_]:
        """The points at which the rig was on another branch than the one predicted."""
        return self.predicted != self.nearest


def replay(
    model: Model, sweep: Sweep, readout: Readout, instruments: Sequence[Instrument] = ()
) -> SweepValidation:
    branches = branches_of(model, drive_of(sweep))
    points, swings = branches.at(sweep.angular_frequency, readout.drive)
    firsts = np.searchsorted(points, np.arange(len(sweep) + 1))
    is_stable, is_open = np.ones(points.size, dtype=bool), np.diff(firsts)[points] > 1
    if is_open.any():
        is_stable[is_open] = np.abs(swings.cycles[is_open].multipliers()).max(axis=1) < NEUTRAL
    swing = _followed(swings.response, is_stable, firsts)
    predicted = readout.gain * swing + readout.background

    readings = readout.gain[points] * swings.response + readout.background[points]
    distances, nearest = np.abs(misses_of(readings, sweep[points])), predicted.copy()
    for n in np.flatnonzero((np.diff(firsts) > 1) & np.isfinite(sweep.amplitude)):
        nearest[n] = readings[firsts[n] + np.argmin(distances[firsts[n] : firsts[n + 1]])]
    measured = nearest - misses_of(nearest, sweep)
    known = np.isfinite(sweep.amplitude)
    scored = known & (sweep.is_within(*model.band) if model.band else True)
    if not scored.any():
        raise InputError(f"{sweep.name} has no point to score{' in the band' * bool(model.band)}.")
    rmse = rms(np.abs(misses_of(predicted, sweep)[scored]))
    positions = (measured - readout.background) / readout.gain
    size, reach = rms(sweep.amplitude[scored]) or np.nan, branches.reach
    excursion = max(float(np.abs(swing).max()) / reach - 1, 0.0) / 2
    return SweepValidation(
        rmse, rmse / size, predicted, nearest, positions, readout.drive, excursion, instruments
    )


def misses_of(readings: Complex, sweep: Sweep) -> Complex:
    """A phase that was not measured is taken to be right."""
    phase = np.where(sweep.has_phase, sweep.phase_or_blank, np.angle(readings))
    return readings - sweep.amplitude * np.exp(1j * phase)


def _followed(responses: Complex, is_stable: NDArray[np.bool_], firsts: Indices) -> Complex:
    """From rest, each point takes the stable swing that is nearest to the one before.

    With none stable it takes the nearest of all, and with none at all friction holds the rig.
    """
    found, last = np.zeros(firsts.size - 1, dtype=complex), 0j
    for n in range(found.size):
        own = slice(firsts[n], firsts[n + 1])
        choices = responses[own][is_stable[own]] if is_stable[own].any() else responses[own]
        last = found[n] = choices[np.argmin(np.abs(choices - last))] if choices.size else 0j
    return found
