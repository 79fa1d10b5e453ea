"""The page of a campaign: its curves overlaid, its numbers against the conditions, and its runs."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ccpipe.arrays import Array
from ccpipe.campaign.assessment import CampaignFit
from ccpipe.model.conditioned import bare_at, covariance_at, in_order
from ccpipe.model.differences import NORMAL_QUANTILE
from ccpipe.model.model import Model
from ccpipe.model.terms import Term
from ccpipe.report import facts, web
from ccpipe.report.chart import (
    ERROR,
    HELD_OUT,
    INK,
    MODEL,
    Chart,
    Dots,
    Layer,
    Line,
    Ribbon,
    view_of,
)
from ccpipe.report.curve_charts import argument_label, curve_charts
from ccpipe.report.labels import Labels, with_unit
from ccpipe.report.origin import Origin
from ccpipe.report.templates import render
from ccpipe.report.text import number

LEVELS = ("#123f78", "#2f80cf", "#2a9d8f", "#d99a1c", "#c2410c")
"""From a condition's lowest value to its highest."""
TREND_POINTS, CURVE_POINTS = 41, 301


def render_campaign(
    fit: CampaignFit, origin: Origin, pages: Mapping[str, str] | None = None
) -> str:
    """`pages` has a link to each run's own page."""
    model, labels = fit.model, facts.labels_of(fit)
    if model.conditions:
        curves, trends = list(_overlays(model, labels)), list(_trend_charts(fit, model))
    else:
        curves, trends = curve_charts(model, labels, fit), []
    columns = list(
        dict.fromkeys(key for row in sorted(fit.runs, key=len, reverse=True) for key in row)
    )
    hidden = {"error", "disagrees", *(f"{name}_error" for name in columns)}
    return render(
        "campaign.html.jinja",
        fit,
        curves=[web.figure([chart]) for chart in curves],
        trends=[web.figure([chart]) for chart in trends],
        columns=[name for name in columns if name not in hidden],
        cell=_cell,
        pages=pages or {},
        origin=origin,
        script=None,
    )


def _cell(row: Mapping[str, Any], column: str) -> str:
    if not isinstance(value := row.get(column), float):
        return "" if value is None else str(value)
    return number(value, 2 if column.endswith("nrmse") else 4)


def _along(model: Model, condition: int, values: Array) -> Array:
    """A row a point, with any other condition in the middle of its range."""
    points = np.tile([each.span.middle for each in model.conditions], (values.size, 1))
    points[:, condition] = values
    return points


def _overlays(model: Model, labels: Labels) -> Iterator[Chart]:
    def chart(term: Term, condition: int) -> Chart:
        name, span, unit = model.conditions[condition]
        z, values = model.training_range(term).grid(CURVE_POINTS), span.grid(len(LEVELS))
        lines = [
            Line(
                f"{name} = {number(value, 4)} {unit}",
                colour,
                z,
                bare_at(model, point).curve(term)(z),
            )
            for value, colour, point in zip(
                values, LEVELS, _along(model, condition, values), strict=True
            )
        ]
        return Chart(argument_label(model, term, labels), labels.curve(term), lines)

    return (chart(term, n) for n in range(len(model.conditions)) for term in model.terms)


def _trend_charts(fit: CampaignFit, model: Model) -> Iterator[Chart]:
    placed, units = fit.joint.placed, {each.name: each.unit for each in facts.parameters(fit)}
    points = np.array([[v for _, v in in_order(model, each.segment.conditions)] for each in placed])
    kinds = np.array([2 if p.disagreement else int(p.member.validation) for p in placed])
    for c, (condition, span, unit) in enumerate(model.conditions):
        grid = span.grid(TREND_POINTS)
        along, moved = _along(model, c, grid), _along(model, c, points[:, c])
        spreads = NORMAL_QUANTILE * np.sqrt([np.diag(covariance_at(model, each)) for each in along])
        for n, (name, trend) in enumerate(model.trends.items()):
            line, errors = trend(along.T), np.array([p.measured.errors[n] for p in placed])
            # What the other conditions explain is taken out of each run.
            values = [p.measured.values[n] for p in placed] - trend(points.T) + trend(moved.T)
            low, high = line - spreads[:, n], line + spreads[:, n]
            bars = values[:, None] + np.outer(NORMAL_QUANTILE * errors, [-1, 1, np.nan])
            layers: list[Layer] = [
                Ribbon("95% band", MODEL, grid, low, high),
                Line(trend.forms.get(condition, "fixed"), MODEL, grid, line),
                Line("95% of one run", INK, np.repeat(points[:, c], 3), bars.ravel(), width=0.6),
            ]
            layers += [
                Dots(label, colour, points[kinds == k, c], values[kinds == k], size=6)
                for k, (label, colour) in enumerate(
                    [("run", INK), ("validation run", HELD_OUT), ("disagrees", ERROR)]
                )
                if k in kinds
            ]
            view = view_of(np.concatenate([low, high, values]), least=0.02)
            yield Chart(
                with_unit(condition, unit), with_unit(name, units.get(name, "")), layers, None, view
            )
