"""CSV and other text in columns."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import TextIO

import numpy as np
import pandas as pd

from ccpipe.errors import InputError
from ccpipe.records import limits
from ccpipe.records.cells import Notation, as_text, is_value
from ccpipe.records.formats.encoding import detect_encoding, open_text, without_padding
from ccpipe.records.formats.scope import find_time_base
from ccpipe.records.header import Row
from ccpipe.records.layout import HEAD_CELLS, HEAD_ROWS, Layout, find_layout, to_columns
from ccpipe.records.names import is_counter, is_usual, split_unit
from ccpipe.records.table import Column, Table

_HEAD_CHARACTERS = 2**20
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
# Between spaces, a unit stays with its name, and so does a comment's mark.
_SPACED_CELL = re.compile(
    r'"([^"]*)"|((?:^[#%]\s+)?[^\s(\[]\S*(?:\s+(?:\([^)]*\)|\[[^\]]*\]|/\s+\S+))?|\S+)'
)


def read_delimited(content: bytes, source: str, notation: Notation | None) -> Table:
    encoding = detect_encoding(content, source)
    content = without_padding(content, encoding, source)
    line_count = max(content.count(b"\n"), content.count(b"\r"))
    limits.check(source, "lines", line_count, limits.MAX_SAMPLES + HEAD_ROWS)
    head = _head(open_text(content, encoding), source)
    separator = _separator(head, notation)
    lines, rows = _first_rows(head, separator, source)
    width = max(map(len, rows), default=0)
    limits.check_shapes(source, [(min(line_count, limits.MAX_SAMPLES), width)])

    if scope := find_time_base(rows):
        rows[scope.row] = scope.names
        del rows[scope.row + 1], lines[scope.row + 1]
    layout = find_layout(rows, lines, source, "line")
    if separator == "\t" and _tabs_only_align(layout.names, rows[len(layout.head) :]):
        separator = " "
        lines, rows = _first_rows(head, separator, source)
        layout = find_layout(rows, lines, source, "line")
        width = max(map(len, rows))
    start = len(layout.head)
    limits.check(source, "samples", line_count + 1 - lines[start], limits.MAX_SAMPLES)
    if separator == " ":
        layout = _align_header(layout, rows[start], head, lines)
    elif layout.header is None:
        layout = _spaced_header(layout, rows[start])
    if separator == "," and layout.header is None and not notation:
        _check_commas_part_cells(rows[start:], lines[start], source)
    may_be_decimals = separator == "," and not notation
    layout = _with_unnamed_columns(layout, rows[start:], lines[start:], may_be_decimals, source)
    notation = notation or Notation.detect(
        (cell for row in rows[start:] for cell in row), semicolons=separator == ";"
    )
    body = _body(open_text(content, encoding), lines[start], width, separator, notation, source)
    columns = to_columns(body, layout, source, "line", notation)
    if separator == " ":
        _check_no_cell_is_missing([columns[i] for i in sorted(layout.numeric) if i < len(columns)])
    if scope:
        columns[0] = scope.times(columns[0])
    style = ", decimal commas" if notation.decimal == "," else ""
    return Table(source, f"text ({encoding}, {_SEPARATORS[separator]}{style})", columns)


def _head(text: TextIO, source: str) -> list[str]:
    head = text.read(_HEAD_CHARACTERS)
    lines = io.StringIO(head).readlines()
    if len(head) < _HEAD_CHARACTERS:
        return lines
    if len(lines) < 3:
        raise InputError(
            f"{source}: a line is far past the limit of {limits.MAX_COLUMNS:,} columns. "
            "Save one sample a line."
        )
    return lines[:-1]


def _separator(head: list[str], notation: Notation | None) -> str:
    """The one under which most digits fall into cells that are numbers."""
    lines = [line.strip("\n") for line in head[:HEAD_ROWS] if re.search(r"\d", line)]
    lines = [line[:2000] for line in lines[len(lines) // 2 :][:20]]
    text = "\n".join(lines)
    marks = [mark for mark in _SEPARATORS if mark in text]
    if notation and notation.decimal == "," and '"' not in text:
        marks = [mark for mark in marks if mark != ","]
    # A space within a cell, as in "0 s,1 m", is no separator.
    if re.search(r"[A-Za-z][,;]\S*\d", text) and " " in marks:
        marks.remove(" ")

    def digits_in_numbers(mark: str) -> int:
        cells = (cell for line in lines for cell in _split(line, mark))
        return sum(len(re.findall(r"\d", cell)) for cell in cells if is_value(cell))

    # In a file of one column, any mark that does not occur will do.
    return max(marks or ["\t"], key=digits_in_numbers)


def _split(line: str, separator: str) -> Row:
    if separator == " ":
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def filled_rows(lines: list[str], separator: str, source: str) -> Iterator[tuple[int, Row]]:
    """The rows that hold something, each with the number of its line."""
    reader, line = csv.reader(lines, delimiter=separator, skipinitialspace=True), 1
    while line <= len(lines):
        text = lines[line - 1]
        try:
            row = _split(text, " ") if separator == " " else [c.strip() for c in next(reader)]
        except csv.Error:
            raise _open_quote(source, line) from None
        if any(row) and not text.lstrip('"').startswith(("sep=", "```")):
            yield line, row
        line = max(line, reader.line_num) + 1


def _first_rows(head: list[str], separator: str, source: str) -> tuple[list[int], list[Row]]:
    lines, rows, cell_count = [], [], 0
    for line, row in filled_rows(head, separator, source):
        lines.append(line)
        rows.append(row)
        if len(rows) == HEAD_ROWS or (cell_count := cell_count + len(row)) >= HEAD_CELLS:
            break
    return lines, rows


def _tabs_only_align(names: Row, rows: list[Row]) -> bool:
    """Whether each row has a cell for every name, though not after the same number of tabs."""
    places = {tuple(i for i, cell in enumerate(row) if cell) for row in [names, *rows]}
    return len(places) > 1 and len({(len(each), each[:1]) for each in places}) == 1


def _align_header(layout: Layout, sample: Row, head: list[str], lines: list[int]) -> Layout:
    """Names with spaces in them stand apart only where wider spaces part the columns."""
    if layout.header is None or len(layout.names) <= len(sample):
        return layout
    names = re.split(r"\s{2,}|\t", head[lines[layout.header] - 1].strip("#% \t\n"))
    if len(names) != len(sample):
        return replace(layout, header=None)
    rows = [names if i == layout.header else row for i, row in enumerate(layout.head)]
    return replace(layout, head=rows)


def _spaced_header(layout: Layout, sample: Row) -> Layout:
    """Names that were typed with spaces between them, above rows that a program wrote."""
    for i, (line, *others) in reversed(list(enumerate(layout.head))[-2:]):
        for names in (re.split(r"\s{2,}", line), _split(line, " ")):
            if not any(others) and len(names) == len(sample) > 1 and not any(map(is_value, names)):
                head = [names if n == i else row for n, row in enumerate(layout.head)]
                layout = replace(layout, head=head, header=i)
                break
        else:
            break
    return layout


def _check_commas_part_cells(rows: list[Row], line: int, source: str) -> None:
    """Without names, 1,5 may be one number, unless what stands before the comma counts up."""
    if all(re.fullmatch(r"-?[0-9]{1,18},[0-9]+([eE][-+]?[0-9]+)?", ",".join(row)) for row in rows):
        wholes = [int(row[0]) for row in rows]
        if wholes != sorted(set(wholes)):
            raise InputError(
                f"{source}, line {line}: {','.join(rows[0])!r} may be one number or two. "
                "Give --decimal comma if it is one, or --decimal point if it is two."
            )


def _with_unnamed_columns(
    layout: Layout, rows: list[Row], lines: list[int], may_be_decimals: bool, source: str
) -> Layout:
    """Numbers past the last name are columns if all rows have them, and if they cannot have been
    pushed there by decimal commas."""
    if not (names := layout.names) or layout.header is None:
        return layout
    named = max(i for i, name in enumerate(names) if name) + 1
    samples = {line: row for line, row in zip(lines, rows, strict=True) if is_value(row[0])}
    longer = [
        n for n, r in samples.items() if len(r) > len(names) and any(map(is_value, r[named:]))
    ]
    if not longer:
        return layout
    usual, _ = Counter(map(len, samples.values())).most_common(1)[0]
    may_be_decimals &= not any("." in cell for row in samples.values() for cell in row)
    allowed = len(names) if may_be_decimals else max(len(names), usual)
    for line in longer:
        if len(samples[line]) > allowed:
            raise _too_many_cells(source, line, len(samples[line]), allowed)
    full = [row for row in samples.values() if len(row) == usual]
    if usual == len(names) + 1 and _has_row_names(names, full, f"{source}, line {longer[0]}"):
        head = [["", *row] if n >= layout.header else row for n, row in enumerate(layout.head)]
        return replace(layout, head=head)
    return layout


def _has_row_names(names: Row, rows: list[Row], place: str) -> bool:
    """R and pandas leave the header one short, for a first column that counts the rows."""
    columns = [Notation.detect(c).parse(pd.Series(c))[0] for c in zip(*rows, strict=True)]
    if is_counter(names[0]) or not (np.diff(columns[0]) == 1).all():
        return False
    for n, name in enumerate(names):
        if is_usual(*split_unit(name), "time"):
            return bool((np.diff(columns[n + 1]) > 0).all())
    raise InputError(
        f"{place}: {len(columns)} cells under {len(names)} names, and the first cells count the "
        "rows, so either end may be the one with no name. Give each column a name."
    )


def _body(
    text: TextIO, first_line: int, width: int, separator: str, notation: Notation, source: str
) -> pd.DataFrame:
    """The rows from `first_line` on, indexed by line. A column with any words in it stays text."""
    for _ in range(first_line - 1):
        text.readline()
    try:
        body = pd.read_csv(
            text,
            sep=r"\s+" if separator == " " else separator,
            names=range(width + 1),
            decimal=notation.decimal,
            keep_default_na=False,
            na_values=[""],
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
        )
    except pd.errors.ParserError as error:
        if found := re.search(r"line (\d+), saw (\d+)", str(error)):
            line = first_line + int(found[1]) - 1
            raise _too_many_cells(source, line, int(found[2]), width) from None
        found = re.search(r"row (\d+)", str(error))
        raise _open_quote(source, first_line + int(found[1] if found else 0)) from None

    # A quoted cell may hold line ends.
    heights = np.ones(len(body), dtype=int)
    for _, cells in body.select_dtypes(exclude="number").items():
        heights += cells.astype("string[pyarrow]").fillna("").str.count("\n").to_numpy(int)
    body.index = first_line + np.cumsum(heights) - heights
    for line, cell in as_text(body.pop(width).dropna()).items():
        if is_value(cell):
            raise _too_many_cells(source, line, width + 1, width)
    return body


def _check_no_cell_is_missing(columns: list[Column]) -> None:
    """Between spaces a blank leaves no trace, and the cells after it slide into its place."""
    if columns and (short := columns[-1].cells.isna().to_numpy()[:-1]).any():
        raise InputError(
            f"{columns[-1].locate(int(np.argmax(short)))}: a cell is missing, and spaces do not "
            "show which. Write NaN in its place, or save the file with commas or tabs."
        )


def _too_many_cells(source: str, line: int, found: int, expected: int) -> InputError:
    return InputError(
        f"{source}, line {line}: {found} cells, but the table has {expected} columns. Give each "
        "column a name; if commas mark decimals, part the columns with semicolons or tabs, and "
        "if they do not, give --decimal point."
    )


def _open_quote(source: str, line: int) -> InputError:
    return InputError(f"{source}, line {line}: a quote is never closed. Close it or remove it.")
