"""Models beside the system that they were fitted to: the paper's figures 1, 2 and 4 to 7."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.model.terms import Term
from ccpipe.paper.charts.panels import TRUTH, draw_curve, frame_curve, line_style
from ccpipe.paper.charts.style import new_figure, shared_legend
from ccpipe.paper.studies.case import Case
from ccpipe.paper.studies.curve_errors import true_curve
from ccpipe.paper.studies.scores import true_start_runs
from ccpipe.paper.systems.system import System
from ccpipe.simulation.run import Run


def curves_figure(models: Mapping[str, Model], system: System) -> Figure:
    figure = new_figure(3.0)
    _draw_curves(figure.subplots(1, 2), models, system, beyond=0.3)
    shared_legend(figure, figure.axes)
    return figure


def edges_figure(models: Mapping[str, Model], system: System) -> Figure:
    """A row for each model that has edges, with and without them."""
    edged = {name: model for name, model in models.items() if model.restoring.edges} or models
    figure = new_figure(0.4 + 2.5 * len(edged))
    for row, (name, model) in zip(
        figure.subplots(len(edged), 2, squeeze=False), edged.items(), strict=True
    ):
        for axes, term in zip(row, model.terms[:2], strict=True):
            shown, curve = _draw_truth(axes, model, system, term, beyond=1.0), model.curve(term)
            draw_curve(axes, curve, shown, label="with linear edges", **line_style(0))
            draw_curve(axes, curve.fitted, shown, label="as fitted", **line_style(1))
            axes.set_title(name, loc="left")
    shared_legend(figure, figure.axes)
    return figure


def gallery_figure(shown: Sequence[tuple[str, Model, System]], method: str) -> Figure:
    """Three systems across, each with its damping above its restoring curve."""
    columns = min(3, len(shown))
    rows = -(-len(shown) // columns)
    figure = new_figure(0.4 + 3.4 * rows)
    grid = figure.add_gridspec(2 * rows, columns)
    for index, (title, model, system) in enumerate(shown):
        row, column = divmod(index, columns)
        pair = [figure.add_subplot(grid[2 * row + lower, column]) for lower in range(2)]
        _draw_curves(pair, {method: model}, system, beyond=0.1)
        pair[0].set_title(title, fontweight="bold")
    shared_legend(figure, figure.axes)
    return figure


def run_figure(models: Mapping[str, Model], case: Case) -> Figure:
    figure = new_figure(4.6)
    runs = {name: next(true_start_runs(model, case)) for name, model in models.items()}
    for column, signal in zip(figure.subplots(2, 2, sharex=True).T, "xv", strict=True):
        _draw_runs(column, runs, case, signal)
    shared_legend(figure, figure.axes)
    return figure


def families_figure(models: Sequence[Model], training: Case, validation: Case) -> Figure:
    """Each family's model on the run that it was fitted to, and on a new one."""
    figure = new_figure(4.6)
    cases = {"Training run": training, "New force and start": validation}
    for column, (title, case) in zip(
        figure.subplots(2, 2, sharex=True).T, cases.items(), strict=True
    ):
        runs = {f"{model.family} family": next(true_start_runs(model, case)) for model in models}
        _draw_runs(column, runs, case, "x")
        column[0].set_title(title, loc="left")
    shared_legend(figure, figure.axes)
    return figure


def _draw_truth(axes: Axes, model: Model, system: System, term: Term, beyond: float) -> Range:
    """Frame the axes for a term, and draw the true curve if it is of the model's family."""
    training = model.training_range(term)
    shown = training.widened(beyond)
    if model.family == system.family:
        truth = true_curve(system, term, model.gauge)
        values = draw_curve(axes, truth, shown, label="truth", **TRUTH)
    else:
        values = model.curve(term)(np.linspace(*training))
    frame_curve(axes, term, training, shown, values)
    return shown


def _draw_curves(
    pair: Sequence[Axes], models: Mapping[str, Model], system: System, beyond: float
) -> None:
    first = min(models.values(), key=lambda model: model.family != system.family)
    for axes, term in zip(pair, first.terms, strict=True):
        shown = _draw_truth(axes, first, system, term, beyond)
        for index, (name, model) in enumerate(models.items()):
            if model.family == first.family:
                curve = model.in_gauge(first.gauge).curve(term)
                draw_curve(axes, curve, shown, label=name, **line_style(index))


def _draw_runs(pair: Sequence[Axes], runs: Mapping[str, Run], case: Case, signal: str) -> None:
    """A signal above, and its errors below."""
    (above, below), record = pair, case.records[0]
    truth, symbol = getattr(record, signal), {"x": "x", "v": "ẋ"}[signal]
    above.plot(record.t, truth, label="truth", **TRUTH)
    for index, (name, run) in enumerate(runs.items()):
        label = name if run.status == "ok" else f"{name} ({run.status})"
        above.plot(run.t, getattr(run, signal), label=label, **line_style(index))
        below.plot(run.t[1:], np.abs(getattr(run, signal) - truth)[1:], **line_style(index))
    above.set(ylabel=symbol, ylim=Range.of(truth).widened(0.2))
    below.set(xlabel="t", ylabel=f"|error of {symbol}|", yscale="log", xlim=record.t[[0, -1]])
