"""Charts of a sweep's points, beside what the model predicts for them."""

from dataclasses import replace

import numpy as np

from ccpipe.analysis.response import branches_of, response_curves
from ccpipe.arrays import Array, Complex
from ccpipe.assessment.sweep_validation import SweepValidation
from ccpipe.assessment.verdict import Fit
from ccpipe.estimation.steady_error import drive_of
from ccpipe.model.curve import Range
from ccpipe.records.sweep import Sweep
from ccpipe.report.chart import ERROR, INK, MODEL, SHADES, Chart, Dots, Layer, Line
from ccpipe.report.dimensions import DIMENSIONS, POSITION
from ccpipe.report.facts import labels_of
from ccpipe.report.labels import Labels, with_unit
from ccpipe.report.model_charts import FARTHEST, branch_lines
from ccpipe.report.text import number

MOST_POINTS = 4000
STEADY = 0.02
"""A leg is at one level if its drive stays within this share of it."""


def sweep_charts(sweep: Sweep, replay: SweepValidation, labels: Labels) -> list[Chart]:
    """The amplitude and any phase, as the sensor read them. A line joins the points of a leg."""
    shown = slice(None, None, 1 + len(sweep) // MOST_POINTS)
    sweep, predicted, elsewhere = sweep[shown], replay.predicted[shown], replay.off_branch[shown]
    starts = [leg.start for leg in sweep.legs[1:]]

    def chart(label: str, measured: Array, modelled: Array) -> Chart:
        x, y = (np.insert(each, starts, np.nan) for each in (sweep.frequency, modelled))
        layers: list[Layer] = [Line("predicted", MODEL, x, y, width=1.2)]
        for name, colour, own in (
            ("measured", INK, ~elsewhere),
            ("on another branch", ERROR, elsewhere),
        ):
            layers += [Dots(name, colour, sweep.frequency[own], measured[own], 4)] * bool(own.any())
        return Chart(_frequency_label(labels), label, layers)

    unit = labels.unit(DIMENSIONS[sweep.motion]) or sweep.units.get(sweep.motion, "")
    charts = [chart(with_unit("amplitude", unit), sweep.amplitude, np.abs(predicted))]
    if sweep.has_phase.any():
        measured = np.where(sweep.has_phase, sweep.response, np.nan)
        middle = complex(np.nanmean(measured / np.maximum(sweep.amplitude, 1e-300)))
        charts.append(
            chart("phase (°)", *(_degrees(each, middle) for each in (measured, predicted)))
        )
    return charts


def level_charts(fit: Fit) -> list[Chart]:
    """The forced response at a few of the levels that were swept, with their points on it."""
    whole, labels = Sweep.joined(fit.sweeps), labels_of(fit)
    positions, drives = (
        np.concatenate([getattr(each, name) for each in fit.sweep_replays])
        for name in ("positions", "drives")
    )
    legs = [drives[leg] for leg in whole.legs if leg.stop - leg.start > 2]
    levels = np.unique([np.median(own) for own in legs if np.ptp(own) < STEADY * own.max()])
    if not levels.size:
        return []
    levels = levels[np.unique(np.linspace(levels.size - 1, 0, len(SHADES)).round().astype(int))]
    branches = replace(branches_of(fit.model, drive_of(whole)), farthest=FARTHEST)
    span = Range.of(whole.angular_frequency)
    amplitudes, phases = list[Layer](), list[Layer]()
    curves = response_curves(fit.model, branches, levels.tolist(), span)
    for level, traced, colour in zip(levels, curves, SHADES[-levels.size :], strict=True):
        curve = replace(traced, frequency=traced.frequency / (2 * np.pi))
        own, every = np.abs(drives / level - 1) < STEADY, np.ones(curve.phase.size, bool)
        label = f"drive {number(np.median(whole.drive[own]), 3)}"
        amplitudes += branch_lines(label, colour, curve, curve.amplitude, every)
        amplitudes.append(Dots("measured", INK, whole.frequency[own], np.abs(positions[own])))
        if (own := own & whole.has_phase).any():
            phases += branch_lines(
                label, colour, curve, -_degrees(np.exp(-1j * curve.phase), -1j), every
            )
            phases.append(
                Dots("measured", INK, whole.frequency[own], -_degrees(positions[own], -1j))
            )
    view = Range(0, 1.1 * float(np.nanmax(np.abs(positions))))
    across, size = _frequency_label(labels), with_unit("amplitude", labels.unit(POSITION))
    return [
        Chart(across, size, amplitudes, y_view=view),
        *[Chart(across, "phase lag (°)", phases)] * bool(phases),
    ]


def _frequency_label(labels: Labels) -> str:
    return with_unit("frequency", labels.cycles_unit)


def _degrees(phasors: Complex, middle: complex) -> Array:
    """Within half a turn of the middle's."""
    return np.degrees(np.angle(phasors * np.conj(middle)) + np.angle(middle))
