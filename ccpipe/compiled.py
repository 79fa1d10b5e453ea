"""How every kernel is compiled, and where it is cached."""

import logging
import os
import stat
import tempfile
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import config, event

from ccpipe.helper_compiler import HelperCompiler
from ccpipe.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

logger = logging.getLogger(__name__)

# Counting references to a dozen arrays would take most of a call's time, and the wrappers that
# unpack them for Python most of the time to compile.
_HELPER: dict[str, Any] = {
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": HelperCompiler,
}
_REORDERED = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile with IEEE arithmetic. The result is cached on disk."""
    return _cached(function)


def plain_kernel(function: Function) -> Function:
    """One that is handed all its arrays, and so need not count references to them."""
    return _cached(function, _nrt=False)


def helper(function: Function) -> Function:
    """A part of a kernel that allocates nothing, and that Python never calls."""
    return cast(Function, njit(**_HELPER)(function))


def inlined_helper(function: Function) -> Function:
    """The same for one that is short, or in the innermost loop."""
    return cast(Function, njit(forceinline=True, **_HELPER)(function))


def vector_kernel(function: Function) -> Function:
    """Compile with sums free to be reordered, without which they do not vectorise."""
    return _cached(function, fastmath=_REORDERED)


def vector_helper(function: Function) -> Function:
    return cast(Function, njit(forceinline=True, fastmath=_REORDERED, **_HELPER)(function))


def _cached(function: Function, **options: Any) -> Function:
    dispatcher = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    if config.DISABLE_JIT:
        return function
    try:
        # numba tries NUMBA_CACHE_DIR, the package's own folder, then the user's cache folder.
        dispatcher._cache = KernelCache(dispatcher)
    except RuntimeError:
        if private := _private_folder():
            config.CACHE_DIR = str(private)
            dispatcher._cache = KernelCache(dispatcher)
    return cast(Function, dispatcher)


@cache
def _private_folder() -> Path | None:
    """A cache holds code that gets run, so one under /tmp must be closed to other users."""
    try:
        folder = Path(tempfile.gettempdir(), f"ccpipe-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and status.st_mode == stat.S_IFDIR | 0o700:
            return folder
    except (OSError, AttributeError):  # Windows has no getuid.
        pass
    logger.warning(
        "No folder can keep the compiled kernels, so every run compiles them. "
        "Set NUMBA_CACHE_DIR to a folder that you can write to."
    )
    return None


class _FirstCompilation(event.Listener):
    """numba raises this event only for what it did not find in its cache."""

    def __init__(self, action: Callable[[], None]) -> None:
        self.actions = [action]

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if module.startswith("ccpipe.") and self.actions:
            self.actions.pop()()

    def on_end(self, ended: event.Event) -> None:
        """Nothing is done at the end."""


def before_compiling(action: Callable[[], None]) -> AbstractContextManager[object]:
    """Within it, the action is taken once, if a kernel has to be compiled."""
    return event.install_listener("numba:compile", _FirstCompilation(action))


def _announce() -> None:
    logger.info("Compiling numerical kernels. Later runs reuse them and start sooner.")


event.register("numba:compile", _FirstCompilation(_announce))
