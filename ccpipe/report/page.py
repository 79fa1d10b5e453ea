"""The report of a fit: one HTML file that needs nothing else."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from ccpipe.analysis.equilibrium import equilibria
from ccpipe.analysis.modes import modes
from ccpipe.assessment.verdict import Fit
from ccpipe.errors import InputError
from ccpipe.records.record import NAMES
from ccpipe.report import facts, web
from ccpipe.report.chart import Chart
from ccpipe.report.curve_charts import curve_charts
from ccpipe.report.dimensions import DIMENSIONS, FORCE, POSITION
from ccpipe.report.drawing import drawing_of
from ccpipe.report.fit_charts import (
    SIGNAL_POINTS,
    Trace,
    drive_charts,
    loop_charts,
    phase_chart,
    run_charts,
    traces,
    trimmed_chart,
)
from ccpipe.report.labels import Labels, with_unit
from ccpipe.report.model_charts import backbone_charts, response_charts
from ccpipe.report.origin import Origin
from ccpipe.report.residual_charts import residual_charts
from ccpipe.report.sweep_charts import level_charts, sweep_charts
from ccpipe.report.templates import render

MOST_RUNS = 24
"""Of more signals than this, those that the model fits worst are drawn."""
POINTS_OF_ALL_RUNS = 2 * SIGNAL_POINTS


def render_page(fit: Fit, origin: Origin, script: str | None = None) -> str:
    """`script` is where plotly.js is, if the page is not to hold it."""
    model, labels = fit.model, facts.labels_of(fit)
    coupled = None if model.is_one_mass else model
    ringing = modes(model) if coupled else []
    backbone = [
        chart
        for mode in (range(len(ringing)) if coupled else [None])
        for chart in _if_it_swings(partial(backbone_charts, mode=mode), fit)
    ]
    levels = level_charts(fit) if fit.sweeps else []
    response = levels or (backbone and _if_it_swings(response_charts, fit))
    has_loops = model.memory or model.drive == "imposed"
    seen = [trace for index in range(len(fit.records)) for trace in traces(fit, index)]
    worst = max(seen, key=lambda trace: trace.replay.nrmse, default=None)
    swept = list(zip(fit.sweeps, fit.sweep_replays, strict=True))[:MOST_RUNS]
    return render(
        "page.html.jinja",
        fit,
        curves=[web.figure([chart]) for chart in curve_charts(model, labels, fit)],
        loops=[web.figure([chart]) for chart in loop_charts(fit)] if has_loops else [],
        runs=_runs(seen, labels),
        sweeps=[(*pair, web.figure(sweep_charts(*pair, labels))) for pair in swept],
        has_points=bool(levels),
        traces=len(seen),
        coupled=coupled,
        modes=ringing,
        drawing=coupled and coupled.coordinates and drawing_of(coupled),
        trimmed={each.name: web.figure([trimmed_chart(fit, each)]) for each in fit.trimmed[:4]},
        worst=worst,
        tests={
            name: [web.figure([c]) for c in own]
            for name, own in (residual_charts(worst, labels) if worst else {}).items()
        },
        roles={"t": "time"}
        | NAMES
        | {name: name for each in fit.records for name in each.drives if name not in NAMES},
        phase=web.figure([phase_chart(fit)]) if seen else None,
        equilibria=equilibria(model),
        backbone=[web.figure([each]) for each in backbone],
        response=web.figure(response) if response else None,
        bars=_bars([candidate.nrmse for candidate in fit.candidates]),
        position_heading=with_unit("x", labels.unit(POSITION)),
        stiffness_heading=with_unit("Stiffness", labels.unit(FORCE / POSITION)),
        origin=origin,
        script=script,
    )


def render_card(fit: Fit) -> str:
    """The head of the page, for a notebook: no scripts, and no styles that reach outside it."""
    return render("page.card.jinja", fit)


def _if_it_swings(charts: Callable[..., list[Chart]], fit: Fit) -> list[Chart]:
    try:
        return charts(fit.model, facts.labels_of(fit))
    except InputError:
        return []


def _runs(seen: list[Trace], labels: Labels) -> list[dict[str, Any]]:
    worst_first = sorted(range(len(seen)), key=lambda index: -seen[index].replay.nrmse)
    drawn = {index: seen[index] for index in sorted(worst_first[:MOST_RUNS])}
    most = min(SIGNAL_POINTS, POINTS_OF_ALL_RUNS // max(len(drawn), 1))
    return [
        {
            **trace._asdict(),
            "unit": labels.unit(DIMENSIONS[trace.record.measured]),
            "figure": web.figure(
                [*drive_charts(trace.record, labels, most // 4), *run_charts(trace, labels, most)]
            ),
            "thinned": len(trace.record) > most,
            "open": len(drawn) <= 3 or index == worst_first[0],
        }
        for index, trace in drawn.items()
    ]


def _bars(scores: list[float]) -> list[float]:
    """Lengths from 0 to 1 on a logarithmic scale, since scores differ by orders of magnitude."""
    logs = [math.log10(min(max(score, 1e-16), 10.0)) for score in scores]
    start = min(logs, default=0.0) - 0.5
    return [(each - start) / (max(*logs, 0.0) - start) for each in logs]
