"""JSON: arrays by name, a list of rows, a row a line, or any layout that pandas writes."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ccpipe.records import limits
from ccpipe.records.formats.variables import Variable, tabulate
from ccpipe.records.names import is_usual, split_unit
from ccpipe.records.table import Table

MAX_BYTES = 100 * 10**6
"""Fewer than other formats may have, since each number becomes a Python object on its way."""
_STAMP, _DURATION = re.compile(r"\d{4}-\d\d-\d\d[T ]\d"), re.compile(r"-?P\d+DT|\d+:\d\d:\d\d")
_NUMBER = re.compile(r"-?\d+(\.\d*)?([eE][-+]?\d+)?")
_INDEX = "\0index"
"""The key of a frame's index, which no column can have."""
_EPOCH_UNITS: dict[Any, float] = {"ms": 1e3, "us": 1e6, "ns": 1e9}
_EPOCH_SECONDS = (6e8, 4e9)
"""About 1990 to 2100."""


def read_json(content: bytes, source: str) -> Table:
    limits.check(source, "bytes of JSON", len(content), MAX_BYTES)
    try:
        saved = json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        saved = [json.loads(line) for line in content.splitlines() if line.strip()]
    if _is_indexed(saved) and not isinstance(next(iter(saved.values())), dict | list):
        saved = {"column": saved}  # A pandas Series.
    return tabulate(_numbers_first(_walk("", saved, source, 0)), source, "JSON")


def _numbers_first(variables: Iterator[Variable]) -> Iterator[Variable]:
    """So that a column has the same number whether or not the times are written as text."""
    times = []
    for variable in variables:
        if variable.array.dtype.kind in "mM":
            times.append(variable)
        else:
            yield variable
    yield from times


def _walk(path: str, node: Any, source: str, depth: int) -> Iterator[Variable]:
    limits.check(source, "levels of nesting", depth, limits.MAX_DEPTH)
    node = _by_column(node)
    if isinstance(node, dict):
        for key, value in node.items():
            if key != _INDEX:
                yield from _walk(f"{path}.{key}".lstrip("."), value, source, depth + 1)
        if (index := _index(node.get(_INDEX))) is not None:
            name = "time" if index.dtype.kind in "mM" and not _has_time(node) else "index"
            yield Variable(f"{path}.{name}".lstrip("."), index)
    elif (values := _values(node)) is not None:
        yield Variable(path or "column", values)
    elif isinstance(node, list) and not isinstance(node[0], str):
        for number, value in enumerate(node, 1):
            yield from _walk(f"{path}{{{number}}}", value, source, depth + 1)


def _by_column(node: Any) -> Any:
    """Rows that are objects, and the ways in which pandas writes a frame or a series."""
    if isinstance(node, dict) and {"columns", "data"} <= node.keys():
        names = enumerate(node["columns"])
        return {name: [row[i] for row in node["data"]] for i, name in names} | {
            _INDEX: node.get("index")
        }
    if isinstance(node, dict) and node.keys() == {"name", "index", "data"}:
        return {node["name"] or "data": node["data"], _INDEX: node["index"]}
    if _is_indexed(node):
        rows = _by_column(list(node.values()))
        return rows | {_INDEX: list(node)} if isinstance(rows, dict) else rows
    if isinstance(node, dict) and node and all(map(_is_indexed, node.values())):
        first, *others = map(list, node.values())
        return node | {_INDEX: first} if all(keys == first for keys in others) else node
    rows = isinstance(node, list) and node and all(isinstance(row, dict) for row in node)
    if rows and not any(isinstance(value, list) for value in node[0].values()):
        return {key: [row.get(key) for row in node] for key in node[0]}
    return node


def _is_indexed(node: Any) -> bool:
    """Whether it is an object whose keys are numbers or times."""
    if not (isinstance(node, dict) and node):
        return False
    return all(_NUMBER.fullmatch(key) or _STAMP.match(key) or _DURATION.match(key) for key in node)


def _has_time(columns: dict[str, Any]) -> bool:
    return any(is_usual(*split_unit(str(name)), "time") for name in columns)


def _index(labels: Any) -> np.ndarray | None:
    """None if it only counts the rows. pandas writes dates as so many ms since 1970."""
    values = _values(labels) if labels else None
    if values is None or values.ndim != 1 or values.dtype.kind in "mM":
        return values
    if values.size < 2 or (np.median(np.diff(values)) == 1 and values[0] < _EPOCH_SECONDS[0]):
        return None
    for unit, in_a_second in _EPOCH_UNITS.items():
        if _EPOCH_SECONDS[0] < values[0] / in_a_second < _EPOCH_SECONDS[1]:
            return pd.to_datetime(np.array(labels).astype(np.int64), unit=unit).to_numpy()
    return values


def _values(node: Any) -> np.ndarray | None:
    """Numbers, ISO 8601 times or durations."""
    with suppress(TypeError, ValueError):
        return np.array(node, dtype=float)
    first = next(filter(None, node), "") if isinstance(node, list) else ""
    with suppress(TypeError, ValueError):
        if _STAMP.match(first):
            return pd.to_datetime(node, format="ISO8601", utc=True).tz_localize(None).to_numpy()
        if _DURATION.match(first):
            return pd.to_timedelta(node).to_numpy()
    return None
