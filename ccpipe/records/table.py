"""A file's columns before they have a meaning, and how a user points at one."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError

Column = str | int

_UNIT_SUFFIX = re.compile(r"\s*(\(.*\)|\[.*\]|/.*)\s*$")


@dataclass(frozen=True)
class Table:
    source: str
    names: Sequence[str]
    columns: Sequence[Sequence[str]]
    lines: Sequence[int]
    """The file's line number of each row."""
    decimal_comma: bool = False

    def find(self, column: Column, option: str) -> int:
        """The index of a column given by name (case and unit ignored) or by number from 1."""
        wanted = str(column).strip()
        if isinstance(column, str):
            for form in (str.strip, _folded, _bare):
                matches = [i for i, name in enumerate(self.names) if form(name) == form(wanted)]
                if len(matches) > 1:
                    raise self.column_error(f"several columns are called {wanted!r}", option)
                if matches:
                    return matches[0]
        if wanted.isdecimal() and 1 <= int(wanted) <= len(self.names):
            return int(wanted) - 1
        raise self.column_error(f"there is no column {wanted!r}", option)

    def recognise(self, usual_names: Sequence[str], option: str) -> int | None:
        """The one column that has a usual name, if there is one."""
        matches = [i for i, name in enumerate(self.names) if _bare(name) in usual_names]
        if len(matches) > 1:
            raise self.column_error(f"several columns could be the {option}", option)
        return matches[0] if matches else None

    def numbers(self, index: int) -> Array:
        cells = self.columns[index]
        values = np.array([to_number(cell, self.decimal_comma) for cell in cells], dtype=float)
        if (bad := np.flatnonzero(~np.isfinite(values))).size:
            cell = cells[bad[0]].strip()
            holds = f"holds {cell[:40]!r}, which is not a finite number" if cell else "is empty"
            raise InputError(
                f"{self.source}, line {self.lines[bad[0]]}: column {self.names[index]!r} {holds}. "
                "Correct the cell or remove the line."
            )
        return values

    def column_error(self, cause: str, option: str) -> InputError:
        listed = ", ".join(f"{number} {name!r}" for number, name in enumerate(self.names, 1))
        cure = f"Pick one by name or number with --{option}"
        if option == "time":
            cure += ", or give the sampling rate with --rate"
        return InputError(f"{self.source}: {cause}. The columns are: {listed}. {cure}.")


def to_number(cell: str, decimal_comma: bool) -> float | None:
    if decimal_comma:
        # Beside decimal commas a point groups thousands, or the file mixes two conventions.
        if "." in cell:
            return None
        cell = cell.replace(",", ".")
    try:
        return None if "_" in cell else float(cell.replace("−", "-"))
    except ValueError:
        return None


def _folded(name: str) -> str:
    return name.strip().casefold()


def _bare(name: str) -> str:
    return _folded(_UNIT_SUFFIX.sub("", name) or name)
