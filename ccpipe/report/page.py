"""The report of a fit: one HTML file that needs nothing else."""

import base64
import io
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from ccpipe import __version__
from ccpipe.identification.assessment import Fit
from ccpipe.model.curve import Range
from ccpipe.model.family import FAMILIES
from ccpipe.model.model import Model
from ccpipe.records.record import Record
from ccpipe.report.panels import draw_curve, draw_signal, frame_curve
from ccpipe.report.settings import FigureSettings
from ccpipe.report.style import new_figure, shared_legend, styled
from ccpipe.report.text import describe_curves
from ccpipe.simulation.simulate import Run

_TEMPLATE = Path(__file__).with_suffix(".html.jinja")


def render_page(fit: Fit) -> str:
    with styled(FigureSettings(dpi=170)):
        curves = _embedded(_curves_figure(fit.model))
        runs: list[dict[str, Any]] = [
            {
                "record": record,
                "replay": replay,
                "image": _embedded(_run_figure(record, replay.run)),
            }
            for record, replay in zip(fit.records, fit.replays, strict=True)
        ]
    environment = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.from_string(_TEMPLATE.read_text(encoding="utf-8")).render(
        fit=fit,
        summary=fit.summary(),
        equation=FAMILIES[fit.model.family].equation,
        descriptions=describe_curves(fit.model),
        curves=curves,
        runs=runs,
        version=__version__,
    )


def _curves_figure(model: Model) -> Figure:
    figure = new_figure(2.9)
    for axes, term in zip(figure.subplots(1, 2), model.terms, strict=True):
        training, curve = model.training_range(term), model.curve(term)
        shown = training.widened(0.1)
        draw_curve(axes, curve, shown, color="C0", linestyle=":", label="extrapolated")
        values = draw_curve(axes, curve, training, color="C0", label="fitted")
        frame_curve(axes, term, training, shown, values)
    shared_legend(figure, figure.axes)
    return figure


def _run_figure(record: Record, run: Run) -> Figure:
    figure = new_figure(3.6)
    above, below = figure.subplots(2, sharex=True, height_ratios=[2, 1])
    draw_signal(above, record.t, record.signal, color="0.7", linewidth=2, label="measured")
    draw_signal(above, run.t, run.x, color="C0", linewidth=0.8, label="simulated")
    draw_signal(below, run.t, record.signal - run.x, color="C3", linewidth=0.8)
    above.set(ylabel="x", ylim=Range.of(record.signal).widened(0.1))
    below.set(xlabel="t", ylabel="residual", xlim=record.t[[0, -1]])
    shared_legend(figure, [above])
    return figure


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png")
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()
