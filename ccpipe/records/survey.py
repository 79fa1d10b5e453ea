"""What a file holds and how it would be read, told even where it cannot be read as a record."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.files import PathLike
from ccpipe.records.convert import Signals
from ccpipe.records.names import Role
from ccpipe.records.options import Options
from ccpipe.records.read import open_table
from ccpipe.records.roles import MOTION_ROLES, ColumnError
from ccpipe.records.runs import Stretch, choices, find_runs, pick
from ccpipe.records.samples import signals_of
from ccpipe.records.sensors import one_at_a_time
from ccpipe.records.spectrum import noise_level
from ccpipe.records.sweep_columns import is_complex, is_sweep
from ccpipe.records.sweep_file import sweep_in
from ccpipe.records.sweep_options import SweepOptions
from ccpipe.records.table import Column, Table

GAP = 1.75
"""A step that is this many times the usual one has lost a sample."""
_FEWEST_FOR_NOISE = 16


@dataclass(frozen=True)
class ColumnSurvey:
    number: int
    name: str
    unit: str
    role: str | None
    holds: str
    """Numbers, times, text or nothing."""
    samples: int = 0
    blanks: int = 0
    """Between its first sample and its last."""
    low: float | None = None
    high: float | None = None
    noise: float | None = None


@dataclass(frozen=True)
class RunSurvey:
    number: int
    samples: int
    start: float
    end: float
    rate: float
    """In samples per unit of time, gaps aside."""
    jitter: float
    """The spread of the steps over their mean, gaps aside."""
    gaps: int
    blanks: int
    noise: float | None
    """Of the signal that would be fitted."""
    units: dict[Role, str]


@dataclass(frozen=True)
class Survey:
    file: str
    format: str
    columns: list[ColumnSurvey]
    constants: dict[str, float]
    runs: list[RunSurvey]
    problems: list[str]
    """What stands between these options and a record."""


def survey(path: PathLike, **given: Any) -> Survey:
    """Describe a file under the options of `read`. One with no columns at all is refused."""
    options = Options(**given)
    table = open_table(path, options)
    if not options.names_columns and is_sweep(table):
        return _of_sweep(table)
    each = list(one_at_a_time(options)) if options.listed else [options]
    (runs, problems), *others = (_runs(table, own) for own in each)
    problems = list(dict.fromkeys([*problems, *(text for _, own in others for text in own)]))
    # Copies of a column, which the runs may hold, share its cells.
    roles = {
        id(column.cells): role
        for own in each
        for choice in choices(table, own)
        for role, column in choice.attempt(own)[0].items()
    }
    columns = [
        _column(number, column, roles.get(id(column.cells)))
        for number, column in enumerate(table.columns, 1)
    ]
    constants = {name: value for name, value in table.constants.items() if np.isfinite(value)}
    return Survey(table.source, table.format, columns, constants, runs, problems)


def _of_sweep(table: Table) -> Survey:
    roles, problems = {}, []
    try:
        roles = {name: role for role, name in sweep_in(table, SweepOptions(), "").columns.items()}
    except InputError as error:
        problems.append(str(error))
    columns = [_column(n, each, roles.get(each.name)) for n, each in enumerate(table.columns, 1)]
    return Survey(table.source, f"{table.format}, a sweep", columns, {}, [], problems)


def _runs(table: Table, options: Options) -> tuple[list[RunSurvey], list[str]]:
    problems = []
    found: dict[int, Stretch | ColumnError] = {}
    try:
        found = find_runs(table, options)
        picked = pick(found, options, table.source)
    except InputError as error:
        problems.append(str(error))
        if not found:
            # The times alone still tell the runs, the rate and the gaps.
            options = replace(options, force_scale=None)
            with suppress(InputError):
                found = find_runs(table, options, ("time",)) if options.rate is None else {}
        picked = {number: run for number, run in found.items() if isinstance(run, Stretch)}
    runs = []
    for number, run in picked.items():
        try:
            runs.append(_run(number, signals_of(run, options)))
        except InputError as error:
            problems.append(f"Run {number} of {error}" if len(found) > 1 else str(error))
    return runs, problems


def _run(number: int, signals: Signals) -> RunSurvey:
    t = signals["time"].values
    steps = np.diff(t)
    regular = steps[steps < GAP * np.median(steps)]
    motions = [signals[role].values for role in MOTION_ROLES if role in signals]
    return RunSurvey(
        number=number,
        samples=t.size,
        start=float(t[0]),
        end=float(t[-1]),
        rate=1 / float(regular.mean()),
        jitter=round(float(regular.std() / regular.mean()), 6),
        gaps=steps.size - regular.size,
        blanks=int(np.isnan([signal.values for signal in signals.values()]).any(axis=0).sum()),
        noise=_noise(motions[0]) if motions else None,
        units={role: signal.unit for role, signal in signals.items() if signal.unit},
    )


def _column(number: int, column: Column, role: str | None) -> ColumnSurvey:
    described = ColumnSurvey(number, column.name, column.unit, role, "nothing")
    if is_complex(column):
        return replace(described, holds="complex numbers", samples=len(column.cells))
    try:
        values = column.times()
    except InputError:
        return replace(described, holds="text", samples=int(column.cells.count()))
    known = np.flatnonzero(~np.isnan(values))
    if not known.size:
        return described
    values = values[known[0] : known[-1] + 1]
    return replace(
        described,
        holds="times" if column.is_clock else "numbers",
        unit="s" if column.is_clock else column.unit,
        samples=known.size,
        blanks=values.size - known.size,
        low=float(np.nanmin(values)),
        high=float(np.nanmax(values)),
        noise=None if role == "time" or column.is_clock else _noise(values),
    )


def _noise(signal: Array) -> float | None:
    if np.count_nonzero(~np.isnan(signal)) < _FEWEST_FOR_NOISE:
        return None
    scale = float(np.nanmax(np.abs(signal))) or 1.0
    return scale * noise_level(signal / scale)
