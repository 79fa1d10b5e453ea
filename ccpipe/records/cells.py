"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.records import units
from ccpipe.records.unit_table import READINGS

BLANKS = {
    *("", "-", "--", "---", "—", "nan", "-nan", "na", "n/a", "nat", "null", "none"),
    *("#n/a", "#nv", "#div/0!", "#num!", "#value!", "#ref!"),
    *("overload", "overrange", "overflow", "ovld", "ol", "-ol", "+over", "-over", "over"),
    *("inf", "+inf", "-inf", "infinity", "-infinity"),
}
DECIMAL_MARKS: dict[str | None, Literal[".", ","]] = {
    "point": ".",
    "comma": ",",
    ".": ".",
    ",": ",",
}
OVERLOAD = 9.9e37
"""What a SCPI instrument sends for an overload. For no number, it sends 9.91e37."""
_SPACES = " \u00a0\u2009\u202f"
_GAPS = f"'’{_SPACES}"
DATE = (
    r"(?:[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4}"
    r"|(?:[0-9]{1,2}[- ][A-Z][A-Za-z]{2,8}[- ]|[A-Z][a-z]{2,8} [0-9]{1,2},? )[0-9]{2,4})"
)
_CLOCK = r"[0-9]+:[0-9]{1,2}(?::[0-9]{1,2})?(?:[.,:][0-9]+)? ?(?:[AaPp][Mm])?"
_ZONE = r" ?(?:Z|UTC|GMT)?(?:[-+][0-9]{2}:?[0-9]{2})?"
_NUMBER = rf"[-+−–]?(?:[0-9]+(?:[.,{_GAPS}][0-9]+)*\.?|[.,][0-9]+)(?:[eEdD][-+−]?[0-9]+)?"
_SYMBOL = "|".join(map(re.escape, sorted({*READINGS, "G", "KN", "Kg", "° C"} - {'"'})))
_UNIT = rf"(?:{_SYMBOL})(?:[·*/-](?:N|m|mm|cm|in|ft|lbf?|s|sec|min|rad)(?:\^2|\*\*2|2|²)?){{0,2}}"
_AMOUNT = rf"(?:{_NUMBER}-?|\({_NUMBER}\))(?:[{_SPACES}]?{_UNIT})?"
_WITH_UNIT = rf"^(?P<number>.*?[0-9.)-])[{_SPACES}]?(?P<unit>{_UNIT})?$"
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．－＋", "0123456789.-+")
VALUE = rf"{_AMOUNT}|[-+]?[Ii]nf|{DATE}|(?:{DATE}(?:T|,? +))?{_CLOCK}{_ZONE}"
"""What a sample may look like, in any notation. Whatever else a cell holds is words."""
_VALUE, _BARE = re.compile(VALUE), re.compile(_NUMBER)


def is_value(cell: str) -> bool:
    return bool(_BARE.fullmatch(cell) or _VALUE.fullmatch(cell.translate(_FULL_WIDTH)))


def is_amount(cell: str) -> bool:
    """Whether it is a number in some notation, with or without a unit."""
    return bool(re.fullmatch(_AMOUNT, cell.translate(_FULL_WIDTH)))


def is_words(cell: str) -> bool:
    return cell.casefold() not in BLANKS and not is_value(cell)


def as_text(cells: pd.Series) -> pd.Series:
    text = cells.astype("string[pyarrow]").fillna("").str.strip()
    return text.str.translate(_FULL_WIDTH) if text.str.contains("[０-９]").any() else text


def unit_in(cells: pd.Series) -> str:
    """The unit that follows the first number, in a column whose cells each have one."""
    texts = () if cells.dtype.kind in "fiubcmM" else as_text(cells.head(100).dropna())
    return next((_parts(cell)[1] for cell in texts if re.fullmatch(_AMOUNT, cell)), "")


def _parts(cell: str) -> tuple[str, str]:
    """The number with its sign in front, and the unit. Accounts write -5 as (5) or as 5-."""
    if _BARE.fullmatch(cell):  # As nearly all are, and the search for a unit is slow.
        return cell, ""
    if not (re.fullmatch(_AMOUNT, cell) and (found := re.fullmatch(_WITH_UNIT, cell))):
        return cell, ""
    return re.sub(r"^\((.*)\)$|^(.*)-$", r"-\1\2", found["number"]), found["unit"] or ""


def _numbers_in(cells: Iterable[str]) -> list[str]:
    bare = (_parts(cell.translate(_FULL_WIDTH))[0] for cell in cells)
    return [cell for cell in bare if _BARE.fullmatch(cell)]


@dataclass(frozen=True)
class Notation:
    decimal: Literal[".", ","] = "."
    grouped: bool = False
    """Whether the other mark is known to group thousands. If not, a cell with it is refused."""

    @classmethod
    def named(cls, name: str | None) -> Self | None:
        """The one that --decimal names."""
        return cls(DECIMAL_MARKS[name], grouped=True) if name in DECIMAL_MARKS else None

    @classmethod
    def evident_in(cls, cells: Iterable[str]) -> Self | None:
        """Go by the numbers that can be read in one way only: 1,234 and 1.234 cannot."""
        numbers = _numbers_in(cells)
        point, comma = (re.compile(each._pattern) for each in (cls(".", True), cls(",", True)))
        readings = [(bool(point.fullmatch(cell)), bool(comma.fullmatch(cell))) for cell in numbers]
        points, commas = readings.count((True, False)), readings.count((False, True))
        grouped = any(
            any(fits) and cell.count(".") + cell.count(",") > 1
            for cell, fits in zip(numbers, readings, strict=True)
        )
        return cls("," if commas >= points else ".", grouped) if points or commas else None

    @classmethod
    def detect(cls, cells: Iterable[str], *, semicolons: bool = False) -> Self:
        cells = list(cells)
        if evident := cls.evident_in(cells):
            return evident
        # Without evidence, choose the mark under which a doubtful cell is refused, not misread.
        return cls("," if semicolons and any("." in cell for cell in _numbers_in(cells)) else ".")

    def objection(self, cell: str) -> str:
        """Why `parse` finds no number in a cell, and the cure."""
        if is_value(cell) and self.other in cell and ":" not in cell:
            return (
                f"is ambiguous: {self.other!r} may mark decimals or group thousands. Name the "
                "decimal mark with --decimal point or --decimal comma"
            )
        if unit := unit_in(pd.Series([cell])):
            return f"is in {unit}, and the column is not. Give it one kind of unit"
        return "is not a finite number. Correct the cell, or leave it blank"

    @property
    def other(self) -> str:
        return "," if self.decimal == "." else "."

    def parse(self, cells: pd.Series, unit: str = "") -> tuple[Array, NDArray[np.bool_]]:
        """The numbers in `unit`, with NaN for blanks, and where the cells are neither."""
        text, sizes = as_text(cells), np.ones(len(cells))
        dressed = (text.str.fullmatch(_AMOUNT) & ~text.str.fullmatch(_NUMBER)).to_numpy(bool)
        if dressed.any():
            numbers, stated = zip(*map(_parts, text[dressed]), strict=True)
            ratios = {each: units.ratio(each or unit, unit) for each in set(stated)}
            bare = text.to_numpy(object, copy=True)
            bare[dressed], sizes[dressed] = numbers, [ratios[each] for each in stated]
            text = as_text(pd.Series(bare))
        valid = text.str.fullmatch(self._pattern).to_numpy(bool) & ~np.isnan(sizes)
        plain = text[valid].str.replace(f"[{_GAPS}{self.other}]", "", regex=True)
        for old, new in ((",", "."), ("−", "-"), ("–", "-"), ("d", "e"), ("D", "e")):
            plain = plain.str.replace(old, new, regex=False)
        values = np.full(len(text), np.nan)
        values[valid] = plain.astype("float64[pyarrow]").to_numpy(float)
        return values * sizes, ~valid & ~text.str.lower().isin(BLANKS).to_numpy(bool)

    @property
    def _pattern(self) -> str:
        groups = _GAPS + self.other * self.grouped
        whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{groups}][0-9]{{3}})+)"
        mark = f"[{self.decimal}]"
        return f"[-+−–]?(?:{whole}(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eEdD][-+−]?[0-9]+)?"
