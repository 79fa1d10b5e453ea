"""What a run sheet's columns are, and what their cells say. Numbers are read as a record's are."""

import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ccpipe.errors import InputError
from ccpipe.records.cells import BLANKS, Notation, is_amount, is_value, unit_in
from ccpipe.records.names import is_counter, split_bracketed_unit, words_of
from ccpipe.records.options import Options, is_run_choice, window_of
from ccpipe.records.sheet_table import Line, SheetTable
from ccpipe.records.units import PLACEHOLDERS, fold, ratio

LOGGED = "column:"
"""What starts the cell of a condition that a column of the record logs."""
NAME_KEYS = ("name", "run_name", "sample", "id")
_OPTIONS = {each.name for each in fields(Options)} - {"conditions"}
_NUMERIC_OPTIONS = {"rate": "Hz", "time_scale": "", "position_scale": "", "force_scale": ""}
_IS_VALIDATION = {"": False, "train": False, "training": False, "test": True, "validation": True}
_YES = re.compile("1|x|✓|y|yes|true|on|j|ja|wahr|oui|vrai|s[ií]|sim|verdadero|vero|deg|degrees|°")
_NO = re.compile("0|-|–|n|no|false|off|nein|falsch|non|faux|falso|nee|rad|radians")
_CODE = re.compile(r"\d+([A-Za-z])")
_CODED = {"specimen", "batch", "lot", "part", "group", "type", "config", "variant"}
"""Headings under which 1A is a code, and no current."""


@dataclass(frozen=True)
class SheetColumns:
    table: SheetTable
    decimal: Notation | None = None
    """The user's own word, which settles what the sheet leaves in doubt."""

    @cached_property
    def options(self) -> list[int]:
        return [
            n for n, key in enumerate(self.table.keys) if key in _OPTIONS and self._is_option(n)
        ]

    @cached_property
    def conditions(self) -> list[int]:
        """Those that are mostly numbers, so that a slip in one cell costs one row."""
        numeric = [n for n in self._others if self._mostly(n, _is_condition)]
        return [n for n in numeric if not (self._counts_rows(n) or self._holds_codes(n))]

    @property
    def labels(self) -> list[int]:
        return [n for n in self._others if n not in self.conditions]

    def heading(self, column: int) -> str:
        """A condition's name, with its unit in brackets, wherever the sheet states that."""
        heading, unit = self.table.headings[column], self._unit(column)
        return heading if split_bracketed_unit(heading)[1] or not unit else f"{heading} ({unit})"

    def is_validation(self, row: Line) -> bool:
        keys = self.table.keys
        role = fold(row.cell(keys.index("role"))) if "role" in keys else ""
        if role not in _IS_VALIDATION:
            raise InputError(f"the role is training or validation, not {role!r}.")
        return _IS_VALIDATION[role]

    def reading_options(self, row: Line) -> dict[str, Any]:
        """Keywords of `ccpipe.read`, the conditions among them."""
        options = {self.table.keys[n]: self._option(row, n) for n in self.options if row.cell(n)}
        conditions = {self.heading(n): self._condition(row, n) for n in self.conditions}
        return {key: value for key, value in options.items() if value is not None} | {
            "conditions": conditions
        }

    @cached_property
    def _others(self) -> list[int]:
        own = {*self.table.file_columns, *self.options}
        keys = enumerate(self.table.keys)
        return [n for n, key in keys if n not in own and key not in ("", "role", *NAME_KEYS)]

    def _cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.table.rows]

    def _mostly(self, column: int, holds: Callable[[str], bool]) -> bool:
        cells = [cell for cell in self._cells(column) if fold(cell) not in BLANKS]
        return 2 * sum(map(holds, cells)) > len(cells)

    def _is_option(self, column: int) -> bool:
        """Run, Time and Force also head a run's number, its time of day and its level."""
        key, unit = self.table.keys[column], self._stated_unit(column)
        if unit:
            return key == "rate" and ratio(unit, "Hz") > 0
        if key == "run":
            return self._mostly(column, is_run_choice)
        return key != "time" or not self._mostly(column, lambda c: is_value(c) and not is_amount(c))

    def _counts_rows(self, column: int) -> bool:
        """By its heading alone. Any other that goes 1, 2, 3 may count masses or magnets."""
        values = np.array([*self._numbers[column].values()])
        are_whole = not np.any(values[~np.isnan(values)] % 1)
        return is_counter(self.table.headings[column]) and are_whole and not self._unit(column)

    def _holds_codes(self, column: int) -> bool:
        """As 1A, 1B and 2A are, and 500, 1K and 2K. But 1A, 2A and 2.5A are currents."""
        cells = [cell for cell in self._cells(column) if cell]
        letters = [found[1] for cell in cells if (found := _CODE.fullmatch(cell))]
        has_units = any(not _CODE.fullmatch(cell) and self._unit_of(cell) for cell in cells)
        if not letters or has_units or self._stated_unit(column):
            return False
        heading = self.table.headings[column]
        is_named = is_counter(heading) or not _CODED.isdisjoint(words_of(heading))
        is_mixed = len(letters) < len(cells) and letters[0] in "ABKk"
        return is_named or is_mixed or len(set(letters)) > 1

    def _stated_unit(self, column: int) -> str:
        stated = split_bracketed_unit(self.table.headings[column])[1], self.table.units[column]
        return next((unit for unit in stated if unit not in PLACEHOLDERS), "")

    def _unit(self, column: int) -> str:
        """The heading's, or else the first cell's."""
        own = self._stated_unit(column) or _NUMERIC_OPTIONS.get(self.table.keys[column])
        return own or next(iter(self._units_in_cells[column]), "")

    @cached_property
    def _units_in_cells(self) -> list[list[str]]:
        columns = (dict.fromkeys(self._cells(n)) for n in range(len(self.table.headings)))
        return [[*dict.fromkeys(filter(None, map(self._unit_of, cells)))] for cells in columns]

    @staticmethod
    def _unit_of(cell: str) -> str:
        return unit_in(pd.Series([cell])) if is_amount(cell) and not cell[-1].isdecimal() else ""

    def _texts(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.table.rows if column not in row.numbers]

    def _notation(self, column: int) -> Notation:
        """As the column's own cells show it, or else the other columns of numbers."""
        own = Notation.evident_in(self._texts(column))
        everywhere = [cell for n in self._others for cell in self._texts(n)]
        shown = own or Notation.evident_in(everywhere)
        if self.decimal and (shown is None or shown.decimal == self.decimal.decimal):
            return self.decimal
        return shown or Notation.detect(self._texts(column), semicolons=self.table.has_semicolons)

    @cached_property
    def _numbers(self) -> dict[int, dict[int, float]]:
        """By column and by line. NaN where a cell is no number."""
        numeric = [n for n in self.options if self.table.keys[n] in _NUMERIC_OPTIONS]
        numeric += [n for n in self._others if self._mostly(n, _is_condition)]
        return {column: self._parsed(column) for column in numeric}

    def _parsed(self, column: int) -> dict[int, float]:
        cells, unit = list(dict.fromkeys(self._texts(column))), self._unit(column)
        values, wrong = self._notation(column).parse(pd.Series(cells, dtype=str), unit)
        # People type 20,5 in one row and 30.5 in the next, and each is clear by itself.
        for n in np.flatnonzero(wrong):
            if own := Notation.evident_in([cells[n]]):
                values[n] = own.parse(pd.Series([cells[n]]), unit)[0][0]
        parsed = dict(zip(cells, values.tolist(), strict=True))
        return {
            row.number: row.numbers[column] if column in row.numbers else parsed[row.cell(column)]
            for row in self.table.rows
        }

    def _number(self, row: Line, column: int) -> float:
        cell, heading = row.cell(column), self.table.headings[column]
        if np.isfinite(value := self._numbers[column][row.number]):
            units = [] if self._stated_unit(column) else self._units_in_cells[column]
            if len(units) > 1 and not self._unit_of(cell) and value:
                raise InputError(
                    f"{heading} is {cell!r}, among {' and '.join(units)}. Add its unit."
                )
            return value
        if not is_amount(cell):
            cure = f", or {LOGGED}NAME" * (column in self.conditions)
            raise InputError(f"{heading} is {cell!r}. Give a number{cure}.")
        raise InputError(f"{heading} is {cell!r}, which {self._notation(column).objection(cell)}.")

    def _condition(self, row: Line, column: int) -> float | str:
        if (cell := row.cell(column)).startswith(LOGGED):
            return cell.removeprefix(LOGGED).strip()
        return self._number(row, column)

    def _option(self, row: Line, column: int) -> Any:
        key, cell = self.table.keys[column], row.cell(column)
        if key == "degrees":
            if not (_YES.fullmatch(fold(cell)) or _NO.fullmatch(fold(cell))):
                raise InputError(f"degrees is yes or no, not {cell!r}.")
            return bool(_YES.fullmatch(fold(cell)))
        if fold(cell) in ("-", "–", "n/a"):
            return None
        if key == "window":
            if re.fullmatch(r"\d+:\d\d:\d\d(\.0+)?", cell):
                raise InputError(
                    f"window is {cell!r}: the spreadsheet has made a clock time of it. Format the "
                    "column as text, and type it again."
                )
            return window_of(cell.replace(",", "."))
        if key == "rate":
            return self._number(row, column) * ratio(self._unit(column), "Hz")
        return self._number(row, column) if key in _NUMERIC_OPTIONS else cell


def _is_condition(cell: str) -> bool:
    return is_amount(cell) or cell.startswith(LOGGED)
