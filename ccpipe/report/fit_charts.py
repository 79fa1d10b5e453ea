"""Charts of a model's free runs beside the records that it was fitted to."""

import numpy as np

from ccpipe.analysis.equilibrium import equilibria
from ccpipe.assessment.verdict import Fit
from ccpipe.model.curve import Range
from ccpipe.report import thinning
from ccpipe.report.chart import (
    DATA,
    ERROR,
    HELD_OUT,
    INK,
    MODEL,
    SHADES,
    Chart,
    Dots,
    Layer,
    Line,
    Stretch,
    view_of,
)
from ccpipe.report.facts import labels_of

SIGNAL_POINTS = 6000
PATH_POINTS = 6000
SCATTER_POINTS = 1500


def run_charts(fit: Fit, index: int, most: int = SIGNAL_POINTS) -> list[Chart]:
    """A record's measured and simulated signal, then their difference."""
    record, predicted, labels = fit.records[index], fit.replays[index].predicted, labels_of(fit)
    t, signal, residual = record.t, record.signal, record.signal - predicted
    held_out = [Stretch("held out", HELD_OUT, span) for span in fit.held_out[index]]
    signals = [
        Line("measured", DATA, *thinning.extremes(t, signal, most), width=3),
        Line("simulated", MODEL, *thinning.extremes(t, predicted, most), width=1.2),
    ]
    errors = Line("measured − simulated", ERROR, *thinning.extremes(t, residual, most), width=1)

    # The views follow the record, since a run that diverges would flatten it.
    view, times = view_of(signal, least=0), Range.of(t)
    peak = min(float(np.nanmax(np.abs(residual), initial=0)), view.width) or view.width
    time = labels.channel("t")
    return [
        Chart(time, labels.channel(record.measured), [*signals, *held_out], times, view),
        Chart(time, "residual", [errors, *held_out], times, Range(-1.1 * peak, 1.1 * peak)),
    ]


def phase_chart(fit: Fit) -> Chart:
    model, labels, samples = fit.model, labels_of(fit), fit.samples
    size = model.x_range.width, model.v_range.width
    x = np.concatenate([np.append(replay.run.x, np.nan) for replay in fit.replays])
    v = np.concatenate([np.append(replay.run.v, np.nan) for replay in fit.replays])
    layers: list[Layer] = [
        # Pale, since the orbits of a long run merge into a patch.
        Line("simulated", SHADES[0], *thinning.path(x, v, size, PATH_POINTS), width=1),
        Dots("from the data", INK, *thinning.scatter(samples.x, samples.v, SCATTER_POINTS)),
    ]
    if (rests := np.array([each.x for each in equilibria(model)])).size:
        layers.append(Dots("equilibrium", ERROR, rests, np.zeros_like(rests), size=9))
    views = model.x_range.widened(0.08), model.v_range.widened(0.08)
    return Chart(labels.channel("x"), labels.channel("v"), layers, *views)
