"""Linear algebra runs on one thread, so that no result depends on how many cores there are."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@contextmanager
def one_thread() -> Iterator[None]:
    """A fit's matrices are small, so more threads would only wait for each other."""
    with _libraries().limit(limits=1):
        yield


@cache
def _libraries() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401  It brings a library of its own, and only loaded ones are seen.

    return ThreadpoolController()
