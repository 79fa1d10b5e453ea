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
_SIGNATURE, _LEAST_USER_BLOCK = b"\x89HDF\r\n\x1a\n", 512
_DEFAULT_FILLS = {
    "i2": -32_767,
    "u2": 65_535,
    "i4": -2_147_483_647,
    "u4": 4_294_967_295,
    "i8": -9_223_372_036_854_775_806,
    "u8": 18_446_744_073_709_551_614,
    "f4": 9.9692099683868690e36,
    "f8": 9.9692099683868690e36,
}
"""What netCDF leaves in a sample that was never written. Bytes have too few values to spare one."""


def is_hdf5(content: bytes) -> bool:
    """The signature may follow a user block, of 512 bytes times a power of two."""
    offsets = (0, *(_LEAST_USER_BLOCK << n for n in range(len(content).bit_length())))
    return any(content.startswith(_SIGNATURE, offset) for offset in offsets)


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
    return [Variable(path, node, unit, partial(_unpacked, node))]


def _unpacked(node: Any, counts: np.ndarray) -> np.ndarray:
    """By the netCDF and CF conventions. What marks a missing sample is in counts, not scaled."""
    if counts.dtype.kind not in "fiu":
        return counts
    attributes, missing = node.attrs, _is_missing(node, counts)
    if _attribute(node, "_Unsigned") == "true" and counts.dtype.kind == "i":
        counts = counts.astype(f"u{counts.dtype.itemsize}")
    if not (missing.any() or "scale_factor" in attributes or "add_offset" in attributes):
        return counts
    scale, offset = attributes.get("scale_factor", 1.0), attributes.get("add_offset", 0.0)
    values = counts.astype(float) * np.ravel(scale)[0] + np.ravel(offset)[0]
    return np.where(missing, np.nan, values)


def _is_missing(node: Any, counts: np.ndarray) -> np.ndarray:
    stated = {
        name: values
        for name in ("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max")
        if name in node.attrs and (values := np.ravel(node.attrs[name])).dtype.kind in "fiu"
    }
    marks = [*stated.get("_FillValue", ()), *stated.get("missing_value", ())]
    default = _DEFAULT_FILLS.get(counts.dtype.str[1:])
    # In plain HDF5 a converter's counts may well reach the value that netCDF would fill with.
    is_netcdf = "_NCProperties" in node.file.attrs or "DIMENSION_LIST" in node.attrs
    could_fill = is_netcdf or counts.dtype.kind == "f" or node.fillvalue == default
    if default and could_fill and "_FillValue" not in stated:
        marks.append(counts.dtype.type(default))
    missing = np.isin(counts, marks)
    # CF gives a packed variable's limits in its own type. Those in another are not in counts.
    is_packed = "scale_factor" in node.attrs or "add_offset" in node.attrs
    for name, end, is_beyond in (("valid_min", 0, np.less), ("valid_max", -1, np.greater)):
        bounds = stated.get("valid_range", stated.get(name))
        if bounds is None or "_Unsigned" in node.attrs:
            continue
        if bounds.dtype.kind == counts.dtype.kind or not is_packed:
            missing |= is_beyond(counts, bounds[end])
    return missing


def _attribute(node: Any, name: str) -> str:
    """Text may be stored alone, or as an array of one."""
    value = next(iter(np.ravel(node.attrs.get(name, ""))), "")
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    return str(text) if isinstance(text, str) else ""
