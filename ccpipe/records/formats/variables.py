"""From named arrays, as MATLAB, NumPy and HDF5 keep them, to columns."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ccpipe.records import limits
from ccpipe.records.table import Column, Origin, Table

_CELL = re.compile(r"\{\d+\}")


@dataclass(frozen=True)
class Variable:
    path: str
    """With `.field` for a struct's field and `{2}` for a cell."""
    array: Any
    """Anything with a shape and a dtype that `np.asarray` can load."""
    unit: str = ""
    decode: Callable[[np.ndarray], np.ndarray] = np.asarray
    """From what is stored to what was measured."""


def block(shape: tuple[int, ...]) -> tuple[int, int]:
    """An array's samples and columns. Samples run along its longest axis."""
    samples = max(shape, default=1)
    return samples, math.prod(shape) // samples if samples > 1 else 0


def tabulate(variables: Iterable[Variable], source: str, format: str) -> Table:
    numeric = []
    for count, variable in enumerate(variables, 1):
        limits.check(source, "variables or more", count, limits.MAX_VARIABLES)
        if variable.array.dtype.kind in "fiubcmM":
            numeric.append(variable)
    limits.check_shapes(source, [block(each.array.shape) for each in numeric])

    columns: list[Column] = []
    constants = {}
    for variable in numeric:
        values = variable.decode(np.asarray(variable.array)).squeeze()
        if values.ndim == 0 and values.dtype.kind in "fiu":
            constants[variable.path] = float(values)
        elif values.ndim in (1, 2) and values.size:
            columns += _columns(variable, values, Origin(source))
    return Table(source, format, columns, constants)


def _columns(variable: Variable, values: np.ndarray, origin: Origin) -> Iterator[Column]:
    if values.ndim == 2 and values.shape[0] >= values.shape[1]:
        values = values.T
    field = _CELL.sub("", variable.path).rpartition(".")[2]
    for number, row in enumerate(np.atleast_2d(values), 1):
        suffix = f".{number}" if values.ndim == 2 else ""
        native = row.astype(row.dtype.newbyteorder("="), copy=False)
        cells = pd.Series(native, index=pd.RangeIndex(1, row.size + 1))
        column = Column.headed(field + suffix, cells, origin, variable.unit)
        name = variable.path + suffix
        yield replace(
            column,
            name=name,
            aliases=(_CELL.sub("", name), column.name, *column.aliases),
            run="".join(_CELL.findall(name)) or column.run,
        )
