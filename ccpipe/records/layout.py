"""Where a table stands in a grid of cells: titles, the header, a row of units, and the samples."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ccpipe.errors import InputError
from ccpipe.records.cells import BLANKS, VALUE, Notation, as_text, is_value, is_words
from ccpipe.records.header import (
    COMMENT,
    STEADY_ROWS,
    Row,
    find_header,
    holds_units,
    is_comment,
    is_odd_row_of_settings,
    unbracketed,
    uncommented,
)
from ccpipe.records.table import Column, Origin

HEAD_ROWS = 1500
HEAD_CELLS = 60_000
"""The layout is judged on the first rows, up to either number."""
_STEP_KEYS = ("delta t", "delta_t", "delta_x", "dt")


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
        return [] if self.header is None else uncommented(self.head[self.header])

    @property
    def units(self) -> Row:
        below = [] if self.header is None else self.head[self.header + 1 :]
        row = next((row for row in map(uncommented, below) if holds_units(row)), [])
        return [unbracketed(cell) for cell in row]

    def stated_step(self, column: int, notation: Notation) -> float | None:
        """LabVIEW gives each waveform's `delta t` above its samples, beside its time column."""
        row = next((row for row in self.head if row[0].casefold() in _STEP_KEYS), [])
        steps, _ = notation.parse(
            pd.Series([cell for cell in row[column + 1 :] if cell], dtype=str)
        )
        return float(steps[0]) if steps.size and steps[0] > 0 else None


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
    header = find_header(rows, wide, steady, numeric)
    if header is None:
        start = next(
            (i for i in range(steady) if values[i] >= numeric and not is_comment(rows[i])), steady
        )
    else:
        start = next(
            (i for i in range(header + 1, steady) if _is_sample(rows[i], values[i] & numeric)),
            steady,
        )
    if header is None and len(numeric) > 1 and len(rows[start]) == 1 and start + 1 < len(rows):
        start += 1  # A title that is one number.
    elif is_odd_row_of_settings(rows, header, start):
        header, start = None, start + 1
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
    columns = [
        Column.headed(names.get(i) or f"column {i + 1}", body[i], origin, units.get(i, ""))
        for i in range(max(used, default=-1) + 1)
    ]
    if not layout.stated_step(0, notation):
        return columns
    return [replace(c, stated_step=layout.stated_step(i, notation)) for i, c in enumerate(columns)]


def _numeric_columns(values: list[set[int]], words: list[set[int]]) -> frozenset[int]:
    """Judged on the later rows, which are past any metadata."""
    holding = [i for i, row in enumerate(values) if row]
    later = holding[len(holding) // 2 :] if len(holding) > STEADY_ROWS else holding
    numbers = Counter(column for i in later for column in values[i])
    texts = Counter(column for i in later for column in words[i])
    return frozenset([column for column in numbers if numbers[column] >= texts[column]] or numbers)


def _first_steady_row(clean: list[bool]) -> int:
    stretches = [
        list(rows) for is_clean, rows in groupby(range(len(clean)), clean.__getitem__) if is_clean
    ]
    enough = min(max(map(len, stretches), default=0), STEADY_ROWS)
    return next((rows[0] for rows in stretches if len(rows) >= enough), len(clean) - 1)


def _spans(row: Row, numeric: frozenset[int]) -> bool:
    filled = sum(bool(re.search(r"[^-=_*\s]", cell)) for i, cell in enumerate(row) if i in numeric)
    unnamed_index = not row[0] and filled == len(numeric) - 1 > 0
    return 2 * filled > len(numeric) or unnamed_index or filled > 1


def _is_sample(row: Row, values: set[int]) -> bool:
    return bool(values) and not is_comment(row) and not holds_units(row)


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
            comments = worded & text.str.match(COMMENT).to_numpy(bool)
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
