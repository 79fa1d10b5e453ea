"""Where a table stands in a grid of cells: titles, the header, a row of units, and the samples."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ccpipe.errors import InputError
from ccpipe.records.cells import BLANKS, VALUE, Notation, as_text, is_value, is_words
from ccpipe.records.names import has_usual_name
from ccpipe.records.table import LONGEST_NAME, Column, Origin
from ccpipe.records.units import is_unit

Row = list[str]

HEAD_ROWS = 1500
HEAD_CELLS = 60_000
"""The layout is judged on the first rows, up to either number."""
_STEADY_ROWS = 8
"""More rows of numbers in a row than metadata has."""
_COMMENT = r"(?:#|%|//)"


class NoSamples(InputError):
    """A grid without rows of numbers."""


@dataclass(frozen=True)
class Layout:
    head: Sequence[Row]
    """The rows above the samples."""
    header: int | None
    numeric: frozenset[int]
    """The columns that hold numbers or times in the first rows."""

    @property
    def names(self) -> Row:
        return [] if self.header is None else _uncommented(self.head[self.header])

    @property
    def units(self) -> Row:
        below = [] if self.header is None else self.head[self.header + 1 :]
        row = next((row for row in map(_uncommented, below) if _holds_units(row)), [])
        return [_unbracketed(cell) for cell in row]


def find_layout(rows: Sequence[Row], lines: Sequence[int], place: str, row_word: str) -> Layout:
    """The layout of a grid's first rows, of which none is empty."""
    values = [{i for i, cell in enumerate(row) if is_value(cell)} for row in rows]
    words = [{i for i, cell in enumerate(row) if is_words(cell)} for row in rows]
    if not any(values):
        raise NoSamples(_no_samples(rows, lines, place, row_word))
    numeric = _numeric_columns(values, words)
    steady = _first_steady_row(
        [bool(v & numeric) and not w & numeric for v, w in zip(values, words, strict=True)]
    )
    wide = [i for i in range(steady) if _spans(rows[i], numeric)]
    worded = [i for i in wide if words[i] and not values[i] & numeric]
    # Failing a row of words, the first line may name some columns by numbers.
    numbered = [i for i in wide[:1] if i == steady - 1 and len(rows[i]) > max(numeric)]
    header = _best_header(rows, worded or numbered)
    if header is None:
        start = next(
            (i for i in range(steady) if values[i] >= numeric and not _is_comment(rows[i])), steady
        )
    else:
        start = next(
            (i for i in range(header + 1, steady) if _is_sample(rows[i], values[i] & numeric)),
            steady,
        )
    if header is None and len(numeric) > 1 and len(rows[start]) == 1 and start + 1 < len(rows):
        start += 1  # A title that is one number.
    return Layout(rows[:start], header, numeric)


def to_columns(
    body: pd.DataFrame, layout: Layout, place: str, row_word: str, notation: Notation
) -> list[Column]:
    """The columns of the rows below the head, without the rows that are no samples."""
    body = body[body.notna().any(axis=1)]
    comments, headings = _stray_rows(body, layout)
    kept = ~(comments | headings)
    starts = np.unique(np.cumsum(kept)[headings])
    breaks = tuple(int(row) for row in starts if 0 < row < kept.sum())
    origin, body = Origin(place, row_word, notation, breaks), body[kept]

    names, units = dict(enumerate(layout.names)), dict(enumerate(layout.units))
    used = [i for i in body if names.get(i) or (body[i].notna().any())]
    return [
        Column.headed(names.get(i) or f"column {i + 1}", body[i], origin, units.get(i, ""))
        for i in range(max(used, default=-1) + 1)
    ]


def _numeric_columns(values: list[set[int]], words: list[set[int]]) -> frozenset[int]:
    """Judged on the later rows, which are past any metadata."""
    holding = [i for i, row in enumerate(values) if row]
    later = holding[len(holding) // 2 :] if len(holding) > _STEADY_ROWS else holding
    numbers = Counter(column for i in later for column in values[i])
    texts = Counter(column for i in later for column in words[i])
    return frozenset([column for column in numbers if numbers[column] >= texts[column]] or numbers)


def _first_steady_row(clean: list[bool]) -> int:
    stretches = [
        list(rows) for is_clean, rows in groupby(range(len(clean)), clean.__getitem__) if is_clean
    ]
    enough = min(max(map(len, stretches), default=0), _STEADY_ROWS)
    return next((rows[0] for rows in stretches if len(rows) >= enough), len(clean) - 1)


def _spans(row: Row, numeric: frozenset[int]) -> bool:
    filled = sum(bool(re.search(r"[^-=_*\s]", cell)) for i, cell in enumerate(row) if i in numeric)
    unnamed_index = not row[0] and filled == len(numeric) - 1 > 0
    return 2 * filled > len(numeric) or unnamed_index or filled > 1


def _best_header(rows: Sequence[Row], candidates: list[int]) -> int | None:
    """The row with the most usual names, or else the fullest and last that is not one of units."""

    def merit(index: int) -> tuple[int, bool, int, int]:
        row = _uncommented(rows[index])
        usual = sum(has_usual_name(cell[:LONGEST_NAME]) for cell in row)
        return usual, not _holds_units(row), sum(map(bool, row)), index

    # A header that is repeated above a second run counts where it first stands.
    return rows.index(rows[max(candidates, key=merit)]) if candidates else None


def _is_sample(row: Row, values: set[int]) -> bool:
    return bool(values) and not _is_comment(row) and not _holds_units(row)


def _holds_units(row: Row) -> bool:
    cells = [cell[:LONGEST_NAME] for cell in row if cell]
    units = [cell for cell in cells if cell != _unbracketed(cell) or is_unit(cell)]
    return (
        any(map(is_words, units))
        and 2 * len(units) >= len(cells)
        and not any(has_usual_name(cell) for cell in cells if cell not in units)
    )


def _unbracketed(cell: str) -> str:
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell


def _is_comment(row: Row) -> bool:
    return bool(re.match(_COMMENT, row[0])) and row[0].casefold() not in BLANKS


def _uncommented(row: Row) -> Row:
    return [re.sub(rf"^{_COMMENT}+\s*(?=\S)", "", row[0]), *row[1:]]


def _stray_rows(body: pd.DataFrame, layout: Layout) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Comments, and headings: titles, a repeated head, and words below the last sample.

    Any other row with words is kept, so that it is refused if its column is used.
    """
    texts = {i: as_text(body[i]) for i in body if body[i].dtype.kind not in "fiu"}
    values = body.drop(columns=list(texts)).notna().sum(axis=1).to_numpy(int, copy=True)
    words = np.zeros(len(body), dtype=int)
    comments, headings = np.zeros((2, len(body)), dtype=bool)
    for i, text in texts.items():
        is_number = text.str.fullmatch(VALUE).to_numpy(bool)
        worded = ~is_number & ~text.str.lower().isin(BLANKS).to_numpy(bool)
        values += is_number
        words += worded
        if i == 0 and (0 in layout.numeric or not worded[:1].any()):
            comments = worded & text.str.match(_COMMENT).to_numpy(bool)
            keys = [row[0] for row in layout.head[: layout.header]]
            headings = worded & text.isin(keys).to_numpy(bool)

    past_samples = np.cumsum(values[::-1])[::-1] == 0
    headings |= (values == 0) & (words > 0) & ((words == 1) | past_samples)
    for row in layout.head[layout.header or 0 :]:
        same = [text.eq(row[i] if i < len(row) else "").to_numpy(bool) for i, text in texts.items()]
        headings |= (words > 0) & np.all(same, axis=0)
    return comments, headings & ~comments


def _no_samples(rows: Sequence[Row], lines: Sequence[int], place: str, row_word: str) -> str:
    if not rows:
        return f"{place}: it is empty. Export the record again."
    if len(rows) == 1:
        return f"{place}: there is a header but no samples. Export the record again."
    return (
        f"{place}, {row_word} {lines[-1]}: {rows[-1][0][:40]!r} is not a number, and there are no "
        "samples above it. Save plain numbers in columns, with any units in the header."
    )
