"""Which of the rows above a table's samples names its columns, and which holds their units."""

import re
from collections.abc import Sequence

import numpy as np

from ccpipe.records.cells import BLANKS, is_value, is_words
from ccpipe.records.names import has_usual_name
from ccpipe.records.table import LONGEST_NAME
from ccpipe.records.units import is_known, is_unit

Row = list[str]

STEADY_ROWS = 8
"""More rows of numbers in a row than metadata has."""
COMMENT = r"(?:#|%|//)"
_LOOSE_NUMBER = r"(?<![^\s=:])[-+]?\d[\d.,]+(?![^(\[]*[)\]])"
"""Two digits or more that stand apart, and not in brackets."""
_SETTING = r"(\D+?) ?(?:= ?|: |:(?=\d\d))[-+]?\d.*"


def find_header(
    rows: Sequence[Row], wide: list[int], steady: int, numeric: frozenset[int]
) -> int | None:
    """Among the `wide` rows, which span the `numeric` columns and stand above the `steady` one."""

    def has_numbers(index: int) -> bool:
        return any(is_value(cell) for i, cell in enumerate(rows[index]) if i in numeric)

    # A line of bare numbers takes its own heading with it.
    bare = {i for i in wide if _is_bare(rows[i]) and not holds_units(rows[i])}
    wide = [i for i in wide if not _is_settings(rows[i]) and not _heads(rows, i, bare)]
    worded = [i for i in wide if any(map(is_words, rows[i])) and not has_numbers(i)]
    # Some columns may be named by numbers: right above the samples, or above their units.
    numbered = [
        i
        for i in wide
        if len(rows[i]) > max(numeric) and has_numbers(i) and _numbers_channels(rows[i])
    ]
    above_units = [i for i in numbered if i + 1 in worded and holds_units(rows[i + 1])]
    first_line = [i for i in numbered if i == wide[0] == steady - 1]
    return _best_header(rows, worded + above_units or first_line)


def is_odd_row_of_settings(rows: Sequence[Row], header: int | None, start: int) -> bool:
    """A first row of numbers that is not as wide as those below, with a heading of its own."""
    widths = {len(row) for row in rows[start + 1 :][:STEADY_ROWS]}
    if len(rows) <= start + STEADY_ROWS or len(widths) > 1 or len(rows[start]) in widths:
        return False
    if header is None:
        return len(rows[start]) > max(widths)
    names = [cell[:LONGEST_NAME] for cell in uncommented(rows[header])]
    return len(names) == len(rows[start]) and not any(map(has_usual_name, names))


def holds_units(row: Row) -> bool:
    cells = [cell[:LONGEST_NAME] for cell in row if cell]
    units = [
        cell
        for cell in cells
        if cell != unbracketed(cell) or is_unit(cell) or _is_unit_in_capitals(cell)
    ]
    return (
        any(map(is_words, units))
        and 2 * len(units) >= len(cells)
        and not any(has_usual_name(cell) for cell in cells if cell not in units)
    )


def _is_unit_in_capitals(cell: str) -> bool:
    return is_known(cell) and (len(cell) > 1 or cell in "SM")


def unbracketed(cell: str) -> str:
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell


def is_comment(row: Row) -> bool:
    return bool(re.match(COMMENT, row[0])) and row[0].casefold() not in BLANKS


def uncommented(row: Row) -> Row:
    return [re.sub(rf"^{COMMENT}+\s*(?=\S)", "", row[0]), *row[1:]]


def _is_settings(row: Row) -> bool:
    """Whether it states numbers, as `# 1000 Hz`, `rate=1000 gain=2` and `135, 1000, 5` do."""
    cells = [cell[:LONGEST_NAME] for cell in uncommented(row) if cell]
    if any(map(has_usual_name, cells)):
        return False
    if is_comment(row) and (
        any(is_value(c) and len(c) > 1 for c in cells)
        or all(re.search(_LOOSE_NUMBER, c) for c in cells)
    ):
        return True
    keys = {found[1] for cell in cells if (found := re.fullmatch(_SETTING, cell))}
    return _is_bare(row) or 2 * len(keys) > len(cells)


def _is_bare(row: Row) -> bool:
    """Whether it has digits, and no letters."""
    text = "".join(row)
    return any(map(str.isdecimal, text)) and not any(map(str.isalpha, text))


def _heads(rows: Sequence[Row], index: int, settings: set[int]) -> bool:
    return index + 1 in settings and not any(has_usual_name(c[:LONGEST_NAME]) for c in rows[index])


def _numbers_channels(row: Row) -> bool:
    """As `t,20,40` and `x-axis,1,2` do, and `rate,1000` does not."""
    cells = [cell[:LONGEST_NAME] for cell in uncommented(row) if cell]
    numbers = [cell for cell in cells if is_value(cell)]
    counts = [int(cell) for cell in numbers if cell.isdecimal()]
    are_channels = len(counts) == len(numbers) and (max(counts) < 10 or {*np.diff(counts)} == {1})
    return are_channels or any(map(has_usual_name, cells))


def _best_header(rows: Sequence[Row], candidates: list[int]) -> int | None:
    """The row with the most usual names, or else the fullest and last that is not one of units."""

    def merit(index: int) -> tuple[int, bool, int, int]:
        row = uncommented(rows[index])
        usual = sum(has_usual_name(cell[:LONGEST_NAME]) for cell in row)
        return usual, not holds_units(row), sum(map(bool, row)), index

    # A header that is repeated above a second run counts where it first stands.
    return rows.index(rows[max(candidates, key=merit)]) if candidates else None
