"""NumPy's .npz and .npy. Arrays of objects are pickles, and are never loaded."""

import io
import math
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from typing import IO

import numpy as np
from numpy.lib import format as npy

from ccpipe.errors import InputError
from ccpipe.records import limits
from ccpipe.records.formats.variables import Variable, block, tabulate
from ccpipe.records.table import Table

Opener = Callable[[], IO[bytes]]


def read_npz(content: bytes, source: str) -> Table:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [name for name in archive.namelist() if name.endswith(".npy")]
        limits.check(source, "variables", len(names), limits.MAX_VARIABLES)
        members = {name.removesuffix(".npy"): partial(archive.open, name) for name in names}
        return tabulate(_variables(members, source), source, "NumPy .npz")


def read_npy(content: bytes, source: str) -> Table:
    return tabulate(
        _variables({"array": lambda: io.BytesIO(content)}, source), source, "NumPy .npy"
    )


def _variables(members: Mapping[str, Opener], source: str) -> list[Variable]:
    headers = {name: _header(member()) for name, member in members.items()}
    plain = {name: header for name, header in headers.items() if not header[1].hasobject}
    if headers and not plain:
        raise InputError(
            f"{source}: it holds pickled objects, which are never loaded. Save arrays of numbers."
        )
    limits.check_unpacked(source, sum(math.prod(s) * dtype.itemsize for s, dtype in plain.values()))
    limits.check_shapes(source, [block(shape) for shape, _ in plain.values()])
    variables = []
    for name in plain:
        array = npy.read_array(members[name](), allow_pickle=False)
        fields = [Variable(f"{name}.{field}", array[field]) for field in array.dtype.names or ()]
        variables += fields or [Variable(name, array)]
    return variables


def _header(member: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    old = npy.read_magic(member) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(member)
    return shape, dtype
