"""MATLAB's .mat files before version 7.3."""

import io
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from ccpipe.errors import InputError
from ccpipe.records import limits
from ccpipe.records.formats.matlab_elements import checked_and_unpacked
from ccpipe.records.formats.variables import Variable, block, tabulate
from ccpipe.records.table import Table


def read_matlab(content: bytes, source: str) -> Table:
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import MatlabOpaque

    listed = []
    # This unpacks nothing, but sees into no struct, and fails on an object, which has no shape.
    with suppress(TypeError, ValueError, OSError):
        listed = whosmat(io.BytesIO(content))
    limits.check_shapes(source, [block(shape) for _, shape, kind in listed if kind != "sparse"])
    if content.startswith(b"MATLAB"):
        content = checked_and_unpacked(content, source)
    with warnings.catch_warnings(action="ignore"):
        saved = loadmat(io.BytesIO(content))
    variables = [
        variable
        for name, value in saved.items()
        if not name.startswith("__") and not isinstance(value, MatlabOpaque)
        for variable in _walk(name, value)
    ]
    if not variables and any(isinstance(value, MatlabOpaque) for value in saved.values()):
        raise InputError(
            f"{source}: it holds MATLAB objects, such as tables, which only MATLAB reads. "
            "Save plain arrays, or use writetable."
        )
    return tabulate(variables, source, "MATLAB .mat")


def _walk(path: str, value: Any) -> Iterator[Variable]:
    if not isinstance(value, np.ndarray):
        return
    if not value.dtype.names and value.dtype != object:
        yield Variable(path, value)
        return
    for number, item in enumerate(value.ravel(order="F"), 1):
        inner = f"{path}{{{number}}}" if value.size > 1 else path
        if value.dtype.names:
            for field in value.dtype.names:
                yield from _walk(f"{inner}.{field}", item[field])
        else:
            yield from _walk(inner, item)
