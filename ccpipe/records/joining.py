"""Columns that were sampled at different times, or saved in different files, on one time base."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.records.agreement import conversions
from ccpipe.records.options import Options
from ccpipe.records.roles import Choice, Roles
from ccpipe.records.table import Column, Table


def on_one_clock(roles: Roles) -> Roles:
    """Each column at the times of the time column. Where it has not begun, it is blank."""
    time = roles.get("time")
    return {
        role: _resampled(column, column.clock, time)
        if time and column.clock and not _agree(column.clock, time)
        else column
        for role, column in roles.items()
    }


def joined(tables: Sequence[Table], options: Options) -> Table:
    """One table of the files that each hold some channels of one run."""
    columns: list[Column] = []
    for table in tables:
        own, time = list(table.columns), None
        if options.rate is None and not any(each.clock for each in own):
            time = Choice(table.source, dict(enumerate(own, 1))).assign(options, ("time",))["time"]
        for column in own:
            aliases = (*column.aliases, f"{Path(table.source).stem}/{column.stem}")
            if column is not time:
                columns.append(replace(column, aliases=aliases, clock=column.clock or time))
            elif table is tables[0]:
                columns.append(column)
    return Table(" and ".join(table.source for table in tables), "several files", columns)


def _agree(one: Column, other: Column) -> bool:
    return one.unit == other.unit and one.cells.equals(other.cells)


def _resampled(column: Column, clock: Column, time: Column) -> Column:
    own, wanted, values = clock.times(), time.times(), column.numbers()
    if clock.is_clock and time.is_clock:  # Each counts from its own first stamp.
        firsts = [each.cells.dropna().iloc[:1] for each in (time, clock)]
        own = own + np.diff(replace(clock, cells=pd.concat(firsts)).times())
    elif not (clock.is_clock or time.is_clock):
        found = conversions(column.origin.place, {"t": clock.unit}, {"t": time.unit})
        own = own * found.get("t", (1.0, ""))[0]
    timed = ~np.isnan(own)
    own, values = own[timed], values[timed]
    if (np.diff(own) <= 0).any() or np.isfinite(values).sum() < 2:
        raise InputError(
            f"{column.origin.place}: column {column.name!r} has times of its own, which do not "
            "increase, so it cannot be joined to the others. Save one run at a time."
        )
    samples = _at(wanted, own, values)
    if np.isnan(samples).all():
        raise InputError(
            f"{column.origin.place}: column {column.name!r} runs from {own[0]:g} to {own[-1]:g}, "
            f"and the others from {np.nanmin(wanted):g} to {np.nanmax(wanted):g}. Pick columns "
            "that were recorded together."
        )
    return replace(column, cells=pd.Series(samples, index=time.cells.index))


def _at(wanted: Array, t: Array, values: Array) -> Array:
    """By a cubic spline, since straight lines would take some amplitude away."""
    from scipy.interpolate import CubicSpline

    known = ~np.isnan(values)
    slack = 1e-6 * np.median(np.diff(t))
    outside = (wanted < t[0] - slack) | (wanted > t[-1] + slack)
    blank = np.interp(wanted, t, ~known) > 1e-6
    return np.where(outside | blank, np.nan, CubicSpline(t[known], values[known])(wanted))
