"""What a run sheet's columns are, and what their cells say. Numbers are read as a record's are."""

import re
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ccpipe.errors import InputError
from ccpipe.records.cells import BLANKS, Notation, is_amount, unit_in
from ccpipe.records.names import is_counter, split_bracketed_unit
from ccpipe.records.options import Options, is_run_choice, window_of
from ccpipe.records.sheet_table import Line, SheetTable
from ccpipe.records.units import PLACEHOLDERS, fold

LOGGED = "column:"
"""What starts the cell of a condition that a column of the record logs."""
NAME_KEYS = ("name", "run_name", "sample", "id")
_OPTIONS = {each.name for each in fields(Options)} - {"conditions"}
_NUMERIC_OPTIONS = {"rate": "Hz", "time_scale": "", "position_scale": "", "force_scale": ""}
_IS_VALIDATION = {"": False, "train": False, "training": False, "test": True, "validation": True}
_YES = [
    "1",
    "x",
    "✓",
    "y",
    "yes",
    "true",
    "on",
    "j",
    "ja",
    "wahr",
    "oui",
    "vrai",
    "si",
    "sí",
    "sim",
    "verdadero",
    "vero",
    "deg",
    "degrees",
    "°",
]
_NO = [
    "0",
    "-",
    "–",
    "n",
    "no",
    "false",
    "off",
    "nein",
    "falsch",
    "non",
    "faux",
    "falso",
    "nee",
    "rad",
    "radians",
]
IN_STEP = 0.95
"""The correlation from which two columns rise or fall together."""


@dataclass(frozen=True)
class SheetColumns:
    table: SheetTable
    decimal: Notation | None = None
    """The user's own word, which settles what the sheet leaves in doubt."""

    @cached_property
    def options(self) -> list[int]:
        """A column headed Run picks runs within the files, unless it holds other things."""
        found = [n for n, key in enumerate(self.table.keys) if key in _OPTIONS]
        return [n for n in found if self.table.keys[n] != "run" or self._mostly(n, is_run_choice)]

    @cached_property
    def conditions(self) -> list[int]:
        """Those that are mostly numbers, so that a slip in one cell costs one row."""
        numeric = [n for n in self._others if self._mostly(n, _is_condition)]
        return [n for n in numeric if not self._counts_rows(n, numeric)]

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

    def _mostly(self, column: int, holds: Any) -> bool:
        cells = [cell for cell in self._cells(column) if fold(cell) not in BLANKS]
        return 2 * sum(map(holds, cells)) > len(cells)

    def _counts_rows(self, column: int, numeric: list[int]) -> bool:
        """By its heading; or if it goes 1, 2, 3, and comes first or is in step with a condition."""
        values = np.array([*self._numbers[column].values()])
        if self._unit(column) or np.any(values[~np.isnan(values)] % 1):
            return False
        if is_counter(self.table.headings[column]):
            return True
        others = [np.array([*self._numbers[n].values()]) for n in numeric if n != column]
        others = [each for each in others if np.ptp(each) > 0 and not _is_count(each)]
        in_step = (abs(np.corrcoef(values, each)[0, 1]) > IN_STEP for each in others)
        is_first = column < self.table.file_columns[0]
        return _is_count(values) and bool(others) and (is_first or any(in_step))

    def _unit(self, column: int) -> str:
        return self._units[column]

    @cached_property
    def _units(self) -> list[str]:
        found = []
        for n, (heading, key) in enumerate(zip(self.table.headings, self.table.keys, strict=True)):
            stated = (
                split_bracketed_unit(heading)[1],
                self.table.units[n],
                _NUMERIC_OPTIONS.get(key),
            )
            in_cells = (unit_in(pd.Series([c])) for c in self._cells(n) if not c[-1:].isdecimal())
            units = (unit for each in (stated, in_cells) for unit in each if unit)
            found.append(next((unit for unit in units if unit not in PLACEHOLDERS), ""))
        return found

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
        if np.isfinite(value := self._numbers[column][row.number]):
            return value
        cell, heading = row.cell(column), self.table.headings[column]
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
            if fold(cell) not in (*_YES, *_NO):
                raise InputError(f"degrees is yes or no, not {cell!r}.")
            return fold(cell) in _YES
        if fold(cell) in ("-", "–", "n/a"):
            return None
        if key == "window":
            if re.fullmatch(r"\d+:\d\d:\d\d(\.0+)?", cell):
                raise InputError(
                    f"window is {cell!r}: the spreadsheet has made a clock time of it. Format the "
                    "column as text, and type it again."
                )
            return window_of(cell.replace(",", "."))
        return self._number(row, column) if key in _NUMERIC_OPTIONS else cell


def _is_condition(cell: str) -> bool:
    return is_amount(cell) or cell.startswith(LOGGED)


def _is_count(values: np.ndarray) -> bool:
    return values.size > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
