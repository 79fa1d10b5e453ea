"""MATLAB's .mat files before version 7.3."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ccpipe.errors import InputError
from ccpipe.records import limits
from ccpipe.records.formats.variables import Variable, block, tabulate
from ccpipe.records.table import Table

_HEADER_BYTES = 128
_COMPRESSED = 15


def read_matlab(content: bytes, source: str) -> Table:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatlabOpaque

    if content.startswith(b"MATLAB"):
        limits.check_unpacked(source, sum(_unpacked_sizes(content)))
    # whosmat fails on an object, which has no shape. The arrays are checked again once loaded.
    with suppress(TypeError):
        listed = whosmat(io.BytesIO(content))
        limits.check_shapes(source, [block(shape) for _, shape, kind in listed if kind != "sparse"])
    with warnings.catch_warnings(action="ignore"):
        saved = loadmat(io.BytesIO(content))
    variables = [
        variable
        for name, value in saved.items()
        if not name.startswith("__") and not isinstance(value, MatlabOpaque)
        for variable in _walk(name, value, source, 0)
    ]
    if not variables and any(isinstance(value, MatlabOpaque) for value in saved.values()):
        raise InputError(
            f"{source}: it holds MATLAB objects, such as tables, which only MATLAB reads. "
            "Save plain arrays, or use writetable."
        )
    return tabulate(variables, source, "MATLAB .mat")


def _walk(path: str, value: Any, source: str, depth: int) -> Iterator[Variable]:
    limits.check(source, "levels of nesting", depth, limits.MAX_DEPTH)
    if not isinstance(value, np.ndarray):
        return
    if not value.dtype.names and value.dtype != object:
        yield Variable(path, value)
        return
    limits.check(source, "cells", value.size, limits.MAX_VARIABLES)
    for number, item in enumerate(value.ravel(order="F"), 1):
        inner = f"{path}{{{number}}}" if value.size > 1 else path
        if value.dtype.names:
            for field in value.dtype.names:
                yield from _walk(f"{inner}.{field}", item[field], source, depth + 1)
        else:
            yield from _walk(inner, item, source, depth + 1)


def _unpacked_sizes(content: bytes) -> Iterator[int]:
    """Each variable's size, which a compressed one states in its first eight bytes."""
    tag = struct.Struct("<II" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">II")
    start = _HEADER_BYTES
    while start + tag.size <= len(content):
        kind, size = tag.unpack_from(content, start)
        start += tag.size
        if not size:
            return
        if kind == _COMPRESSED:
            yield tag.unpack(zlib.decompressobj().decompress(content[start : start + 1024], 8))[1]
        else:
            yield size
        start += size
