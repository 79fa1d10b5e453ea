"""From a file or a DataFrame to Records."""

import logging
import shlex
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
import pandas as pd

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.files import PathLike
from ccpipe.records.agreement import conversions, in_units
from ccpipe.records.cells import Notation
from ccpipe.records.evidence import likely_drives
from ccpipe.records.formats import read_table
from ccpipe.records.formats.frame import read_frame
from ccpipe.records.joining import joined
from ccpipe.records.names import Role, split_bracketed_unit, split_unit
from ccpipe.records.options import ColumnKey, ColumnKeys, Options, RunChoice
from ccpipe.records.record import CONDITION, INPUT, Record
from ccpipe.records.roles import BASE_ROLES, MOTION_ROLES, OPTIONAL, ColumnError
from ccpipe.records.runs import Stretch, find_runs, pick
from ccpipe.records.samples import signals_of
from ccpipe.records.sensors import in_step, one_at_a_time, side_by_side
from ccpipe.records.spectrum import bridged
from ccpipe.records.sweep_columns import is_sweep
from ccpipe.records.table import Table
from ccpipe.records.units import fold

logger = logging.getLogger(__name__)

One = TypeVar("One")
Paths = PathLike | Sequence[PathLike]
MOST_JOINED = 24

CHANNEL_OF: dict[Role, str] = {
    "time": "t",
    "position": "x",
    "velocity": "v",
    "acceleration": "a",
    "force": "force",
    "base": "base",
    "base_acceleration": "base_acceleration",
}


def read(
    path: Paths,
    *,
    time: ColumnKey | None = None,
    rate: float | None = None,
    position: ColumnKeys | None = None,
    force: ColumnKeys | None = None,
    velocity: ColumnKeys | None = None,
    acceleration: ColumnKeys | None = None,
    base: ColumnKey | None = None,
    base_acceleration: ColumnKey | None = None,
    run: RunChoice | None = None,
    degrees: bool = False,
    time_scale: float | None = None,
    position_scale: float | None = None,
    force_scale: float | None = None,
    window: tuple[float, float] | None = None,
    decimal: str | None = None,
    conditions: Mapping[str, Any] | None = None,
    inputs: Mapping[str, ColumnKey] | None = None,
) -> Record:
    """Read a record from a file, or from a list of files that each hold some of its channels.

    A column is a name (case and unit suffix ignored) or a number from 1. One that is not given is
    recognised by its name or its samples where that is safe; `force="none"` leaves the force out.
    `base` or `base_acceleration` is the motion of a base; `base="none"` leaves it out. With
    `rate`, time starts at 0. `run` picks one of several runs, by its number from 1. A list of
    columns gives several sensors, or several forces.

    Values keep the file's units, unless a scale multiplies them or `degrees` turns them to radians.
    `window` then keeps the samples from one time to another. `decimal` is "point" or "comma", for
    a file whose numbers could be read in both ways.

    `conditions` maps each one's name to its value, or to the name of a column that logs it.
    `inputs` maps the name of each further input to its column. Beside those, a file need hold no
    force.
    """
    options = Options(
        time=time,
        rate=rate,
        position=position,
        force=force,
        velocity=velocity,
        acceleration=acceleration,
        base=base,
        base_acceleration=base_acceleration,
        run=run,
        degrees=degrees,
        time_scale=time_scale,
        position_scale=position_scale,
        force_scale=force_scale,
        window=window,
        decimal=decimal,
        conditions=conditions,
        inputs=inputs,
    )
    table = open_table(path, options)
    return _only(records_in(table, options, _name(path)), table.source)


def read_runs(
    path: Paths, *, run: RunChoice | None = "all", name: str | None = None, **options: Any
) -> list[Record]:
    """Read all of a file's runs, or those in `run`. The other options are those of `read`."""
    chosen = Options(run=run, **options)
    return records_in(open_table(path, chosen), chosen, name or _name(path))


def read_files(paths: Sequence[PathLike], **options: Any) -> list[Record]:
    """Each file's runs. Files that lack a channel by themselves are one run, joined on time."""
    options = {"run": None} | options
    try:
        return [record for path in paths for record in read_runs(path, **options)]
    except ColumnError as error:
        if 1 < len(paths) <= MOST_JOINED and error.absent:
            with suppress(ColumnError):
                records = read_runs(paths, **options)
                logger.info(f"{records[0].name}: joined on time, as channels of one run.")
                return records
        raise


def from_dataframe(frame: pd.DataFrame, *, name: str = "DataFrame", **options: Any) -> Record:
    """Make a record of a DataFrame's columns and index. The options are those of `read`."""
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"from_dataframe takes a pandas DataFrame, not {type(frame).__name__}.")
    chosen = Options(**options)
    table = read_frame(frame, name, "DataFrame", notation=Notation.named(chosen.decimal))
    return _only(records_in(table, chosen, name), name)


def read_inputs(
    path: PathLike, units: Mapping[str, str], **options: Any
) -> tuple[Array, dict[str, Array]]:
    """Read times, and a force or a base, in these units and less any blanks, with no response."""
    chosen = Options(**options)
    if chosen.inputs:
        return _named_inputs(path, units, chosen, options)
    if forces := chosen.listed.get("force"):
        times, inputs = zip(
            *(read_inputs(path, units, **options | {"force": k}) for k in forces), strict=True
        )
        t = reduce(np.intersect1d, times)
        shared = [
            {k: v[np.isin(own, t)] for k, v in u.items()}
            for own, u in zip(times, inputs, strict=True)
        ]
        return t, shared[0] | {"force": np.column_stack([each["force"] for each in shared])}
    table = open_table(path, chosen)
    runs = pick(find_runs(table, chosen, ("time", "force", *BASE_ROLES)), chosen, table.source)
    signals = signals_of(_only(list(runs.values()), table.source), chosen)
    stated = {CHANNEL_OF[role]: signal.unit for role, signal in signals.items() if signal.unit}
    factors = conversions(table.source, stated, units)
    found = {
        CHANNEL_OF[role]: signal.values * factors.get(CHANNEL_OF[role], (1, ""))[0]
        for role, signal in signals.items()
    }
    t = found.pop("t")
    known = ~np.isnan(np.sum(list(found.values()), axis=0))
    return t[known], {channel: values[known] for channel, values in found.items()}


def _named_inputs(
    path: PathLike, units: Mapping[str, str], chosen: Options, options: Mapping[str, Any]
) -> tuple[Array, dict[str, Array]]:
    """The same with further inputs, beside which a file need hold no force."""
    first = next(iter((chosen.inputs or {}).values()))
    record = in_units(
        read(
            path,
            **{
                **options,
                "position": first,
                "degrees": False,
                "position_scale": None,
            },
        ),
        {k: v for k, v in units.items() if k != "x"},
    )
    record = record[np.asarray(~np.isnan(np.column_stack([*record.drives.values()])).any(axis=1))]
    return record.t, record.drives


def open_table(path: Paths, options: Options) -> Table:
    tables = [read_table(each, Notation.named(options.decimal)) for each in _listed(path)]
    return tables[0] if len(tables) == 1 else joined(tables, options)


def _listed(path: Paths) -> Sequence[PathLike]:
    return path if isinstance(path, list | tuple) else [cast(PathLike, path)]


def _name(path: Paths) -> str:
    return " + ".join(Path(each).name for each in _listed(path))


def _record(table: Table, run: Stretch, options: Options, name: str) -> Record:
    signals = {CHANNEL_OF[role]: signal for role, signal in signals_of(run, options).items()}
    channels: dict[str, Any] = {channel: signal.values for channel, signal in signals.items()}
    units = {channel: signal.unit for channel, signal in signals.items() if signal.unit}
    columns = {CHANNEL_OF[role]: run.roles[role].name for role in CHANNEL_OF if role in run.roles}
    return Record(
        **channels,
        name=name,
        units=units,
        columns=columns,
        notes=(*run.notes, *_likely_drives(table, run, options)),
    )


def _likely_drives(table: Table, run: Stretch, options: Options) -> Iterator[tuple[str, str]]:
    """A note on each unused column that moves with a record which has no drive."""
    motion = next(run.roles[role] for role in MOTION_ROLES if role in run.roles)
    if options.force is None and run.roles.keys().isdisjoint(OPTIONAL):
        unused = (c for c in table.columns if c.run == motion.run and c not in run.roles.values())
        for column in likely_drives(motion, unused, run.rows):
            text = f"it was taken for a free decay, but the column {column.name!r} moves with it. "
            text += f"If that drives the rig, give --force {shlex.quote(column.name)}."
            yield "unused_column", text


def records_in(table: Table, options: Options, name: str) -> list[Record]:
    if not options.names_columns and is_sweep(table):
        raise InputError(
            f"{table.source}: it holds a sweep over frequency, and no record in time. Read it with "
            "ccpipe.read_sweep, or in a config give sweep: true. If it is not, name its columns."
        )
    if options.inputs:
        return _with_inputs(table, options, name)
    if options.conditions:
        return _under_conditions(table, options, name)
    if options.listed:
        read = [records_in(table, each, name) for each in one_at_a_time(options)]
        return [side_by_side(run, options) for run in in_step(read, table.source)]
    runs = find_runs(table, options)
    return [
        _record(table, run, options, f"{name}, run {number}" if len(runs) > 1 else name)
        for number, run in pick(runs, options, table.source).items()
    ]


def _logs(table: Table, options: Options, column: ColumnKey, name: str) -> list[Record]:
    """A column of each run, read as a position would be, but never converted."""
    clock = {
        key: getattr(options, key)
        for key in ("time", "rate", "run", "time_scale", "window", "decimal")
    }
    return records_in(table, Options(**clock, position=column, force="none", base="none"), name)


def _beside_inputs(table: Table, options: Options, name: str, taken: set[str]) -> list[Record]:
    """With a force only if one is given, or if a column that is no input is plainly that."""
    plain = replace(options, inputs=None)
    if not options.force:
        with suppress(InputError):
            if (found := records_in(table, plain, name))[0].columns.get("force") not in taken:
                return found
    return records_in(table, replace(plain, force=options.force or "none"), name)


def _with_inputs(table: Table, options: Options, name: str) -> list[Record]:
    logs = {}
    for key, column in (options.inputs or {}).items():
        try:
            logs[key] = _logs(table, options, column, name)
        except InputError as error:
            text = str(error).replace("--position ", f"--input {key}=")
            raise InputError(text.replace("--position", "--input")) from None
    records = _beside_inputs(table, options, name, {own[0].columns["x"] for own in logs.values()})
    for key, own in logs.items():
        channel, pairs = INPUT + key, in_step([records, own], table.source)
        records = [
            replace(
                record,
                inputs={**record.inputs, key: np.interp(record.t, log.t, log.signal)},
                units={**record.units, **({channel: log.units["x"]} if "x" in log.units else {})},
                columns={**record.columns, channel: log.columns["x"]},
            )
            for record, log in pairs
        ]
    return records


def _under_conditions(table: Table, options: Options, name: str) -> list[Record]:
    records = records_in(table, replace(options, conditions=None), name)
    for heading, given in (options.conditions or {}).items():
        condition, unit = split_bracketed_unit(heading)
        values = [given] * len(records)
        if isinstance(given, str) and _is_time_column(given, records[0]):
            values, unit = [each.t for each in records], records[0].units.get("t", "")
        elif isinstance(given, str):
            logs = _logs(table, options, given, name)
            pairs = in_step([records, logs], table.source)
            values = [np.interp(r.t, log.t, bridged(log.signal)) for r, log in pairs]
            logged = logs[0].units.get("x", "")
            unit, key = unit or logged, CONDITION + condition
            factor, _ = conversions(name, {key: logged}, {key: unit}).get(key, (1.0, ""))
            values = [each * factor for each in values]
        units = {CONDITION + condition: unit} if unit else {}
        records = [
            replace(r, conditions={**r.conditions, condition: value}, units={**r.units, **units})
            for r, value in zip(records, values, strict=True)
        ]
    return records


def _is_time_column(name: str, record: Record) -> bool:
    return fold(split_unit(name)[0]) == fold(split_unit(record.columns.get("t", ""))[0])


def _only(runs: list[One], source: str) -> One:
    if len(runs) > 1:
        raise InputError(
            f"{source}: {len(runs)} runs are picked, but one is needed here. Give --run one "
            "number. Several are for `ccpipe identify` and `ccpipe.read_runs`."
        )
    return runs[0]
