"""Short stretches of the records in the frequency domain, where a linear model needs no runs.

The transform of a stretch is exact once a transient is allowed for, which its start state causes.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ccpipe.arrays import Array, Complex, columns_of
from ccpipe.estimation.experiment import Experiment
from ccpipe.model.dynamics import BASE_ACCELERATION
from ccpipe.records.record import FORCES, MOTIONS
from ccpipe.records.sensors import sensors_of
from ccpipe.records.spectrum import TOP_OF_BAND, bridged, dominant_period

PERIODS = 20
"""In a stretch: enough to part two modes that beat, too few for a frequency to wander far."""
MOST_STRETCHES, MOST_LINES = 24, 1000
MARGIN = 1.3
ABOVE_NOISE, FAINTEST = 8.0, 1e-5
"""Of the power at the highest line that is kept: over the noise's, and as a share of the peak."""


class Spectra(NamedTuple):
    s: Complex
    """i·ω at each line."""
    responses: Complex
    """By stretch, line and sensor."""
    inputs: Complex
    """By stretch, line and input."""
    names: list[str]
    """Of the inputs that vary."""
    orders: Array
    """How often each sensor's motion is differentiated."""
    period: float
    """Of the strongest swing."""

    @classmethod
    def of(cls, experiments: Sequence[Experiment], signals: Sequence[Array] | None = None) -> Self:
        """`signals` stand in for the readings that count."""
        longest = max(experiments, key=lambda experiment: np.ptp(experiment.t))
        step = float(np.ptp(longest.record.t)) / (len(longest.record) - 1)
        period = step * max(map(dominant_period, longest.relative.T))
        step *= longest.step if signals else 1
        length = int(min(PERIODS * period, np.ptp(longest.t)) / step + 1e-6)
        drives = [_drives(experiment) for experiment in experiments]
        names = [n for n in (*FORCES, BASE_ACCELERATION) if any(n in each for each in drives)]
        stretches = []
        for n, (experiment, drive) in enumerate(zip(experiments, drives, strict=True)):
            t = experiment.record.t - experiment.record.t[0]
            even = step * np.arange(int(t[-1] / step + 1e-6) // length * length)
            times, read = (experiment.t, signals[n]) if signals else (t, experiment.relative)
            columns = [np.interp(even, times, bridged(each)) for each in read.T]
            columns += [np.interp(even, t, drive.get(name, 0 * t)) for name in names]
            stretches += list(np.transpose(columns).reshape(-1, length, len(columns)))
        picked = np.unique(np.linspace(0, len(stretches) - 1, MOST_STRETCHES).round().astype(int))
        table, sensors = np.array(stretches)[picked], sensors_of(longest.record)
        lines = slice(1, _lines(table[..., : len(sensors)]) + 1)
        spectra = np.fft.rfft(table, axis=1)[:, lines] / length
        s = 2j * np.pi * np.fft.rfftfreq(length, step)[lines]
        orders = np.array([list(MOTIONS).index(sensor.motion) for sensor in sensors], dtype=float)
        responses, inputs = np.split(spectra, [len(sensors)], axis=2)
        return cls(s, responses, inputs, names, orders, period)

    @property
    def highest(self) -> float:
        """The last frequency at which the records show anything, before the margin of lines."""
        return float(self.s[-1].imag) / MARGIN

    @property
    def sizes(self) -> Array:
        return np.sqrt(np.mean(np.abs(self.responses) ** 2, axis=(0, 1)))


def real(spectra: Complex) -> Array:
    """The real parts above the imaginary ones, along the axis of the lines."""
    return np.concatenate([spectra.real, spectra.imag], axis=-2)


def without(transients: Complex, spectra: Complex) -> Array:
    """What is left of each stretch's columns once its own transient has explained all it can."""
    basis, columns = (
        np.linalg.qr(real(transients / np.abs(transients).max(axis=0)))[0],
        real(spectra),
    )
    return columns - basis @ (basis.T @ columns)


def _drives(experiment: Experiment) -> dict[str, Array]:
    record = experiment.record
    found = (
        {} if record.force is None else dict(zip(FORCES, columns_of(record.force).T, strict=False))
    )
    found |= {BASE_ACCELERATION: experiment.given[2]} if experiment.movement else {}
    return {name: each for name, each in found.items() if np.ptp(each)}


def _lines(stretches: Array) -> int:
    centred = stretches - stretches.mean(axis=1, keepdims=True)
    windowed = centred * np.hanning(centred.shape[1])[:, None]
    power = np.mean(np.abs(np.fft.rfft(windowed, axis=1)) ** 2, axis=0)
    noise = np.median(power[int((1 - TOP_OF_BAND) * len(power)) :], axis=0)
    shown = power > np.maximum(ABOVE_NOISE * 2 * noise, FAINTEST * power.max(axis=0))
    highest = int(np.flatnonzero(shown.any(axis=1)).max(initial=0))
    return min(max(int(MARGIN * highest), 2 * PERIODS), MOST_LINES, len(power) - 2)
