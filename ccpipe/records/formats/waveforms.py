"""From channels that each carry their own times, as acquisition systems save them, to columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ccpipe.arrays import Array
from ccpipe.records.table import Column, Origin


@dataclass(frozen=True)
class Waveform:
    name: str
    unit: str
    values: np.ndarray
    times: Array | None
    time_unit: str = "s"


def timed_columns(waveforms: Sequence[Waveform], origin: Origin) -> list[Column]:
    """The channels, then each distinct clock. A channel that ends early has blanks there."""
    clocks: list[Column] = []
    columns = {}
    for number, each in sorted(enumerate(waveforms), key=lambda pair: -len(pair[1].values)):
        cells, clock = series_of(each.values), None
        if each.times is not None:
            clock = next((own for own in clocks if _starts_with(own, each)), None)
            if clock is None:
                clock = Column.headed("time", series_of(each.times), origin, each.time_unit)
                clocks.append(clock)
            cells = cells.reindex(clock.cells.index)
        columns[number] = replace(Column.headed(each.name, cells, origin, each.unit), clock=clock)
    return [*(columns[number] for number in sorted(columns)), *clocks]


def series_of(values: np.ndarray) -> pd.Series:
    return pd.Series(values, index=pd.RangeIndex(1, len(values) + 1))


def _starts_with(clock: Column, waveform: Waveform) -> bool:
    start = clock.cells.to_numpy()[: len(waveform.values)]
    return clock.unit == waveform.time_unit and np.array_equal(start, np.asarray(waveform.times))
