"""LabVIEW's .lvm: text, in segments whose heads give the units and the time step."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ccpipe.errors import InputError
from ccpipe.records.cells import Notation
from ccpipe.records.formats.delimited import read_delimited
from ccpipe.records.formats.encoding import detect_encoding, open_text
from ccpipe.records.table import Column, Table

_TIME = "X_Value"


def read_lvm(content: bytes, source: str, notation: Notation | None) -> Table:
    columns = list(read_delimited(content, source, notation).columns)
    text = open_text(content, detect_encoding(content, source)).read()
    separator = "," if re.search(r"^Separator,", text, re.MULTILINE) else "\t"

    def rows(key: str) -> list[list[str]]:
        found = re.findall(rf"^{key}({separator}.*)", text, re.MULTILINE)
        return [row.split(separator) for row in found]

    for row in rows("Y_Unit_Label")[:1]:
        for i, unit in enumerate(row[: len(columns)]):
            columns[i] = replace(columns[i], unit=columns[i].unit or unit.strip())
    if columns[0].name == _TIME and not (columns[0].cells.dropna() != "").any():
        columns[0] = _stated_times(columns[0], rows("X0"), rows("Delta_X"))
    columns = [replace(each, unit="s") if each.name == _TIME else each for each in columns]
    return Table(source, "LabVIEW .lvm", columns)


def _stated_times(empty: Column, starts: list[list[str]], steps: list[list[str]]) -> Column:
    """Fill a time column that was saved empty, from each segment's start and step."""
    lengths = np.diff([0, *empty.origin.breaks, len(empty.cells)])
    if not len(lengths) == len(starts) == len(steps):
        return empty
    if any(len(set(filter(None, row))) != 1 for row in steps):
        raise InputError(
            f"{empty.origin.place}: its channels differ in Delta_X. Save them at one rate."
        )
    times = [
        float(start[1].replace(",", ".")) + float(step[1].replace(",", ".")) * np.arange(length)
        for start, step, length in zip(starts, steps, lengths, strict=True)
    ]
    return replace(empty, cells=pd.Series(np.concatenate(times), index=empty.cells.index))
