"""The report of a fit: one HTML file that needs nothing else."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ccpipe.analysis.equilibrium import equilibria
from ccpipe.assessment.verdict import Fit
from ccpipe.errors import InputError
from ccpipe.files import PathLike, write_text
from ccpipe.records.record import NAMES
from ccpipe.report import facts, web
from ccpipe.report.chart import Chart
from ccpipe.report.dimensions import DIMENSIONS, FORCE, POSITION
from ccpipe.report.findings import findings
from ccpipe.report.fit_charts import (
    SIGNAL_POINTS,
    drive_charts,
    loop_charts,
    phase_chart,
    run_charts,
    trimmed_chart,
)
from ccpipe.report.labels import with_unit
from ccpipe.report.model_charts import backbone_charts, curve_charts, response_charts
from ccpipe.report.origin import Origin, from_python
from ccpipe.report.residual_charts import residual_charts
from ccpipe.report.text import describe_curves, number
from ccpipe.version import __version__

MOST_RUNS = 24
"""Of more records than this, those that the model fits worst are drawn."""
POINTS_OF_ALL_RUNS = 2 * SIGNAL_POINTS


def write_report(fit: Fit, path: PathLike) -> None:
    """Write the page that `ccpipe identify` writes."""
    write_text(path, render_page(fit, from_python(fit)))


def render_page(fit: Fit, origin: Origin) -> str:
    model, labels = fit.model, facts.labels_of(fit)
    backbone = _if_it_swings(backbone_charts, fit)
    response = backbone and _if_it_swings(response_charts, fit)
    has_loops = model.memory or model.drive == "imposed"
    worst = max(range(len(fit.records)), key=lambda index: fit.replays[index].nrmse)
    return _render(
        "page.html.jinja",
        fit,
        curves=[web.figure([chart]) for chart in curve_charts(model, labels, fit.samples)],
        loops=[web.figure([chart]) for chart in loop_charts(fit)] if has_loops else [],
        runs=_runs(fit),
        trimmed={each.name: web.figure([trimmed_chart(fit, each)]) for each in fit.trimmed[:4]},
        worst=fit.records[worst],
        tests={
            name: [web.figure([c]) for c in own]
            for name, own in residual_charts(fit, worst).items()
        },
        roles={"t": "time"} | NAMES,
        phase=web.figure([phase_chart(fit)]),
        equilibria=equilibria(model),
        backbone=[web.figure([each]) for each in backbone],
        response=web.figure(response) if response else None,
        bars=_bars([candidate.nrmse for candidate in fit.candidates]),
        position_heading=with_unit("x", labels.unit(POSITION)),
        stiffness_heading=with_unit("Stiffness", labels.unit(FORCE / POSITION)),
        origin=origin,
        version=__version__,
        library=web.library(),
    )


def render_card(fit: Fit) -> str:
    """The head of the page, for a notebook: no scripts, and no styles that reach outside it."""
    return _render("page.card.jinja", fit)


def _render(template: str, fit: Fit, **context: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        facts=facts, findings=findings, number=number, descriptions=describe_curves
    )
    page = environment.get_template(template).render(fit=fit, **context)
    # A file's name can hold bytes that are not text in any encoding.
    return page.encode(errors="replace").decode()


def _if_it_swings(charts: Callable[..., list[Chart]], fit: Fit) -> list[Chart]:
    try:
        return charts(fit.model, facts.labels_of(fit))
    except InputError:
        return []


def _runs(fit: Fit) -> list[dict[str, Any]]:
    worst_first = sorted(range(len(fit.records)), key=lambda index: -fit.replays[index].nrmse)
    drawn = sorted(worst_first[:MOST_RUNS])
    most = min(SIGNAL_POINTS, POINTS_OF_ALL_RUNS // len(drawn))
    return [
        {
            "record": fit.records[index],
            "replay": fit.replays[index],
            "unit": facts.labels_of(fit).unit(DIMENSIONS[fit.records[index].measured]),
            "figure": web.figure(
                [*drive_charts(fit, index, most // 4), *run_charts(fit, index, most)]
            ),
            "thinned": len(fit.records[index]) > most,
            "open": len(drawn) <= 3 or index == worst_first[0],
        }
        for index in drawn
    ]


def _bars(scores: list[float]) -> list[float]:
    """Lengths from 0 to 1 on a logarithmic scale, since scores differ by orders of magnitude."""
    logs = [math.log10(min(max(score, 1e-16), 10.0)) for score in scores]
    start = min(logs, default=0.0) - 0.5
    return [(each - start) / (max(*logs, 0.0) - start) for each in logs]
