"""A run sheet: a row for each file, with its conditions, its role and any reading options."""

import csv
import io
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from ccpipe.errors import InputError
from ccpipe.files import read_bytes
from ccpipe.records.finding import conditions_in, files_at
from ccpipe.records.formats.encoding import detect_encoding, open_text
from ccpipe.records.formats.workbook import rows_of_first_sheet
from ccpipe.records.options import Options, window_of
from ccpipe.records.units import fold

MAX_BYTES, MOST_ROWS = 10 * 10**6, 20_000
COLUMN = "column:"
"""What starts the cell of a condition that a column of the record logs."""
_FILE, _NAME = ("file", "path", "filename", "file_name"), ("name", "run_name", "sample", "id")
_ROLES = {"": False, "train": False, "training": False, "test": True, "validation": True}
_OPTIONS = {each.name for each in fields(Options)} - {"conditions"}
_NUMBERS = ("rate", "time_scale", "position_scale", "force_scale")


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


def entries_of(
    sheet: Path | None, paths: Sequence[Path], pattern: str | None, options: Mapping[str, Any]
) -> list[Entry]:
    """Each with a name of its own. A row's options take the place of those for all."""
    listed = [*(_read(sheet) if sheet else ()), *map(Entry, paths)]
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
    return entries


def _expanded(entry: Entry, sheet: Path | None) -> list[Entry]:
    try:
        paths = [entry.path] if entry.error else files_at(entry.path)
    except InputError as error:
        return [replace(entry, error=str(error))]
    paths = [path for path in paths if not sheet or path.resolve() != sheet.resolve()]
    several = len(paths) > 1 and entry.name
    return [
        replace(entry, path=p, name=f"{entry.name}/{p.stem}" if several else entry.name)
        for p in paths
    ]


def _read(sheet: Path) -> Iterator[Entry]:
    header, *rows = _rows(sheet) or [[]]
    keys = [fold(heading).replace(" ", "_").replace("-", "_") for heading in header]
    if not {*keys} & {*_FILE}:
        raise InputError(
            f"{sheet}: no column is headed file. Its first row is: {', '.join(header)}."
        )
    if twice := [key for key, count in Counter(keys).items() if key and count > 1]:
        raise InputError(f"{sheet}: two columns are headed {twice[0]!r}. Rename one.")
    rows = [row + [""] * (len(header) - len(row)) for row in rows]
    # A column is a condition if it is mostly numbers, so that a slip in one cell costs one row.
    conditions = [
        n
        for n, key in enumerate(keys)
        if key not in ("", "role", *_FILE, *_NAME, *_OPTIONS)
        and 2 * sum(_is_condition(row[n]) for row in rows) > sum(bool(row[n]) for row in rows)
    ]
    for number, row in enumerate(rows, start=2):
        cells = {key: cell for key, cell in zip(keys, row, strict=False) if cell}
        file, name = (next(filter(None, map(cells.get, own)), "") for own in (_FILE, _NAME))
        path = sheet.parent / Path(os.path.expandvars(file.replace("\\", "/"))).expanduser()
        labels = {
            header[n]: row[n]
            for n, key in enumerate(keys)
            if n not in conditions and key not in ("", "role", *_FILE, *_NAME, *_OPTIONS)
        }
        entry = Entry(path, name or ("" if file else f"row {number}"), labels=labels)
        try:
            if not file or any(row[len(header) :]):
                raise InputError(
                    "it has more cells than headings." if file else "it names no file."
                )
            if (role := fold(cells.get("role", ""))) not in _ROLES:
                raise InputError(f"the role is training or validation, not {role!r}.")
            options = {key: _option(key, cell) for key, cell in cells.items() if key in _OPTIONS}
            options["conditions"] = {header[n]: _condition(header[n], row[n]) for n in conditions}
            yield replace(entry, validation=_ROLES[role], options=options)
        except InputError as error:
            yield replace(entry, error=f"{sheet}, row {number}: {error}")


def _rows(sheet: Path) -> list[list[str]]:
    content = read_bytes(sheet, MAX_BYTES)
    if content.startswith(b"PK\x03\x04"):
        rows = rows_of_first_sheet(content, str(sheet))
    else:
        lines = open_text(content, detect_encoding(content, str(sheet))).readlines()
        lines = [line for line in lines if line.strip() and not line.startswith(("#", "sep="))]
        delimiter = max("\t;,", key=lambda mark: "".join(lines[:1]).count(mark))
        try:
            rows = list(csv.reader(io.StringIO("".join(lines)), delimiter=delimiter))
        except csv.Error as error:
            raise InputError(f"{sheet}: it cannot be read as a table: {error}.") from None
    return [[cell.strip() for cell in row] for row in rows if any(map(str.strip, row))]


def _number(cell: str) -> float | None:
    try:
        return float(cell.replace(",", ".").replace("−", "-"))
    except ValueError:
        return None


def _is_condition(cell: str) -> bool:
    return _number(cell) is not None or cell.startswith(COLUMN)


def _condition(heading: str, cell: str) -> float | str | None:
    if not _is_condition(cell):
        raise InputError(f"{heading} is {cell!r}. Give a number, or {COLUMN}NAME.")
    return cell.removeprefix(COLUMN).strip() if cell.startswith(COLUMN) else _number(cell)


def _option(key: str, cell: str) -> Any:
    if key == "degrees":
        return fold(cell) not in ("0", "no", "false")
    if key == "window":
        return window_of(cell.replace(",", "."))
    return _number(cell) if key in _NUMBERS and _is_condition(cell) else cell
