"""Models side by side: a table with a row for each, and a page with their curves overlaid."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np

from ccpipe.analysis.backbone import backbone
from ccpipe.analysis.mode_errors import own_mode_with_errors
from ccpipe.analysis.modes import natural_frequency
from ccpipe.arrays import rms
from ccpipe.errors import InputError
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.model.notation import hidden_of
from ccpipe.model.numbers import number_name
from ccpipe.model.terms import Term
from ccpipe.report import web
from ccpipe.report.chart import Chart, Layer, Line, Ribbon, view_of
from ccpipe.report.curve_charts import CURVE_POINTS, argument_label
from ccpipe.report.facts import labels_of
from ccpipe.report.labels import with_unit
from ccpipe.report.origin import Origin
from ccpipe.report.templates import render
from ccpipe.report.text import measurement, number

Row = dict[str, Any]
COLOURS = ("#1663b5", "#c2410c", "#2e7d32", "#7b3fa0", "#b8860b", "#46525f")
ERROR = "_error"
NOTE = (
    "A lower score is better. behind is a fit's score less the best on the same samples, and is "
    "blank if no other fit used those. Changes and differences are from the first fit. A curve's "
    "difference is an RMS over the range that both cover, as a share of the first curve's."
)


def rows_of(models: Mapping[str, Model]) -> list[Row]:
    first, *_ = models.values()
    rows = [
        {"name": name, **_standing(model, [*models.values()]), **_account(model, first)}
        | _differences(model, first)
        | _numbers(model)
        for name, model in models.items()
    ]
    names = dict.fromkeys(name for row in rows for name in row)
    return [{name: row.get(name) for name in names} for row in rows]


def _standing(model: Model, every: list[Model]) -> Row:
    if not (own := model.standing):
        return dict.fromkeys(("verdict", "score", "behind", "nrmse", "raw_nrmse"))
    alike = (
        each.standing for each in every if each.standing and each.standing.samples == own.samples
    )
    scores = [each.score for each in alike if each.score is not None]
    behind = own.score - min(scores) if own.score is not None and len(scores) > 1 else None
    found = {"verdict": own.verdict, "score": own.score, "behind": behind}
    return found | {"nrmse": own.nrmse, "raw_nrmse": own.raw_nrmse}


def _laws(model: Model) -> list[str]:
    placed = not model.is_one_mass
    return [f"{e.law} in {e.curve}" if placed and e.curve else e.law for e in model.elements]


def _instruments(model: Model) -> tuple[str, ...] | None:
    return model.standing.instruments if model.standing else None


def _account(model: Model, first: Model) -> Row:
    own, other = Counter(_laws(model)), Counter(_laws(first))
    instruments, of_first = _instruments(model), _instruments(first)
    if instruments is not None and of_first is not None:
        own, other = own + Counter(instruments), other + Counter(of_first)
    changes = [*(f"with {name}" for name in own - other), *(f"no {name}" for name in other - own)]
    mode = own_mode_with_errors(model)
    return {
        "method": model.method,
        "laws": ", ".join(_laws(model)),
        "instruments": None if instruments is None else ", ".join(instruments),
        "changes": ", ".join(changes),
        "natural_frequency": natural_frequency(model),
        f"natural_frequency{ERROR}": mode and mode.frequency_error,
        "damping_ratio": mode and mode.damping_ratio,
        f"damping_ratio{ERROR}": mode and mode.damping_ratio_error,
    }


def _differences(model: Model, first: Model) -> Row:
    found = {}
    for term in (each for each in first.terms if each in model.terms):
        lows, highs = zip(model.training_range(term), first.training_range(term), strict=True)
        z = Range(max(lows), min(highs)).grid(CURVE_POINTS)
        if z[0] < z[-1] and (size := rms(first.curve(term)(z))):
            found[f"{term.curve}_difference"] = (
                rms(model.curve(term)(z) - first.curve(term)(z)) / size
            )
    return found


def _numbers(model: Model) -> Row:
    def each_number() -> Iterator[tuple[str, float, float | None]]:
        yield from ((n, value, model.errors.get(n)) for n, value in model.parameters.items())
        for curve, law in ((name, each.law) for name, each in model.curves.items() if each.law):
            for name, value in law.parameters.items():
                yield number_name(model, curve, name), value, law.errors.get(name)
        for each in hidden_of(model):
            yield from ((n, value, each.errors.get(n)) for n, value in each.parameters.items())

    found: Row = {}
    for name, value, error in each_number():
        name += " (number)" * (name in ("name", "score", "behind", "method", "laws", "changes"))
        found |= {name: float(value), name + ERROR: error}
    return found


def as_text(rows: list[Row]) -> dict[str, list[str]]:
    """For each quantity that some fit has, its text in each. A number is rounded to its error."""

    def text(row: Row, name: str) -> str:
        if (value := row[name]) is None or isinstance(value, str):
            return value or ""
        if name in ("score", "behind"):
            return f"{value:.1f}"
        error = row.get(name + ERROR)
        return " ± ".join(measurement(value, error)) if error else number(value, 4)

    names = (n for n in rows[0] if not (n.endswith(ERROR) and n.removesuffix(ERROR) in rows[0]))
    return {name: own for name in names if any(own := [text(row, name) for row in rows])}


def render_comparison(models: Mapping[str, Model], origin: Origin) -> str:
    terms = dict.fromkeys(term for model in models.values() for term in model.terms)
    return render(
        "comparison.html.jinja",
        None,
        names=list(models),
        table=as_text(rows_of(models)),
        note=NOTE,
        curves=[web.figure([_overlaid(models, term)]) for term in terms],
        backbones=[web.figure([each]) for each in _backbones(models)],
        origin=origin,
        script=None,
    )


def _coloured(models: Mapping[str, Model]) -> Iterator[tuple[str, str, Model]]:
    return zip(models, cycle(COLOURS), models.values(), strict=False)


def _overlaid(models: Mapping[str, Model], term: Term) -> Chart:
    holders = [each for each in _coloured(models) if term in each[2].terms]
    bands, lines = list[Layer](), list[Line]()
    for name, colour, model in holders:
        curve, z = model.curve(term), model.training_range(term).grid(CURVE_POINTS)
        lines.append(Line(name, colour, z, values := curve(z), dash="dashed" if lines else "solid"))
        if curve.band:
            half = np.fmin(np.nan_to_num(curve.band(z)), 100 * view_of(values).width)
            bands.append(Ribbon(name, colour, z, values - half, values + half))
    model, view = holders[0][2], view_of(np.concatenate([each.y for each in lines]))
    labels = labels_of(model)
    return Chart(
        argument_label(model, term, labels), labels.curve(term), [*bands, *lines], None, view
    )


def _backbones(models: Mapping[str, Model]) -> list[Chart]:
    """Two laws whose curves differ may yet swing alike, and that is what the records show."""
    frequencies, ratios = list[Line](), list[Line]()
    for name, colour, model in _coloured(models):
        try:
            free = backbone(model)
        except InputError:
            continue
        x = np.where(free.inside, free.amplitude, np.nan)
        for lines, y in ((frequencies, free.frequency), (ratios, free.damping_ratio)):
            lines.append(Line(name, colour, x, y, dash="dashed" if lines else "solid"))
    shown = [
        [y for line in own for y in line.y[np.isfinite(line.x)]] for own in (frequencies, ratios)
    ]
    if not np.isfinite(shown[0]).any():
        return []
    labels = labels_of(next(iter(models.values())))
    amplitude = with_unit("amplitude", labels.units.get("x", ""))
    frequency = with_unit("frequency", labels.frequency_unit)
    # Dry friction's ratio has no bound in small swings.
    most = float(np.nanquantile(shown[1], 0.9))
    return [
        Chart(amplitude, frequency, frequencies, None, view_of(np.array(shown[0]), 0.02)),
        Chart(amplitude, "damping ratio", ratios, None, view_of(np.array([0, 1.3 * most]))),
    ]
