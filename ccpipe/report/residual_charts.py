"""Charts by which to tell noise from a wrong model: spectra, correlations, frequency response."""

from functools import partial

import numpy as np

from ccpipe.arrays import Array
from ccpipe.assessment.residuals import LONGEST, Residual
from ccpipe.model.curve import Range
from ccpipe.records.spectrum import bridged
from ccpipe.report import thinning
from ccpipe.report.chart import DATA, ERROR, MODEL, Chart, Line, Ribbon
from ccpipe.report.dimensions import TIME
from ccpipe.report.fit_charts import Trace
from ccpipe.report.labels import Labels, with_unit
from ccpipe.signals import correlation, cross_spectrum, power_spectrum

POINTS = 400
SWINGS = 16
"""In each of the segments that a spectrum is averaged over."""
HARMONICS = 12
DRIVEN = 3e-3
"""A response is shown where the drive has this share of its greatest power."""
BY_CHANCE = 2.58
"""The standard deviations within which 99% of a white noise's correlations lie."""


def residual_charts(trace: Trace, labels: Labels) -> dict[str, list[Chart]]:
    """A frequency response needs a drive."""
    record, replay = trace.record, trace.replay
    residual = Residual(record, replay.run, replay.predicted)
    if replay.run.status != "ok" or not np.ptp(residual.values):
        return {}
    step, signal = float(np.median(np.diff(record.t))), bridged(record.signal)[:LONGEST]
    length = int(min(max(SWINGS * residual.period, 256), signal.size))
    spectrum = partial(power_spectrum, rate=1 / step, length=length)
    cycles = with_unit("frequency", labels.cycles_unit)

    frequency, power = spectrum(signal)
    shown = frequency <= 4 * HARMONICS / (residual.period * step)
    spectra = [
        _decibels("measured", DATA, frequency[shown], power[shown]),
        _decibels("residual", ERROR, frequency[shown], spectrum(residual.values)[1][shown]),
    ]
    view = Range(0.0, min(frequency[-1], HARMONICS / (residual.period * step)))
    lag = with_unit("lag", labels.unit(TIME))
    reach = int(min(3 * residual.period, signal.size / 4)) + 2
    own = _correlation("with itself", residual.values, residual.values, reach, step)
    charts = {
        "residual": [Chart(cycles, "power (dB)", spectra, view), Chart(lag, "correlation", own)]
    }
    if (drive := residual.drive) is not None:
        white = residual.whitened(residual.values), residual.whitened(drive)
        cross = _correlation("with the drive, both whitened", *white, reach, step)
        charts["residual"].append(Chart(lag, "correlation", cross))
        driving = spectrum(drive)[1]
        driven = np.where(driving > DRIVEN * driving.max(), driving, np.nan)
        shared = partial(cross_spectrum, drive, rate=1 / step, length=length)
        responses = [
            _decibels(name, colour, frequency, (abs(shared(each)[1]) / driven) ** 2, width)
            for name, colour, each, width in (
                ("measured", DATA, signal, 4.0),
                ("simulated", MODEL, replay.predicted[:LONGEST], 1.5),
            )
        ]
        view = Range(0.0, 1.1 * frequency[np.isfinite(driven)].max() + frequency[1])
        charts["response"] = [Chart(cycles, "response over drive (dB)", responses, view)]
    return charts


def _decibels(label: str, colour: str, x: Array, power: Array, width: float = 1.5) -> Line:
    levels = 10 * np.log10(np.where(power > 0, power, np.nan))
    return Line(label, colour, *thinning.extremes(x[1:], levels[1:], 2 * POINTS), width=width)


def _correlation(label: str, a: Array, b: Array, reach: int, step: float) -> list[Line | Ribbon]:
    """Of a with b as it was earlier."""
    a, b = a - a.mean(), b - b.mean()
    shared = correlation(a, b, reach) / (np.linalg.norm(a) * np.linalg.norm(b) or 1.0)
    lags = np.arange(shared.size, dtype=float) * step
    limit = np.full(2, BY_CHANCE / np.sqrt(a.size))
    return [
        Ribbon("white noise, 99%", DATA, lags[[0, -1]], -limit, limit),
        Line(label, ERROR, *thinning.extremes(lags, shared, POINTS), width=1.2),
    ]
