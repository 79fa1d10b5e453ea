"""A pandas DataFrame."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ccpipe.records import limits
from ccpipe.records.cells import Notation
from ccpipe.records.table import Column, Origin, Table


def read_frame(
    frame: pd.DataFrame,
    source: str,
    format: str,
    *,
    units: Mapping[Any, str] | None = None,
    notation: Notation | None = None,
) -> Table:
    limits.check_shapes(source, [frame.shape])
    origin, rows = Origin(source, "row", notation or Notation()), pd.RangeIndex(1, len(frame) + 1)
    named = list(frame.items())
    if isinstance(frame.columns, pd.RangeIndex):
        named = [(f"column {number}", cells) for number, (_, cells) in enumerate(named, 1)]
    # The index comes last, so that the columns keep their numbers.
    for level in range(frame.index.nlevels):
        index = frame.index.get_level_values(level)
        if index.name is not None and index.name not in frame.columns:
            named.append((index.name, index.to_series()))
        elif index.name is None and index.dtype.kind in "fmM":
            named.append(("index" if index.dtype.kind == "f" else "time", index.to_series()))
    columns = [
        Column.headed(_heading(label), cells.set_axis(rows), origin, (units or {}).get(label, ""))
        for label, cells in named
    ]
    return Table(source, format, columns if len(frame) else [])


def _heading(label: Any) -> str:
    return " ".join(map(str, label)) if isinstance(label, tuple) else str(label)
