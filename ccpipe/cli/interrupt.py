"""What Ctrl-C does while a command works, and while it writes."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

INTERRUPTED = 130


def quitting_on_interrupt(tidy: Callable[[], None], keeps: str) -> AbstractContextManager[None]:
    """For work that leaves nothing half written: Ctrl-C ends the process where it stands.

    A KeyboardInterrupt would not do. Inside a compiler's callback or an import, it can be printed
    and ignored, or turn into another error.
    """

    def leave(*_: object) -> None:
        try:
            tidy()
            print(f"Interrupted. {keeps}", file=sys.stderr, flush=True)
        finally:
            os._exit(INTERRUPTED)

    return _handling(leave)


def uninterrupted() -> AbstractContextManager[None]:
    """For the moment in which finished files take their places, which is too late to give up."""
    return _handling(signal.SIG_IGN)


@contextmanager
def _handling(handler: Any) -> Iterator[None]:
    before = signal.getsignal(signal.SIGINT)
    # A shell has its background jobs ignore Ctrl-C, and they must go on doing so.
    signal.signal(signal.SIGINT, before if before == signal.SIG_IGN else handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
