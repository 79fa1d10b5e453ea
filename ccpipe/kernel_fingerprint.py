"""A hash of all that numba builds into a kernel.

numba checks only the date of the kernel's own file. But the machine code also holds every helper
that the kernel calls, every global that these read, and the order of the fields of each named
tuple, from whichever file they come.
"""

import hashlib
import inspect
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher
from numba.core.types.containers import BaseTuple


def fingerprint(kernel: Dispatcher, argument_types: Any) -> str:
    parts = (*_described(kernel, set()), *_described(argument_types, set()))
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()


def _described(value: Any, seen: set[Any]) -> Iterator[str]:
    """In words that are the same in every process, so never by an address."""
    if isinstance(value, Dispatcher):
        yield from _described(value.targetoptions, seen)
        yield _source_of(vars(value)["_compiler"].pipeline_class)
        yield from _described(value.py_func, seen)
    elif isinstance(value, FunctionType):
        yield value.__qualname__
        if value not in seen and not _is_library(value):
            seen.add(value)
            yield from _described((value.__code__, value.__defaults__, _used_by(value)), seen)
    elif isinstance(value, CodeType):
        yield value.co_code.hex()
        yield from _described((value.co_consts, value.co_names, value.co_varnames), seen)
    elif isinstance(value, dict):
        yield from _described(sorted(value.items()), seen)
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, tuple | list | BaseTuple):
        yield f"{len(value)} {getattr(value, '_fields', '')} {getattr(value, 'fields', '')}"
        for item in value:
            yield from _described(item, seen)
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, type):
        yield f"{value.__name__} {getattr(value, '_fields', '')}"
        yield repr(getattr(value, "_field_defaults", "") or getattr(value, "__members__", ""))
    else:
        yield getattr(value, "__name__", None) or repr(value)


@cache
def _source_of(compiler: type) -> str:
    return hashlib.sha256(Path(inspect.getfile(compiler)).read_bytes()).hexdigest()


def _used_by(function: FunctionType) -> dict[str, Any]:
    """The values of its globals and its closure, and of what it may take from their modules."""
    names = set(_names_in(function.__code__))
    used = {name: value for name, value in function.__globals__.items() if name in names}
    cells = (cell.cell_contents for cell in function.__closure__ or ())
    used |= dict(zip(function.__code__.co_freevars, cells, strict=True))
    waiting, seen = [*used.values()], set()
    while waiting:
        module = waiting.pop()
        if isinstance(module, ModuleType) and module not in seen and not _is_library(module):
            seen.add(module)
            taken = {name: value for name, value in vars(module).items() if name in names}
            used |= {f"{module.__name__}.{name}": value for name, value in taken.items()}
            waiting += taken.values()
    return used


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_library(value: FunctionType | ModuleType) -> bool:
    """numba has its own code for these, and its cache knows its own version."""
    module = value.__name__ if isinstance(value, ModuleType) else value.__module__
    return module.partition(".")[0] in ("numba", "numpy", "math")
