"""Tables as CSV text that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

from ccpipe.files import PathLike, write_text

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def to_csv(columns: Mapping[str, Iterable[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_inert, columns))
    writer.writerows(zip(*(map(_inert, columns[name]) for name in columns), strict=True))
    return text.getvalue()


def write_rows(path: PathLike, rows: Iterable[Mapping[str, Any]]) -> None:
    write_text(path, rows_as_csv(rows))


def rows_as_csv(rows: Iterable[Mapping[str, Any]]) -> str:
    rows = list(rows)
    # The fullest row sets the order of the columns.
    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    return to_csv({name: [row.get(name) for row in rows] for name in names})


def _inert(cell: Any) -> Any:
    """A leading apostrophe stops a spreadsheet from running text as a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
