"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with IEEE arithmetic. The result is cached on disk."""
    return cast(Function, njit(cache=True, nogil=True, error_model="numpy")(function))


def inlined(function: Function) -> Function:
    """A kernel's helper that takes arrays: a true call would count references to each."""
    return cast(Function, njit(forceinline=True, error_model="numpy")(function))


def vector_kernel(function: Function) -> Function:
    """Compile with sums free to be reordered, without which they do not vectorise."""
    freedoms = {"reassoc", "contract", "nsz", "arcp"}
    compiler = njit(cache=True, nogil=True, error_model="numpy", fastmath=freedoms)
    return cast(Function, compiler(function))
