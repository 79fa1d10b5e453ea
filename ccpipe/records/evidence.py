"""What the samples say of a column's role, where its name says nothing."""

import re
from collections.abc import Iterable
from itertools import islice

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.records import units
from ccpipe.records.names import Role, is_usual, mentions
from ccpipe.records.table import Column

_LOOKED_AT = 200_000
_MOST_UNUSED = 12
RELATED, SAME = 0.3, 0.98
"""How much of a column's variance a motion explains, if it is related or if it is the same."""
_AXIS = re.compile(r"(?<![a-z])[xyz](?![a-z])|[xyz]$")
DOMINANT = 3.0
"""An axis swings, and the others do not, if its spread is so many times theirs."""


def likely_times(columns: Iterable[Column]) -> list[Column]:
    """Those that rise in nearly even steps. A count of the rows tells no time."""
    return [
        column
        for column, values in _varying(columns).items()
        if _is_ramp(values) and not _is_counter(values) and not _is_something_else(column)
        if units.base(column.unit) in (None, "s")
    ]


def likely_motions(columns: Iterable[Column]) -> list[Column]:
    """Those that go up and down, and are no force. Of three axes, the one that swings."""
    moving = {
        column: values
        for column, values in _varying(columns).items()
        if not _is_ramp(values) and not column.is_clock and not _is_something_else(column)
    }
    spread = {column: float(np.std(values)) for column, values in moving.items()}
    axes = [column for column in moving if _AXIS.search(units.fold(column.stem))]
    alike = len({(_AXIS.sub("", units.fold(each.stem)), each.unit) for each in axes}) == 1
    totals = [c for c in moving if re.search(r"abs|total|magnitude|betrag", units.fold(c.stem))]
    if len(axes) > 1 and alike and len(axes) + len(totals) == len(moving):
        widest = max(spread[each] for each in axes)
        return sorted((c for c in axes if DOMINANT * spread[c] > widest), key=lambda c: -spread[c])
    return list(moving)


def likely_drives(motion: Column, unused: Iterable[Column], rows: slice) -> list[Column]:
    """Those that move with a motion, and are neither a copy of it nor its rate."""
    first = slice(rows.start, min(rows.stop or _LOOKED_AT, (rows.start or 0) + _LOOKED_AT))
    x, found = motion.part(first).numbers(), []
    for column in likely_motions(islice(unused, _MOST_UNUSED)) if x.size > 2 else ():
        if (u := column.part(first).numbers()).size == x.size:
            table = np.clip(
                np.column_stack([u, x, np.gradient(np.clip(x, -1e100, 1e100))]), -1e100, 1e100
            )
            table = table[~np.isnan(table).any(axis=1)]
            if len(table) > 2 and np.ptp(table, axis=0).all():
                shared = np.sum(np.corrcoef(table.T)[0, 1:] ** 2)
                found += [column] * bool(RELATED < shared < SAME)
    return found


def motion_of(column: Column) -> Role:
    """By its unit, or else by its name. A bare voltage is taken for a position."""
    roles: tuple[Role, ...] = ("position", "velocity", "acceleration")
    if power := units.motion_order(column.unit):
        return roles[power]
    if re.search(r"gyro", units.fold(column.stem)):
        return "velocity"
    if re.match(r"acc", units.fold(column.stem)):
        return "acceleration"
    return next((role for role in roles if mentions(column.stem, column.unit, role)), "position")


def _is_something_else(column: Column) -> bool:
    stem, unit = column.stem, column.unit
    is_force = is_usual(stem, unit, "force") or mentions(stem, unit, "force")
    is_base = is_usual(stem, unit, "base") or is_usual(stem, unit, "base_acceleration")
    return is_force or is_base or units.base(unit) in ("N", "N·m", "K", "°C", "°F")


def _varying(columns: Iterable[Column]) -> dict[Column, Array]:
    found = {}
    for column in columns:
        try:
            values = column.part(slice(_LOOKED_AT)).numbers()
        except InputError:
            continue
        values = np.clip(values[~np.isnan(values)], -1e100, 1e100)  # Their squares must be finite.
        if values.size > 2 and np.ptp(values):
            found[column] = values
    return found


def _is_ramp(values: Array) -> bool:
    steps = np.diff(values)
    usual = np.median(steps)
    return bool(usual > 0 and np.mean(steps > 0) > 0.95 and np.mean(steps < 3 * usual) > 0.9)


def _is_counter(values: Array) -> bool:
    return bool(np.median(np.diff(values)) == 1 and not np.any(values % 1))
