"""The report's charts on matplotlib axes. Each function returns the axes that it drew on."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ccpipe.assessment.verdict import Fit
from ccpipe.campaign.design import Plan
from ccpipe.errors import InputError
from ccpipe.model.model import Model
from ccpipe.report.chart import (
    COVERAGE_HEIGHT,
    FILL_OPACITY,
    Chart,
    Coverage,
    Dots,
    Layer,
    Line,
    Ribbon,
    Stretch,
    legend_of,
)
from ccpipe.report.curve_charts import curve_charts
from ccpipe.report.facts import labels_of
from ccpipe.report.fit_charts import loop_charts, phase_chart, run_charts, traces
from ccpipe.report.model_charts import backbone_charts, response_charts
from ccpipe.report.plan import plan_charts
from ccpipe.report.sweep_charts import level_charts, sweep_charts

POINTS_PER_PIXEL = 0.75
_STACKED: dict[str, Any] = {"nrows": 2, "sharex": True, "height_ratios": [2, 1], "figsize": (9, 5)}

GivenAxes = Axes | Sequence[Axes] | None


def plot_curves(subject: Fit | Model, axes: GivenAxes = None) -> list[Axes]:
    """The damping, the restoring and any further curve, with bands; of a Fit, with its coverage."""
    fit = subject if isinstance(subject, Fit) else None
    if not (charts := curve_charts(_model(subject), labels_of(subject), fit)):
        raise InputError("These equations hold no unknown curve. See model.parameters.")
    return _draw(charts, axes, _beside(len(charts)))


def plot_loops(fit: Fit, axes: GivenAxes = None) -> list[Axes]:
    """Force against position, from the data and simulated; then the loops of any memory alone."""
    _require_fit(fit)
    if not (charts := loop_charts(fit)):
        raise InputError(f"The model, of {fit.model.description}, has no memory, and so no loops.")
    return _draw(charts, axes, _beside(len(charts)))


def plot_run(fit: Fit, axes: GivenAxes = None, record: int = 0, sensor: int = 0) -> list[Axes]:
    """One record's measured and simulated signal at one sensor, and the residual.

    Sweeps are counted after the records, and show their amplitude and their phase.
    """
    _require_fit(fit)
    if fit.sweeps and 0 <= (n := record - len(fit.records)) < len(fit.sweeps):
        charts = sweep_charts(fit.sweeps[n], fit.sweep_replays[n], labels_of(fit))
        return _draw(charts, axes, _STACKED)
    if not -len(fit.records) <= record < len(fit.records):
        raise InputError(f"record is {record}, but the fit has {len(fit.sources)}, counted from 0.")
    if not 0 <= sensor < len(own := traces(fit, record)):
        raise InputError(f"sensor is {sensor}, but the fit has {len(own)}, counted from 0.")
    return _draw(run_charts(own[sensor], labels_of(fit)), axes, _STACKED)


def plot_phase_plane(fit: Fit, axes: GivenAxes = None) -> list[Axes]:
    """Velocity against position, from the data and simulated."""
    _require_fit(fit)
    if not fit.records:
        raise InputError(
            "A sweep has no run in time to draw. See plot_run and plot_forced_response."
        )
    return _draw([phase_chart(fit)], axes, {})


def plot_backbone(
    subject: Fit | Model, axes: GivenAxes = None, mode: int | None = None
) -> list[Axes]:
    """The frequency and the damping ratio of free swings, against their amplitude."""
    return _draw(backbone_charts(_model(subject), labels_of(subject), mode), axes, _beside(2))


def plot_forced_response(
    subject: Fit | Model,
    axes: GivenAxes = None,
    force: float | Sequence[float] | None = None,
    sensor: int = 0,
) -> list[Axes]:
    """Amplitude and phase against frequency, for each force; by default, three within the data.

    Of a fit to sweeps, those are levels that were swept, with their points.
    """
    if (
        force is None
        and isinstance(subject, Fit)
        and subject.sweeps
        and (own := level_charts(subject))
    ):
        return _draw(own, axes, _STACKED)
    forces = None if force is None else np.atleast_1d(force).tolist()
    charts = response_charts(_model(subject), labels_of(subject), forces, sensor)
    return _draw(charts, axes, _STACKED)


def plot_plan(plan: Plan, subject: Fit | Model, axes: GivenAxes = None) -> list[Axes]:
    """A suggested test: its drive, the motion to expect, and each band now and after it."""
    charts = plan_charts(plan, _model(subject), labels_of(subject))
    drawn = _draw(charts, axes, {"nrows": len(charts), "figsize": (9, 2.4 * len(charts))})
    for each, chart in zip(drawn[1:], charts[1:], strict=False):
        _add_legend(each, chart)
    return drawn


def _beside(count: int) -> dict[str, Any]:
    columns, rows = (count, 1) if count <= 4 else (2, -(-count // 2))
    return {"ncols": columns, "nrows": rows, "figsize": (4.5 * columns, 3.6 * rows)}


def _model(subject: Fit | Model) -> Model:
    return subject.model if isinstance(subject, Fit) else subject


def _require_fit(subject: object) -> None:
    if not isinstance(subject, Fit):
        raise InputError("This plot shows the records, so it needs the Fit from ccpipe.identify.")


def _draw(charts: Sequence[Chart], given: GivenAxes, layout: dict[str, Any]) -> list[Axes]:
    """On fewer axes than charts, the first charts are drawn."""
    if given is None:
        from matplotlib import pyplot  # It starts a window system, which given axes do not need.

        _, given = pyplot.subplots(layout="constrained", **layout)
        for spare in np.ravel(given)[len(charts) :]:
            spare.remove()
    drawn = list(np.ravel(np.array(given, dtype=object)))[: len(charts)]
    for axes, chart in zip(drawn, charts, strict=False):
        for layer in chart.layers:
            _draw_layer(axes, layer)
        axes.set(xlim=chart.x_view, ylim=chart.y_view)
        axes.set_xlabel(chart.x_label, parse_math=False)
        axes.set_ylabel(chart.y_label, parse_math=False)
    for axes in drawn[:1]:
        _add_legend(axes, charts[0])
    return drawn


def _add_legend(axes: Axes, chart: Chart) -> None:
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    # What the caller had drawn on these axes keeps its entry, after the chart's own.
    order = dict.fromkeys([*(layer.label for layer in legend_of([chart])), *labels])
    legend = axes.legend([entries[label] for label in order], order, fontsize="small")
    for text in legend.get_texts():
        text.set_parse_math(False)


def _draw_layer(axes: Axes, layer: Layer) -> None:
    style: dict[str, Any] = {"label": layer.label, "color": layer.colour}
    match layer:
        case Line(_, _, x, y, width, dash):
            axes.plot(x, y, linewidth=POINTS_PER_PIXEL * width, linestyle=dash, **style)
        case Dots(_, _, x, y, size):
            axes.plot(x, y, "o", markersize=POINTS_PER_PIXEL * size, markeredgewidth=0, **style)
        case Ribbon(_, _, x, low, high):
            axes.fill_between(x, low, high, alpha=FILL_OPACITY, linewidth=0, **style)
        case Stretch(_, _, span):
            axes.axvspan(*span, alpha=FILL_OPACITY, linewidth=0, **style)
        case Coverage(_, _, edges, heights):
            style |= {"transform": axes.get_xaxis_transform(), "alpha": 2 * FILL_OPACITY}
            axes.stairs(COVERAGE_HEIGHT * heights, edges, fill=True, **style)
