"""Linear algebra runs on one thread, so that no result depends on how many cores there are."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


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
