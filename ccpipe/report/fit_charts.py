"""Charts of a model's free runs beside the records that it was fitted to."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ccpipe.analysis.equilibrium import equilibria
from ccpipe.analysis.loops import Loops
from ccpipe.arrays import Array, columns_of
from ccpipe.assessment.validation import Validation, by_sensor, sensed
from ccpipe.assessment.verdict import Fit
from ccpipe.model.curve import Extent, Range
from ccpipe.model.expression import text_of
from ccpipe.model.memory import Memory
from ccpipe.model.model import Model
from ccpipe.model.notation import typeset
from ccpipe.model.system import across
from ccpipe.model.terms import BASE, Link
from ccpipe.preparation.base import base_of
from ccpipe.records.record import Record, channel_name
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
from ccpipe.report.dimensions import FORCE, POSITION
from ccpipe.report.facts import labels_of
from ccpipe.report.labels import SYMBOLS, Labels, with_unit

SIGNAL_POINTS = 6000
PATH_POINTS = 6000
SCATTER_POINTS = 1500
MOST_DRIVES = 2
"""So many fit above a run: a force, and the control input that goes with it."""
LOOPS = (0.15, 0.5, 1.0)
"""The amplitudes of the memory's own loops, as shares of the widest in the data."""


class Trace(NamedTuple):
    """One sensor's part of a record, and of its replay."""

    name: str
    record: Record
    replay: Validation
    held_out: list[Range]


def traces(fit: Fit, index: int) -> list[Trace]:
    record, replay, held_out = fit.records[index], fit.replays[index], fit.held_out[index]
    seen = list(by_sensor(fit.model, record, replay))
    if len(seen) == 1:
        return [Trace(record.name, seen[0][0], replay, held_out)]
    names = (own.columns.get(own.measured, own.measured) for own, _ in seen)
    return [
        Trace(f"{record.name}, {n}", *pair, held_out) for n, pair in zip(names, seen, strict=True)
    ]


def run_charts(trace: Trace, labels: Labels, most: int = SIGNAL_POINTS) -> list[Chart]:
    """A measured and a simulated signal, then their difference."""
    record, predicted = trace.record, trace.replay.predicted
    t, signal, residual = record.t, record.signal, record.signal - predicted
    held_out = [Stretch("held out", HELD_OUT, span) for span in trace.held_out]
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


def drive_charts(record: Record, labels: Labels, most: int = SIGNAL_POINTS) -> list[Chart]:
    """A chart of each of the record's inputs that varies, up to MOST_DRIVES."""
    return [
        Chart(
            labels.channel("t"),
            labels.channel(channel) if channel in SYMBOLS else channel_name(channel),
            [Line("drive", INK, *thinning.extremes(record.t, values, most), width=1)],
        )
        for channel, values in record.drives.items()
        if np.ptp(values)
    ][:MOST_DRIVES]


def trimmed_chart(fit: Fit, whole: Record, most: int = SIGNAL_POINTS) -> Chart:
    """A record as it was taken, with the stretches that were left out."""
    runs = (r for r in fit.records if whole.name in (r.name, r.name.rpartition(" (")[0]))
    ends = [whole.t[0], *(end for run in runs for end in Range.of(run.t)), whole.t[-1]]
    spans = [Range(*pair) for pair in zip(ends[::2], ends[1::2], strict=True) if pair[1] > pair[0]]
    layers: list[Layer] = [Stretch("left out", ERROR, span) for span in spans]
    layers.append(Line("measured", INK, *thinning.extremes(whole.t, whole.signal, most), width=1))
    labels = labels_of(fit)
    return Chart(labels.channel("t"), labels.channel(whole.measured), layers, Range.of(whole.t))


def phase_chart(fit: Fit) -> Chart:
    """Of several sensors, at the first."""
    model, samples = fit.model, fit.samples
    spans = Extent.of(samples.x, samples.v) if not model.is_one_mass else model.extents[BASE]
    size = spans.x.width, spans.v.width
    x, v = np.hstack([_ended(motion) for motion in _relative_runs(fit)])
    layers: list[Layer] = [
        # Pale, since the orbits of a long run merge into a patch.
        Line(
            "imposed" if model.drive == "imposed" else "simulated",
            SHADES[0],
            *thinning.path(x, v, size, PATH_POINTS),
            width=1,
        ),
        Dots("from the data", INK, *thinning.scatter(samples.x, samples.v, SCATTER_POINTS)),
    ]
    if (rests := np.array([each.x for each in equilibria(model)])).size:
        layers.append(Dots("equilibrium", ERROR, rests, np.zeros_like(rests), size=9))
    views = spans.x.widened(0.08), spans.v.widened(0.08)
    return Chart(_across(fit, "x"), _across(fit, "v"), layers, *views)


def loop_charts(fit: Fit) -> list[Chart]:
    """The elements' force against the position; then that of the memory alone, if there is any."""
    is_shown = fit.records and (fit.model.is_one_mass or fit.model.drive == "imposed")
    whole = [_force_chart(fit)] if is_shown else []
    return whole + list(_memory_charts(fit.model, labels_of(fit)))


def _force_label(labels: Labels) -> str:
    return with_unit("force per unit mass" if labels.per_unit_mass else "force", labels.unit(FORCE))


def _force_chart(fit: Fit) -> Chart:
    model, samples = fit.model, fit.samples
    span = model.x_range if model.is_one_mass else Range.of(samples.x)
    inertia = 0.0 if model.drive == "imposed" else model.mass
    x, force = np.hstack(
        [
            _ended(np.array([motion[0], replay.run.force - inertia * replay.run.a]))
            for motion, replay in zip(_relative_runs(fit), fit.replays, strict=True)
        ]
    )
    seen = samples.force - inertia * samples.a
    view = view_of(np.quantile(seen, [0.001, 0.999]), least=0)
    layers: list[Layer] = [
        Dots("from the data", DATA, *thinning.scatter(samples.x, seen, 3 * SCATTER_POINTS)),
        Line(
            "simulated",
            MODEL,
            *thinning.path(x, force, (span.width, view.width), PATH_POINTS),
            width=1,
        ),
    ]
    return Chart(_across(fit, "x"), _force_label(labels_of(fit)), layers, span.widened(0.05), view)


def _memory_charts(model: Model, labels: Labels) -> Iterator[Chart]:
    """One for each link with memory. What one mass has against the ground counts with the rest."""
    links: dict[Link, list[Memory]] = {}
    for each in model.memory:
        links.setdefault(BASE if model.is_one_mass else each.link, []).append(each)
    for link, memory in links.items():
        loops, (x, v) = Loops(memory, model.extents[link]), model.extents[link]
        lines = [
            Line(
                f"{share:.0%} of the range",
                shade,
                *loops.loop(share * x.width / 2, v.width / x.width),
            )
            for share, shade in zip(LOOPS, SHADES, strict=True)
        ]
        swing = "swing" if model.is_one_mass else typeset(text_of(across(model.dynamics, link, 0)))
        yield Chart(with_unit(swing, labels.unit(POSITION)), _force_label(labels), lines)


def _relative_runs(fit: Fit) -> Iterator[Array]:
    """Each replay's x and v, less the base's."""
    for record, replay in zip(fit.records, fit.replays, strict=True):
        base = base_of(sensed(fit.model, record)[0]).at(record.t)[:2] if record.has_base else 0.0
        yield np.array([columns_of(each)[:, 0] for each in (replay.run.x, replay.run.v)]) - base


def _ended(lines: Array) -> Array:
    return np.pad(lines, [(0, 0), (0, 1)], constant_values=np.nan)


def _across(fit: Fit, variable: str) -> str:
    return labels_of(fit).across(variable, fit.model.drive == "base")
