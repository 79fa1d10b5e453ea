"""A file's columns before they have a meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.records import clock
from ccpipe.records.cells import OVERLOAD, Notation, unit_in
from ccpipe.records.names import split_heading, split_run

LONGEST_NAME = 200


@dataclass(frozen=True)
class Origin:
    """Where cells come from, and how they are written there."""

    place: str
    row_word: str = "sample"
    notation: Notation = field(default_factory=Notation)
    breaks: tuple[int, ...] = ()
    """The rows that follow a heading in the midst of the samples."""
    rounds_clocks: bool = False
    """Whether clock times reach us rounded to the millisecond."""


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    """In full, as it is listed."""
    aliases: tuple[str, ...]
    """The name without its run, or without its struct or group."""
    stem: str
    """The name without any of these, and without its unit."""
    unit: str
    run: str
    """What the columns of one run share. A column without it belongs to every run."""
    cells: pd.Series
    """Indexed by their line or row in the file."""
    origin: Origin
    clock: "Column | None" = None
    """Its own times, in a file whose channels each have theirs."""
    stated_step: float | None = None
    """For a column of times, the step that the file's header gives."""

    @classmethod
    def headed(cls, heading: str, cells: pd.Series, origin: Origin, unit: str = "") -> Self:
        name = " ".join(heading[:LONGEST_NAME].split())
        title, run = split_run(name)
        stem, own_unit = split_heading(title)
        return cls(name, (title,), stem, unit_in(cells) or own_unit or unit, run, cells, origin)

    def part(self, rows: slice) -> Self:
        return replace(self, cells=self.cells.iloc[rows])

    def numbers(self) -> Array:
        """The samples, with NaN for blanks and for a meter's overloads."""
        if self.cells.dtype.kind in "fiub":
            values = self.cells.to_numpy(float, na_value=np.nan)
        else:
            values, wrong = self.origin.notation.parse(self.cells, self.unit)
            if wrong.any():
                row = int(np.argmax(wrong))
                cell = str(self.cells.iloc[row]).strip()
                raise self._cell_error(row, self.origin.notation.objection(cell))
        overloaded = np.isinf(values) | (np.abs(np.abs(values) / OVERLOAD - 1) < 0.002)
        return np.where(overloaded, np.nan, values)

    @property
    def is_clock(self) -> bool:
        return clock.holds_clock(self.cells)

    def times(self) -> Array:
        try:
            times = clock.to_seconds(self.cells) if self.is_clock else self.numbers()
        except clock.UnclearTime as error:
            raise self._cell_error(error.row, error.cause) from None
        return clock.unrounded(times, self.stated_step) if self.stated_step else times

    def locate(self, row: int) -> str:
        return f"{self.origin.place}, {self.origin.row_word} {self.cells.index[row]}"

    def _cell_error(self, row: int, cause: str) -> InputError:
        cell = str(self.cells.iloc[row]).strip()[:40]
        return InputError(
            f"{self.locate(row)}: column {self.name!r} holds {cell!r}, which {cause}."
        )


@dataclass(frozen=True)
class Table:
    source: str
    format: str
    columns: Sequence[Column]
    constants: Mapping[str, float] = field(default_factory=dict)
    """Single numbers that are saved beside the columns, such as a gain or a time step."""

    def __post_init__(self) -> None:
        if not self.columns:
            raise InputError(f"{self.source}: there are no samples. Save them as numeric columns.")
