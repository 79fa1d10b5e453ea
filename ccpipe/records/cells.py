"""Numbers as people and spreadsheets write them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ccpipe.arrays import Array

BLANKS = {
    *("", "-", "--", "---", "—", "nan", "-nan", "na", "n/a", "nat", "null", "none"),
    *("#n/a", "#nv", "#div/0!", "#num!", "#value!", "#ref!"),
}
_GAPS = " '’\u00a0\u202f"
DATE = (
    r"(?:[0-9]{1,4}[-./][0-9]{1,2}[-./][0-9]{1,4}"
    r"|(?:[0-9]{1,2}[- ][A-Z][A-Za-z]{2,8}[- ]|[A-Z][a-z]{2,8} [0-9]{1,2},? )[0-9]{2,4})"
)
_CLOCK = r"[0-9]+:[0-9]{1,2}(?::[0-9]{1,2})?(?:[.,:][0-9]+)? ?(?:[AaPp][Mm])?"
_ZONE = r" ?(?:Z|UTC|GMT)?(?:[-+][0-9]{2}:?[0-9]{2})?"
_NUMBER = rf"[-+−]?(?:[0-9]+(?:[.,{_GAPS}][0-9]+)*\.?|[.,][0-9]+)(?:[eEdD][-+−]?[0-9]+)?"
VALUE = rf"{_NUMBER}|[-+]?[Ii]nf|{DATE}|(?:{DATE}(?:T|,? +))?{_CLOCK}{_ZONE}"
"""What a sample may look like, in any notation. Whatever else a cell holds is words."""
_VALUE = re.compile(VALUE)


def is_value(cell: str) -> bool:
    return bool(_VALUE.fullmatch(cell))


def is_words(cell: str) -> bool:
    return cell.casefold() not in BLANKS and not is_value(cell)


def as_text(cells: pd.Series) -> pd.Series:
    return cells.astype("string[pyarrow]").fillna("").str.strip()


@dataclass(frozen=True)
class Notation:
    decimal: Literal[".", ","] = "."
    grouped: bool = False
    """Whether the other mark is known to group thousands. If not, a cell with it is refused."""

    @classmethod
    def detect(cls, cells: Iterable[str], *, semicolons: bool = False) -> Self:
        """Go by the numbers that can be read in one way only: 1,234 and 1.234 cannot."""
        numbers = [cell for cell in cells if re.fullmatch(_NUMBER, cell)]
        point, comma = cls(".", True), cls(",", True)
        readings = [
            (bool(re.fullmatch(point._pattern, cell)), bool(re.fullmatch(comma._pattern, cell)))
            for cell in numbers
        ]
        points, commas = readings.count((True, False)), readings.count((False, True))
        grouped = any("." in cell and "," in cell for cell in numbers)
        if points or commas:
            return cls("," if commas >= points else ".", grouped)
        # Without evidence, choose the mark under which a doubtful cell is refused, not misread.
        return cls("," if semicolons and any("." in cell for cell in numbers) else ".")

    @property
    def other(self) -> str:
        return "," if self.decimal == "." else "."

    def parse(self, cells: pd.Series) -> tuple[Array, NDArray[np.bool_]]:
        """The numbers, with NaN for blanks, and where the cells are neither."""
        text = as_text(cells)
        valid = text.str.fullmatch(self._pattern).to_numpy(bool)
        plain = text[valid].str.replace(f"[{_GAPS}{self.other}]", "", regex=True)
        for old, new in ((",", "."), ("−", "-"), ("d", "e"), ("D", "e")):
            plain = plain.str.replace(old, new, regex=False)
        values = np.full(len(text), np.nan)
        values[valid] = plain.astype("float64[pyarrow]").to_numpy(float)
        return values, ~valid & ~text.str.lower().isin(BLANKS).to_numpy(bool)

    @property
    def _pattern(self) -> str:
        groups = _GAPS + self.other * self.grouped
        whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{groups}][0-9]{{3}})+)"
        mark = f"[{self.decimal}]"
        return f"[-+−]?(?:{whole}(?:{mark}[0-9]*)?|{mark}[0-9]+)(?:[eEdD][-+−]?[0-9]+)?"
