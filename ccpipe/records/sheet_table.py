"""Where a run sheet's table stands in its file: its headings, their units, and its rows."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ccpipe.errors import InputError
from ccpipe.files import read_bytes
from ccpipe.records.cells import BLANKS
from ccpipe.records.formats import is_workbook, reporting_damage
from ccpipe.records.formats.delimited import filled_rows
from ccpipe.records.formats.encoding import detect_encoding, open_text
from ccpipe.records.formats.workbook import cell_text, visible_sheets
from ccpipe.records.header import holds_units, unbracketed, uncommented
from ccpipe.records.units import fold

MAX_BYTES = 10 * 10**6
_FILE_HEADINGS = (
    ("file", "path", "filename", "file_name"),
    ("files", "filepath", "file_path", "data_file", "datei", "dateiname", "fichier", "archivo"),
)
"""The second kind count only in a sheet that has none of the first."""
_FILE_NAME = r"\.\w{1,7}$|[*/\\]"


class Line(NamedTuple):
    number: int
    """As an editor or a spreadsheet counts, from 1."""
    cells: list[str]
    numbers: dict[int, float]
    """The cells that a workbook holds as numbers, which no notation can put in doubt."""
    is_hashed: bool = False
    """Whether it is a line of text that starts with #."""

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class SheetTable:
    path: Path
    headings: list[str]
    units: list[str]
    rows: list[Line]
    passed_over: list[Line]
    """Those below the header that might have been meant as runs."""
    has_semicolons: bool

    @property
    def keys(self) -> list[str]:
        return list(map(_key, self.headings))

    @property
    def file_columns(self) -> list[int]:
        return _file_columns(self.headings)


class _Candidate(NamedTuple):
    """One way to read the file, in which a header was found."""

    separator: str
    header: Line
    below: list[Line]

    @property
    def rank(self) -> int:
        """How well the separator parts the header. Spaces part any words, and so come last."""
        return _width(self.header) if self.separator.strip(" ") else 0


def read_sheet_table(path: Path) -> SheetTable:
    separator, header, below = max(_candidates(path), key=lambda each: each.rank)
    headings = [" ".join(cell.split()) for cell in uncommented(header.cells)]
    if twice := [key for key, count in Counter(map(_key, headings)).items() if key and count > 1]:
        raise InputError(f"{path}: two columns are headed {twice[0]!r}. Rename one.")
    files = _file_columns(headings)
    rows = [row for row in below if row.cells != header.cells and _has_content(row)]
    units = _units_in(rows[0], header, files) if rows else []
    rows, passed_over = _runs_among(rows[bool(units) :], files, path, len(headings))
    return SheetTable(
        path, headings, units or [""] * len(headings), rows, passed_over, separator == ";"
    )


def _candidates(path: Path) -> list[_Candidate]:
    content = read_bytes(path, MAX_BYTES)
    with reporting_damage(path):
        grids = list(_grids(content, str(path)))
    found = [
        _Candidate(separator, lines[n], lines[n + 1 :])
        for separator, lines in grids
        if (n := _find_header(lines)) is not None
    ]
    if found:
        return found
    if not (first := next((lines[0].cells for _, lines in grids if lines), [])):
        raise InputError(f"{path}: it is empty. Give it a column headed file, and a row a run.")
    raise InputError(
        f"{path}: no column is headed file. Its first row is: {', '.join(first)[:200]}."
    )


def _runs_among(
    rows: list[Line], files: list[int], path: Path, width: int
) -> tuple[list[Line], list[Line]]:
    """The rows that are runs, and those that are passed over though they could be."""
    runs, passed_over = [], []
    kinds = Counter((row.is_hashed, _kind(row.cells[0].removeprefix("#"))) for row in rows)
    for row in rows:
        file = row.cell(files[0])
        if _file_columns([file]) and not row.is_hashed:
            raise InputError(
                f"{path}, row {row.number}: a second table starts here, under other headings. "
                "Make the two one table, or give each a sheet of its own."
            )
        if row.is_hashed and _is_comment(row, files, kinds, path.parent):
            passed_over += [row] if re.search(_FILE_NAME, file) else []
        elif _is_remark(row, files, path.parent, width):
            passed_over += [row] if file else []
        else:
            runs.append(row)
    return runs, passed_over


def _grids(content: bytes, source: str) -> Iterator[tuple[str, list[Line]]]:
    """Each worksheet; or the text under each separator."""
    if is_workbook(content):
        for _, rows in visible_sheets(content, source, fill_merged=True):
            lines = (_of_workbook(number, row) for number, row in enumerate(rows, 1))
            yield "", [line for line in lines if any(line.cells)]
        return
    text = open_text(content, detect_encoding(content, source)).readlines()
    for separator in (mark for mark in "\t;,| " if mark == "\t" or any(mark in t for t in text)):
        # A comment is free text, in which a quote need not close.
        found = filled_rows([_with_even_quotes(line) for line in text], separator, source)
        yield separator, [Line(n, row, {}, text[n - 1].startswith("#")) for n, row in found]


def _with_even_quotes(line: str) -> str:
    return line.replace('"', "'") if line.startswith("#") and line.count('"') % 2 else line


def _of_workbook(number: int, row: Sequence[Any]) -> Line:
    numbers = {n: float(cell) for n, cell in enumerate(row) if type(cell) in (int, float)}
    return Line(number, list(map(cell_text, row)), numbers)


def _key(heading: str) -> str:
    return re.sub("[ -]", "_", fold(heading))


def _file_columns(headings: list[str]) -> list[int]:
    keys = list(map(_key, headings))
    found = ([keys.index(key) for key in kind if key in keys] for kind in _FILE_HEADINGS)
    return next(filter(None, found), [])


def _width(line: Line) -> int:
    return sum(map(bool, line.cells))


def _find_header(lines: list[Line]) -> int | None:
    """The fullest row with a column of files. One that is commented out is the last resort."""
    found = [n for n, line in enumerate(lines) if _file_columns(uncommented(line.cells))]
    return max(
        found,
        key=lambda n: (lines[n].cells[0] == "#" or not lines[n].is_hashed, _width(lines[n])),
        default=None,
    )


def _has_content(row: Line) -> bool:
    """A rule of dashes has none."""
    return bool(re.search(r"[^-=_*:\s]", "".join(row.cells)))


def _units_in(row: Line, header: Line, files: list[int]) -> list[str]:
    """Each column's, if it is a row of units. A heading may be merged down over it."""
    cells = [row.cell(n) if row.cell(n) != own else "" for n, own in enumerate(header.cells)]
    cells = ["" if fold(cell) in ("unit", "units", "einheit") else cell for cell in cells]
    if any(cells[n] == unbracketed(cells[n]) and fold(cells[n]) not in BLANKS for n in files):
        return []
    return list(map(unbracketed, cells)) if holds_units(cells) else []


def _is_remark(row: Line, files: list[int], folder: Path, width: int) -> bool:
    """A subtitle or a closing note: words alone in their row, which are no file's name."""
    text = "".join(row.cells)
    if _width(row) > 1 or width == 1:
        return False
    is_in_place = any(row.cell(column) for column in files)
    return not (is_in_place and (re.search(_FILE_NAME, text) or _exists(folder / text)))


def _is_comment(
    row: Line, files: list[int], kinds: Counter[tuple[bool, str]], folder: Path
) -> bool:
    """`#1` is a run's name. But a # before what the other rows start with comments the row out."""
    file = row.cell(files[0])
    if files[0] == 0:
        return not _exists(folder / file)
    if not (file and (re.search(_FILE_NAME, file) or _exists(folder / file))):
        return True
    kind = _kind(row.cells[0][1:])
    return kinds[False, kind] > (kinds[True, kind] if kind == "number" else 0)


def _kind(name: str) -> str:
    name = name.strip()
    return "number" if name.isdecimal() else "numbered" if re.search(r"\d", name) else "word"


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False
