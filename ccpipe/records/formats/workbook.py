"""Excel workbooks, xlsx and xls. Each sheet with samples is a run."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import accumulate, islice
from typing import Any

import numpy as np
import pandas as pd

from ccpipe.records import limits
from ccpipe.records.cells import Notation
from ccpipe.records.layout import HEAD_CELLS, HEAD_ROWS, NoSamples, find_layout, to_columns
from ccpipe.records.table import Column, Table

MAX_CELLS = 6_000_000
"""Fewer than other formats may hold, since each becomes a Python object on its way."""
_CHUNK = 2**22
_EPOCHS = {1900: datetime(1899, 12, 31), 1904: datetime(1904, 1, 1)}
"""Day 0 of each of Excel's two date systems."""
_FILLED_CELL = re.compile(rb""" r=["']([A-Z]{1,3})([0-9]{1,10})["'][^>/]*>""")


def read_workbook(content: bytes, source: str, notation: Notation | None) -> Table:
    sheets, failures, visible = {}, [], list(visible_sheets(content, source))
    for name, rows in visible:
        place = f"{source}, sheet {name!r}" if len(visible) > 1 else source
        try:
            sheets[name] = _columns(rows, place, notation)
        except NoSamples as failure:
            failures.append(failure)
    if failures and not sheets:
        raise failures[0]
    columns = [
        _on_sheet(column, name) if len(sheets) > 1 else column
        for name, sheet in sheets.items()
        for column in sheet
    ]
    return Table(source, "Excel workbook", columns)


def visible_sheets(
    content: bytes, source: str, fill_merged: bool = False
) -> Iterator[tuple[str, list[list[Any]]]]:
    """Each one's name and rows. `fill_merged` repeats a cell down the rows that it spans."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if is_zipped := content.startswith(b"PK"):
        _check_size(content, source)
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for sheet in book.sheets_metadata:
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible:
            grid = book.get_sheet_by_name(sheet.name)
            if not is_zipped:
                limits.check(source, "cells", grid.height * grid.width, MAX_CELLS)
            rows = grid.to_python(skip_empty_area=False)
            merged = grid.merged_cell_ranges if fill_merged else None
            for (top, column), (bottom, _) in merged or ():
                for row in rows[top + 1 : bottom + 1] if column < len(rows[0]) else ():
                    row[column] = rows[top][column]
            yield sheet.name, rows


def _columns(rows: list[list[Any]], place: str, notation: Notation | None) -> list[Column]:
    filled = (i for i, row in enumerate(rows) if any(map(cell_text, row)))
    width = len(rows[0]) if rows else 1
    first = list(islice(filled, min(HEAD_ROWS, HEAD_CELLS // width)))
    head = [[cell_text(cell) for cell in rows[i]] for i in first]
    layout = find_layout(head, [i + 1 for i in first], place, "row")
    first = first[len(layout.head) :]
    notation = notation or Notation.detect(
        cell.strip() for i in first for cell in rows[i] if isinstance(cell, str)
    )
    columns = zip(*rows[first[0] :], strict=True)
    body = pd.DataFrame({i: _cells(cells, notation) for i, cells in enumerate(columns)})
    body.index += first[0] + 1
    found = to_columns(body, layout, place, "row", notation)
    return [replace(each, origin=replace(each.origin, rounds_clocks=True)) for each in found]


def _cells(cells: tuple[Any, ...], notation: Notation) -> pd.Series:
    if all(type(cell) in (float, int) or cell == "" for cell in cells):
        return pd.Series([np.nan if cell == "" else cell for cell in cells], dtype=float)
    return pd.Series([cell_text(cell, notation.decimal) or None for cell in cells], dtype="string")


def cell_text(cell: Any, decimal: str = ".") -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0").replace(".", decimal)
    if isinstance(cell, date) and cell.year in _EPOCHS and cell.month == 1:
        # A clock time past midnight is a number over 1, which comes back as one of the first days.
        moment = cell if isinstance(cell, datetime) else datetime.combine(cell, time())
        cell = moment - _EPOCHS[cell.year]
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(cell).strip()


def _on_sheet(column: Column, sheet: str) -> Column:
    return replace(
        column,
        name=f"{sheet}!{column.name}",
        aliases=(column.name, *column.aliases),
        run=f"{sheet}!{column.run}",
    )


def _check_size(content: bytes, source: str) -> None:
    """A sheet is loaded as a full rectangle, so one far cell can cost gigabytes."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        limits.check_unpacked(source, sum(member.file_size for member in archive.infolist()))
        sheets = [name for name in archive.namelist() if re.search(r"worksheets/[^/]+$", name)]
        # Counting is many times quicker than finding each cell's place.
        counts = (chunk.count(b"</c>") for name in sheets for chunk in _chunks(archive, name))
        for count in accumulate(counts):
            limits.check(source, "cells or more", count, MAX_CELLS)
        shapes = [_extent(_chunks(archive, name)) for name in sheets]
    limits.check(source, "cells", sum(rows * columns for rows, columns in shapes), MAX_CELLS)
    limits.check_shapes(source, shapes)


def _chunks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    with archive.open(name) as member:
        while chunk := member.read(_CHUNK):
            yield chunk


def _extent(chunks: Iterator[bytes]) -> tuple[int, int]:
    """The last row and column that hold a cell."""
    rows, columns, tail = 0, 0, b""
    for chunk in chunks:
        if cells := _FILLED_CELL.findall(tail + chunk):
            rows = max(rows, *{int(number) for _, number in cells})
            columns = max(columns, *map(_column_number, {letters for letters, _ in cells}))
        tail = chunk[-100:]
    return rows, columns


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**i for i, letter in enumerate(reversed(letters)))
