"""A limit on the time that a fit may take. Each loop of the search asks whether it has passed."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_deadline = ContextVar("deadline", default=math.inf)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Within another limit, the earlier one holds."""
    own = math.inf if seconds is None else time.monotonic() + seconds
    token = _deadline.set(min(_deadline.get(), own))
    try:
        yield
    finally:
        _deadline.reset(token)


def out_of_time() -> bool:
    return time.monotonic() >= _deadline.get()
