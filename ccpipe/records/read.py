"""From a file's columns to a Record."""

from pathlib import Path

import numpy as np

from ccpipe.arrays import Array, as_number, describe_stall, first_stall
from ccpipe.errors import InputError
from ccpipe.files import PathLike
from ccpipe.records.delimited import read_delimited
from ccpipe.records.record import Record
from ccpipe.records.table import Column, Table

# Velocity and acceleration are never guessed: a column "V" or "A" is as often volts or amperes.
USUAL_NAMES = {
    "time": ("t", "time"),
    "position": ("x", "position", "displacement", "angle"),
    "force": ("f", "force", "torque"),
}


def read(
    path: PathLike,
    *,
    time: Column | None = None,
    rate: float | None = None,
    position: Column | None = None,
    force: Column | None = None,
    velocity: Column | None = None,
    acceleration: Column | None = None,
    force_scale: float = 1.0,
    window: tuple[float, float] | None = None,
) -> Record:
    """Read a record. A column is a name (case and unit suffix ignored) or a number from 1.

    With `rate`, time starts at 0. `window` keeps the samples from one time to another.
    """
    table = read_delimited(path)
    columns = _assign(
        table,
        rate,
        needed="position",
        time=time,
        position=position,
        force=force,
        velocity=velocity,
        acceleration=acceleration,
    )
    t, signals = _signals(table, columns, rate, force_scale, window)
    return Record(
        t=t,
        x=signals["position"],
        force=signals.get("force"),
        v=signals.get("velocity"),
        a=signals.get("acceleration"),
        name=Path(path).name,
    )


def read_force(
    path: PathLike,
    *,
    time: Column | None = None,
    rate: float | None = None,
    force: Column | None = None,
    force_scale: float = 1.0,
    window: tuple[float, float] | None = None,
) -> tuple[Array, Array]:
    """Read times and a force from a file that need hold no response."""
    table = read_delimited(path)
    columns = _assign(table, rate, needed="force", time=time, force=force)
    t, signals = _signals(table, columns, rate, force_scale, window)
    return t, signals["force"]


def _assign(
    table: Table, rate: float | None, needed: str, **given: Column | None
) -> dict[str, int]:
    """The column of each role: the one given, or else one with a usual name."""
    if rate is not None and given.pop("time") is not None:
        raise InputError("Give --time or --rate, not both.")
    columns: dict[str, int] = {}
    for role, column in given.items():
        if column is not None:
            index = table.find(column, role)
            if index in columns.values():
                raise table.column_error(f"column {table.names[index]!r} is given twice", role)
            columns[role] = index
    for role, usual_names in USUAL_NAMES.items():
        if role in given and role not in columns:
            found = table.recognise(usual_names, role)
            if found is not None and found not in columns.values():
                columns[role] = found
            elif role in ("time", needed):
                raise table.column_error(f"no column is recognised as the {role}", role)
    return columns


def _signals(
    table: Table,
    columns: dict[str, int],
    rate: float | None,
    force_scale: float,
    window: tuple[float, float] | None,
) -> tuple[Array, dict[str, Array]]:
    signals = {role: table.numbers(index) for role, index in columns.items()}
    if "force" in signals:
        signals["force"] *= as_number("The force scale", force_scale)
    elif force_scale != 1:
        raise table.column_error("a force scale is given, but no force", "force")
    if rate is None:
        t = signals.pop("time")
    else:
        t = np.arange(len(table.lines)) / as_number("The rate", rate, positive=True)
    if (stall := first_stall(t)) is not None:
        raise InputError(
            f"{table.source}, line {table.lines[stall]}: {describe_stall(t, stall)}. If the file "
            "holds several runs, save each as its own file; if times are rounded, give --rate."
        )
    if t.size < 2:
        raise InputError(f"{table.source}: too few samples: there is only one.")
    kept = slice(None) if window is None else _within(t, window, table.source)
    return t[kept], {role: values[kept] for role, values in signals.items()}


def _within(t: Array, window: tuple[float, float], source: str) -> slice:
    try:
        start, end = map(float, window)
    except (TypeError, ValueError):
        raise InputError(f"A window is two times, a start and an end, not {window!r}.") from None
    kept = np.flatnonzero((t >= start) & (t <= end))
    if kept.size < 2:
        raise InputError(
            f"{source}: the window {start:g}:{end:g} holds {kept.size} samples. "
            f"Choose one within the record, which runs from {t[0]:g} to {t[-1]:g}."
        )
    return slice(kept[0], kept[-1] + 1)
