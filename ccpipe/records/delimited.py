"""CSV and other delimited text."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import zip_longest

from ccpipe.errors import InputError
from ccpipe.files import PathLike, read_bytes
from ccpipe.records.table import Table, to_number

MAX_BYTES = 250 * 10**6
_DECIMAL_COMMA = re.compile(r"\s*[-+−]?\d*,\d+([eE][-+]?\d+)?\s*")


def read_delimited(path: PathLike) -> Table:
    text = _decode(read_bytes(path, MAX_BYTES), path)
    delimiter = _delimiter(text)
    numbered = list(_rows(text, delimiter, path))
    if not numbered:
        raise InputError(f"{path}: the file is empty.")
    lines, rows = zip(*numbered, strict=True)
    decimal_comma = any(_DECIMAL_COMMA.fullmatch(cell) for row in rows[:1000] for cell in row)

    names = [cell.strip() for cell in rows[0]]
    if all(to_number(name, decimal_comma) is not None for name in names if name):
        names = [f"column {number}" for number in range(1, len(names) + 1)]
    else:
        lines, rows = lines[1:], rows[1:]
    if not rows:
        raise InputError(f"{path}: there is a header but no samples.")
    for line, row in zip(lines, rows, strict=True):
        if len(row) > len(names):
            raise InputError(
                f"{path}, line {line}: {len(row)} cells, but the first line has {len(names)}. "
                "The file must be one header line and then rows of numbers."
            )
    columns = list(zip_longest(*rows, fillvalue=""))
    columns += [("",) * len(rows)] * (len(names) - len(columns))
    return Table(str(path), names, columns, lines, decimal_comma)


def _decode(content: bytes, path: PathLike) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    if b"\0" in content:
        raise InputError(f"{path}: not a text file. Save the record as CSV, in UTF-8.")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong guess can only misspell a name.
        return content.decode("cp1252", errors="replace")


def _delimiter(text: str) -> str:
    """The separator of the last rows, which hold no names. A comma may be a decimal mark."""
    last_rows = [line for line in text[-20_000:].splitlines() if re.search(r"\d", line)][-2:]
    for mark in "\t;|,":
        if all(mark in row for row in last_rows):
            return mark
    return " "


def _rows(text: str, delimiter: str, path: PathLike) -> Iterator[tuple[int, list[str]]]:
    """Each row that holds something, with its line number and without empty cells at its end."""
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            while row and not row[-1].strip():
                row.pop()
            if row and not (reader.line_num == 1 and row[0].startswith("sep=")):
                yield reader.line_num, row
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: not valid CSV: {error}.") from None
