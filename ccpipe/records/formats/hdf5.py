"""HDF5, which is also what MATLAB's version 7.3 writes."""

import io
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ccpipe.records import limits
from ccpipe.records.formats.variables import Variable, tabulate
from ccpipe.records.table import Table


def read_hdf5(content: bytes, source: str) -> Table:
    import h5py

    with h5py.File(io.BytesIO(content), "r") as file:
        # Links can lead to one group again and again, so the walk itself is bounded.
        nodes = list(islice(_walk("", file, source, 0), limits.MAX_VARIABLES + 1))
        limits.check(source, "variables or more", len(nodes), limits.MAX_VARIABLES)
        arrays = [(path, node) for path, node in nodes if _holds_samples(node)]
        limits.check_unpacked(source, sum(node.nbytes for _, node in arrays))
        variables = [variable for path, node in arrays for variable in _variables(path, node)]
        format = "MATLAB .mat, version 7.3" if content.startswith(b"MATLAB") else "HDF5"
        return tabulate(variables, source, format)


def _walk(path: str, node: Any, source: str, depth: int) -> Iterator[tuple[str, Any]]:
    import h5py

    limits.check(source, "levels of nesting", depth, limits.MAX_DEPTH)
    yield path, node
    if isinstance(node, h5py.Group):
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
    marks = ("MATLAB_empty", "MATLAB_object_decode")
    return (
        _is_own_dataset(node)
        and _attribute(node, "MATLAB_class") != "char"
        and not any(mark in node.attrs for mark in marks)
    )


def _variables(path: str, node: Any) -> list[Variable]:
    if node.dtype.names:
        rows = node[...]
        return [Variable(f"{path}.{field}", rows[field]) for field in node.dtype.names]
    return [Variable(path, node, _attribute(node, "units") or _attribute(node, "unit"))]


def _attribute(node: Any, name: str) -> str:
    value = node.attrs.get(name, "")
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
