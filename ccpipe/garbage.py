"""Python's collector of cycles, set for a process that holds many lasting objects."""

import atexit
import gc

ALLOCATIONS, YOUNG_COLLECTIONS = 50_000, 100
"""Between collections of new objects; and those between collections of older ones. At Python's 700
and 10 they take a tenth of a fit, and find little."""


def collect_seldom() -> None:
    """For a command or a job. A library must leave its host's settings alone."""
    gc.set_threshold(ALLOCATIONS, YOUNG_COLLECTIONS)
    atexit.register(gc.freeze)  # Or Python would spend up to a second on its objects as it exits.
