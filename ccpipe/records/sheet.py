"""A run sheet: a row for each file, with its conditions, its role and any reading options."""

import logging
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ccpipe.errors import InputError
from ccpipe.files import is_same_file
from ccpipe.records.cells import Notation
from ccpipe.records.finding import conditions_in, doubt_in, files_at
from ccpipe.records.read import read_files
from ccpipe.records.record import Record
from ccpipe.records.roles import ColumnError
from ccpipe.records.runs import OnlyOneRun
from ccpipe.records.sheet_columns import NAME_KEYS, SheetColumns
from ccpipe.records.sheet_table import Line, SheetTable, read_sheet_table

logger = logging.getLogger(__name__)

MOST_ROWS = 20_000


@dataclass(frozen=True)
class Entry:
    path: Path
    name: str = ""
    validation: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)
    """Keywords of `ccpipe.read`, its conditions among them."""
    labels: Mapping[str, str] = field(default_factory=dict)
    error: str = ""
    """What is wrong with its row. That costs no other row."""
    run_is_serial: bool = False
    """Whether its `run` may only number the sheet's rows, and so mean nothing within the file."""
    set_by_sheet: tuple[str, ...] = ()
    """The reading options that its row gives."""

    def read(self) -> list[Record]:
        try:
            return read_files([self.path], name=self.name, **self.options)
        except OnlyOneRun as error:
            if self.run_is_serial:
                return read_files([self.path], name=self.name, **{**self.options, "run": None})
            raise self._blaming_the_sheet(error) from None
        except ColumnError as error:
            raise self._blaming_the_sheet(error) from None

    def _blaming_the_sheet(self, error: InputError) -> InputError:
        if not (given := [f"{key} ({self.options[key]})" for key in self.set_by_sheet]):
            return error
        return InputError(
            f"{error} The sheet's column {' and '.join(given)} says how to read this file. If it "
            "is meant as a condition or a label, give it another heading, or a unit."
        )


def entries_of(
    sheet: Path | None, paths: Sequence[Path], pattern: str | None, options: Mapping[str, Any]
) -> list[Entry]:
    """Each with a name of its own. A row's options take the place of those for all."""
    listed = [
        *(_read(sheet, Notation.named(options.get("decimal"))) if sheet else ()),
        *map(Entry, paths),
    ]
    found = [each for entry in listed for each in _expanded(entry, sheet)]
    if not 0 < len(found) <= MOST_ROWS:
        raise InputError(f"A campaign has 1 to {MOST_ROWS:,} runs, not {len(found):,}.")
    stems, seen, entries = Counter(each.path.stem for each in found), Counter[str](), []
    for entry in found:
        path, given = entry.path, options.get("conditions") or {}
        name = entry.name or "/".join([path.parent.name] * (stems[path.stem] > 1) + [path.stem])
        seen[name := name.removeprefix("/")] += 1
        try:
            given = {**given, **(conditions_in(path, pattern) if pattern else {})}
        except InputError as error:
            entry = replace(entry, error=entry.error or str(error))
        own = {
            **options,
            **entry.options,
            "conditions": given | entry.options.get("conditions", {}),
        }
        entries.append(
            replace(entry, name=name + f" ({seen[name]})" * (seen[name] > 1), options=own)
        )
    doubts = (doubt_in(each.path, pattern) for each in entries if pattern and not each.error)
    if doubt := next(filter(None, doubts), ""):
        logger.info(doubt)
    return entries


def _expanded(entry: Entry, sheet: Path | None) -> list[Entry]:
    try:
        paths = [entry.path] if entry.error else files_at(entry.path)
    except InputError as error:
        return [replace(entry, error=str(error))]
    paths = [path for path in paths if not is_same_file(path, sheet)]
    several = len(paths) > 1 and entry.name
    return [
        replace(entry, path=p, name=f"{entry.name}/{p.stem}" if several else entry.name)
        for p in paths
    ]


def _read(sheet: Path, decimal: Notation | None) -> Iterator[Entry]:
    table = read_sheet_table(sheet)
    if not 0 < len(table.rows) <= MOST_ROWS:
        raise InputError(
            f"{sheet}: {len(table.rows):,} rows below its header. It needs 1 to {MOST_ROWS:,}."
        )
    columns, files = SheetColumns(table, decimal), [_file_in(row, table) for row in table.rows]
    _tell_how_it_was_read(columns)
    names = [table.keys.index(key) for key in NAME_KEYS if key in table.keys]
    listings = Counter(files)
    for row, file in zip(table.rows, files, strict=True):
        name = next(filter(None, map(row.cell, names)), "" if file else f"row {row.number}")
        # Path.expanduser would raise on ~old.csv, for which there is no such user.
        path = sheet.parent / os.path.expanduser(os.path.expandvars(file))  # noqa: PTH111
        entry = Entry(path, name, labels={table.headings[n]: row.cell(n) for n in columns.labels})
        try:
            if not file or any(row.cells[len(table.headings) :]):
                raise InputError(
                    "it has more cells than headings." if file else "it names no file."
                )
            options = columns.reading_options(row)
            yield replace(
                entry,
                validation=columns.is_validation(row),
                options=options,
                run_is_serial="run" in options and listings[file] == 1,
                set_by_sheet=tuple(key for key in options if key != "conditions"),
            )
        except InputError as error:
            yield replace(entry, error=f"{sheet}, row {row.number}: {error}")


def _file_in(row: Line, table: SheetTable) -> str:
    return next(filter(None, map(row.cell, table.file_columns)), "").replace("\\", "/")


def _tell_how_it_was_read(columns: SheetColumns) -> None:
    table = columns.table
    if labels := [table.headings[n] for n in columns.labels]:
        conditions = ", ".join(map(columns.heading, columns.conditions)) or "none"
        logger.info(f"{table.path}: conditions: {conditions}. Labels only: {', '.join(labels)}.")
    if lines := [str(row.number) for row in table.passed_over]:
        logger.info(f"{table.path}: taken for a comment or a subtitle: row {', '.join(lines)}.")
