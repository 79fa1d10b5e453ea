"""An oscilloscope's CSV that counts its samples, and states a start and an increment above them."""

from itertools import pairwise
from typing import NamedTuple

from ccpipe.records.cells import is_value
from ccpipe.records.header import Row
from ccpipe.records.table import Column


class TimeBase(NamedTuple):
    row: int
    """That of the names. The next holds the units, the start and the increment."""
    names: Row
    start: float
    increment: float

    def times(self, counter: Column) -> Column:
        cells = counter.cells.astype(float)
        cells[:] = self.start + self.increment * counter.numbers()
        return Column.headed("time", cells, counter.origin, "s")


def find_time_base(rows: list[Row]) -> TimeBase | None:
    for number, (names, below) in enumerate(pairwise(rows[:50])):
        stated = dict(zip(map(str.casefold, names), below, strict=False))
        numbers = [stated.get(name, "") for name in ("start", "increment")]
        if names[0].casefold() == "x" and not is_value(below[0]) and all(map(is_value, numbers)):
            channels = zip(names[1 : list(stated).index("start")], below[1:], strict=False)
            headings = [names[0], *(f"{name} ({unit})" for name, unit in channels)]
            return TimeBase(number, headings, *(float(n.replace(",", ".")) for n in numbers))
    return None
