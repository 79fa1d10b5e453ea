"""Threads. Linear algebra has one, and only runs that share nothing are made side by side, so no
result depends on how many cores there are."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import copy_context
from functools import cache, cached_property
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Result = TypeVar("Result")


def threaded_map(function: Callable[..., Result], *arguments: Iterable[Any]) -> list[Result]:
    """`map` on the usable cores, for work that is mostly in kernels, which release the GIL."""
    calls, helpers = list(zip(*arguments, strict=True)), usable_cores() - 1
    if not helpers or len(calls) < 2:
        return [function(*call) for call in calls]
    pool = _pool(helpers, os.getpid())
    futures = [pool.submit(copy_context().run, function, *call) for call in calls]
    # This thread works from the other end, so it never waits for a call that has not begun.
    own = {n: function(*calls[n]) for n in reversed(range(len(calls))) if futures[n].cancel()}
    return [own[n] if n in own else future.result() for n, future in enumerate(futures)]


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Each process has its own, since threads do not survive a fork."""
    return ThreadPoolExecutor(threads, thread_name_prefix="ccpipe")


class unlocked_property(cached_property[Result]):
    """A `cached_property`. That of Python 3.11 computes for one instance at a time."""

    def __init__(self, function: Callable[[Any], Result]) -> None:
        super().__init__(function)
        self.lock = nullcontext()


@contextmanager
def one_thread() -> Iterator[None]:
    """A fit's matrices are small, so more threads would only wait for each other."""
    with _libraries().limit(limits=1):
        yield


def usable_cores() -> int:
    """Those that this process may run on, or fewer if OMP_NUM_THREADS says so, as a job's does."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    if allowed.isdecimal():
        cores = min(cores or 1, int(allowed))
    return cores or 1


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  It brings a library of its own, and only loaded ones are seen.

    return ThreadpoolController()
