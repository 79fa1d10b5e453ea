"""HDF5, which is also what netCDF-4 and MATLAB's version 7.3 write."""

import io
import re
from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from ccpipe.errors import InputError
from ccpipe.records import limits
from ccpipe.records.formats.variables import Variable, tabulate
from ccpipe.records.table import Table

_OBJECTS = ("MATLAB_object_decode", "MATLAB_sparse")


def read_hdf5(content: bytes, source: str) -> Table:
    import h5py

    with h5py.File(io.BytesIO(content), "r") as file:
        # Links can lead to one group again and again, so the walk itself is bounded.
        nodes = list(islice(_walk("", file, source, 0), limits.MAX_VARIABLES + 1))
        limits.check(source, "variables or more", len(nodes), limits.MAX_VARIABLES)
        arrays = [(path, node) for path, node in nodes if _holds_samples(node)]
        limits.check_unpacked(source, sum(node.nbytes for _, node in arrays))
        variables = [variable for path, node in arrays for variable in _variables(path, node)]
        objects = any(mark in node.attrs for _, node in nodes for mark in _OBJECTS)
        if objects and not any(node.size > 1 for _, node in arrays):
            raise InputError(
                f"{source}: it holds MATLAB objects, such as tables, strings or sparse matrices, "
                "and no plain array. Convert them with full or table2array, or use writetable."
            )
        format = "MATLAB .mat, version 7.3" if content.startswith(b"MATLAB") else "HDF5"
        return tabulate(variables, source, format)


def _walk(path: str, node: Any, source: str, depth: int) -> Iterator[tuple[str, Any]]:
    import h5py

    limits.check(source, "levels of nesting", depth, limits.MAX_DEPTH)
    yield path, node
    if isinstance(node, h5py.Group) and not any(mark in node.attrs for mark in _OBJECTS):
        for name in node:
            # Other links may lead out of the file. Names with # are MATLAB's own stores.
            if isinstance(node.get(name, getlink=True), h5py.HardLink) and name[0] != "#":
                yield from _walk(f"{path}.{name}".lstrip("."), node[name], source, depth + 1)
    elif _is_own_dataset(node) and h5py.check_ref_dtype(node.dtype):
        limits.check(source, "cells", node.size, limits.MAX_VARIABLES)
        for number, reference in enumerate(node[...].ravel(), 1):
            inner = f"{path}{{{number}}}" if node.size > 1 else path
            yield from _walk(inner, node.file[reference], source, depth + 1)


def _is_own_dataset(node: Any) -> bool:
    return getattr(node, "shape", None) is not None and not (node.external or node.is_virtual)


def _holds_samples(node: Any) -> bool:
    """MATLAB stores text, empty arrays and objects as numbers too."""
    marks = ("MATLAB_empty", *_OBJECTS)
    return (
        _is_own_dataset(node)
        and _attribute(node, "MATLAB_class") != "char"
        and not any(mark in node.attrs for mark in marks)
        and not _attribute(node, "NAME").startswith("This is a netCDF dimension but not")
    )


def _variables(path: str, node: Any) -> list[Variable]:
    if node.dtype.names:
        rows = node[...]
        return [Variable(f"{path}.{field}", rows[field]) for field in node.dtype.names]
    unit = next(filter(None, (_attribute(node, name) for name in ("units", "unit", "Units"))), "")
    # netCDF's times are in "seconds since" some date, and its rates in "m s-1".
    unit = re.sub(r" s-([12])$", r"/s^\1", unit.partition(" since ")[0]).removesuffix("^1")
    return [Variable(path, node, unit, partial(_unpacked, node.attrs))]


def _unpacked(attributes: Any, counts: np.ndarray) -> np.ndarray:
    """By the CF conventions, which netCDF files follow."""
    gaps = [attributes[name] for name in ("_FillValue", "missing_value") if name in attributes]
    if not (gaps or "scale_factor" in attributes or "add_offset" in attributes):
        return counts
    scale, offset = attributes.get("scale_factor", 1.0), attributes.get("add_offset", 0.0)
    values = counts.astype(float) * np.ravel(scale)[0] + np.ravel(offset)[0]
    return np.where(np.isin(counts, np.hstack([*gaps, []])), np.nan, values)


def _attribute(node: Any, name: str) -> str:
    """Text may be stored alone, or as an array of one."""
    value = next(iter(np.ravel(node.attrs.get(name, ""))), "")
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    return str(text) if isinstance(text, str) else ""
