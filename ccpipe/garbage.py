"""How memory is given back, in a process that holds many lasting objects and many brief arrays."""

import atexit
import gc

ALLOCATIONS, YOUNG_COLLECTIONS = 50_000, 100
"""Between collections of new objects; and those between collections of older ones. At Python's 700
and 10 they take a tenth of a fit, and find little."""
LARGE_BLOCK = 31 * 2**20
"""Bytes. Once glibc has freed such a block, it keeps smaller ones for reuse. Until then it returns
each array's pages to the system, and faulting them in again takes up to half of a training."""


def collect_seldom() -> None:
    """For a command or a job. A library must leave its host's settings alone."""
    gc.set_threshold(ALLOCATIONS, YOUNG_COLLECTIONS)
    bytes(LARGE_BLOCK)
    atexit.register(gc.freeze)  # Or Python would spend up to a second on its objects as it exits.
