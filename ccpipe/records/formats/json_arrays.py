"""JSON: arrays by name, a list of rows, or a row a line."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from ccpipe.records import limits
from ccpipe.records.formats.variables import Variable, tabulate
from ccpipe.records.table import Table

MAX_BYTES = 100 * 10**6
"""Fewer than other formats may have, since each number becomes a Python object on its way."""


def read_json(content: bytes, source: str) -> Table:
    limits.check(source, "bytes of JSON", len(content), MAX_BYTES)
    try:
        saved = json.loads(content)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            raise
        saved = [json.loads(line) for line in content.splitlines() if line.strip()]
    return tabulate(_walk("", saved, source, 0), source, "JSON")


def _walk(path: str, node: Any, source: str, depth: int) -> Iterator[Variable]:
    limits.check(source, "levels of nesting", depth, limits.MAX_DEPTH)
    node = _by_column(node)
    if isinstance(node, dict):
        inner = {f"{path}.{key}".lstrip("."): value for key, value in node.items()}
    elif (numbers := _numbers(node)) is not None:
        yield Variable(path or "column", numbers)
        return
    else:
        cells = node if isinstance(node, list) and not isinstance(node[0], str) else []
        inner = {f"{path}{{{number}}}": value for number, value in enumerate(cells, 1)}
    for name, value in inner.items():
        yield from _walk(name, value, source, depth + 1)


def _by_column(node: Any) -> Any:
    """Rows that are objects, and the ways in which pandas writes a frame."""
    if isinstance(node, dict) and {"columns", "data"} <= node.keys():
        return {name: [row[i] for row in node["data"]] for i, name in enumerate(node["columns"])}
    if isinstance(node, dict) and node and all(map(str.isdecimal, node)):
        return _by_column(list(node.values()))
    rows = isinstance(node, list) and node and all(isinstance(row, dict) for row in node)
    if rows and not any(isinstance(value, list) for value in node[0].values()):
        return {key: [row.get(key) for row in node] for key in node[0]}
    return node


def _numbers(node: Any) -> np.ndarray | None:
    try:
        return np.array(node, dtype=float)
    except (TypeError, ValueError):
        return None
