"""The nested elements of a .mat file, checked first: a wrong type tag crashes SciPy's reader."""

import math
import re
import struct
import zlib
from collections.abc import Iterator

from ccpipe.records import limits
from ccpipe.records.formats.variables import block

_HEADER_BYTES = 128
_PEEK = 2**14
_INT32, _UINT32, _MATRIX, _COMPRESSED = 5, 6, 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_TEXT, _SPARSE, _NUMERIC = 4, 5, range(6, 16)
_PARTS_BY_CLASS = {_TEXT: 4, _SPARSE: 6} | dict.fromkeys(_NUMERIC, 4)
"""Flags, shape, name, any indices, and values. Other classes hold matrices."""
_COMPLEX = 0x800


def checked_and_unpacked(content: bytes, source: str) -> bytes:
    """The same file without compression."""
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    stored = list(_elements(memoryview(content)[_HEADER_BYTES:], order, source))
    sizes = [_unpacked_size(kind, data, order) for kind, data in stored]
    limits.check_unpacked(source, sum(sizes))

    parts: list[bytes | memoryview] = [content[:_HEADER_BYTES]]
    for (kind, data), size in zip(stored, sizes, strict=True):
        if kind == _COMPRESSED:
            _check_first_array(zlib.decompressobj().decompress(data[:_PEEK], _PEEK), order, source)
            data = _unpacked(data, size)
        _check_matrix(data, order, source, 0)
        parts += [struct.pack(f"{order}II", _MATRIX, len(data)), data]
    return b"".join(parts)


def _elements(data: memoryview, order: str, source: str) -> Iterator[tuple[int, memoryview]]:
    start, count = 0, 0
    while start + 8 <= len(data):
        count += 1
        limits.check(source, "variables or more", count, limits.MAX_VARIABLES)
        kind, size = struct.unpack_from(f"{order}II", data, start)
        if kind >> 16:
            # Up to four bytes share eight with their type and size.
            yield kind & 0xFFFF, data[start + 4 : start + 8]
            start += 8
            continue
        if start + 8 + size > len(data):
            raise ValueError("a variable is cut short")
        yield kind, data[start + 8 : start + 8 + size]
        start += 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _unpacked_size(kind: int, data: memoryview, order: str) -> int:
    if kind != _COMPRESSED:
        return len(data)
    return struct.unpack(f"{order}II", zlib.decompressobj().decompress(data[:1024], 8))[1]


def _check_first_array(start: bytes, order: str, source: str) -> None:
    """The start of a struct shows the shape of its first fields, before the rest is unpacked."""
    tags = (struct.pack(f"{order}II", kind, 8) for kind in (_UINT32, _INT32))
    flags, shape = map(re.escape, tags)
    for found in re.finditer(flags + b"(.{8})" + shape + b"(.{8})", start, re.DOTALL):
        if struct.unpack_from(f"{order}I", found[1])[0] & 0xFF in _NUMERIC:
            limits.check_shapes(source, [block(struct.unpack(f"{order}2i", found[2]))])
            return


def _unpacked(data: memoryview, size: int) -> memoryview:
    # Room for one byte more lets zlib reach its checksum.
    matrix = memoryview(zlib.decompressobj().decompress(data, size + 9))[8:]
    if len(matrix) > size:
        raise ValueError("a variable is longer than it states")
    return matrix


def _check_matrix(data: memoryview, order: str, source: str, depth: int) -> None:
    limits.check(source, "levels of nesting", depth, limits.MAX_DEPTH)
    parts = list(_elements(data, order, source))
    if not parts:
        return
    (flags,) = struct.unpack_from(f"{order}I", parts[0][1])
    expected = _PARTS_BY_CLASS.get(flags & 0xFF)
    if len(parts[0][1]) != 8 or (expected and len(parts) != expected + bool(flags & _COMPLEX)):
        raise ValueError("an array lacks a part")
    if parts[1][0] == _INT32 and flags & 0xFF != _SPARSE:
        shape = struct.unpack(f"{order}{len(parts[1][1]) // 4}i", parts[1][1])
        if expected:
            limits.check_shapes(source, [block(shape)])
        else:
            limits.check(source, "cells", math.prod(shape), limits.MAX_VARIABLES)
    for kind, inner in parts:
        if kind == _MATRIX and not expected:
            _check_matrix(inner, order, source, depth + 1)
        elif kind not in _PLAIN_TYPES:
            raise ValueError(f"an array has the unknown type {kind}")
