"""The comparison as Markdown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from .exchange import START_SAMPLES, Outcome
from .problems import NOISE_SEEDS, Problem

HEADER = """\
| Problem | Library | Method | Free-run RMSE | Curve RMSE | Fit (s) | Time ÷ auto | Settings |
|---|---|---|---|---|---|---|---|"""
LEGEND = f"""
**Bold** beats ccpipe's `auto`. A test's first {START_SAMPLES} samples set the start, and the rest
are scored. Silverbox's errors are in mV: multisine / arrow / arrow without extrapolation.
Bouc–Wen's are in µm: multisine / sweep. The pendulums' are shares of the training signal. Curve
errors are damping / restoring, over the training range. With noise, figures are medians of
{NOISE_SEEDS} draws, with settings picked on the first. Times are warm, on one thread, but JAX
compiles for each fit. A peer's settings are picked by a free run on the training record, and its
time leaves that search out; ccpipe's time is all of `identify`, and `auto` is told nothing."""


@dataclass(frozen=True)
class Row:
    library: str
    method: str
    note: str
    runs: Sequence[float] = ()
    curves: Sequence[float] = ()
    seconds: Sequence[float] = ()

    @classmethod
    def of(cls, problem: Problem, library: str, draws: Sequence[Outcome]) -> Self:
        method, settings = draws[0].method, draws[0].settings
        listed = ", ".join(f"{name} {value}" for name, value in settings.items())
        note = "; ".join(filter(None, [listed, draws[0].note]))
        if failed := [draw for draw in draws if draw.seconds is None]:
            return cls(library, method, failed[0].note)
        runs = [problem.run_errors(draw) for draw in draws]
        if len(draws) > 1 and (diverged := np.isinf(runs).any(axis=1).sum()):
            note += f"; {diverged} of {len(draws)} draws diverged"
        curves = [problem.curve_errors(draw) for draw in draws]
        seconds = [[draw.seconds or 0.0] for draw in draws]
        medians = (np.median(each, axis=0).tolist() for each in (runs, curves, seconds))
        return cls(library, method, note, *medians)


def cell(values: Sequence[float], to_beat: Sequence[float]) -> str:
    def shown(value: float, bar: float) -> str:
        if np.isinf(value):
            return "diverged"
        text = f"{value:.1e}" if value < 1e-3 else f"{value:.3g}"
        return f"**{text}**" if value < bar else text

    return " / ".join(map(shown, values, to_beat)) or "–"


def lines(problem: Problem, rows: list[Row]) -> Iterator[str]:
    """The first row is ccpipe's `auto`."""
    auto = rows[0]
    for row in rows:
        ratio = [seconds / auto.seconds[0] for seconds in row.seconds]
        errors = cell(row.runs, auto.runs), cell(row.curves, auto.curves)
        times = cell(row.seconds, auto.seconds), cell(ratio, [1])
        cells = [problem.title, row.library, row.method, *errors, *times, row.note]
        yield f"| {' | '.join(cells)} |"
