"""How much a file may hold. Each reader checks what a file declares before it unpacks anything."""

from collections.abc import Sequence

from ccpipe.errors import InputError

MAX_BYTES = 500 * 10**6
"""For a file, and again for what it unpacks to."""
MAX_SAMPLES = 10_000_000
MAX_COLUMNS = 2_000
MAX_VALUES = 50_000_000
MAX_RUNS = 1_000
MAX_VARIABLES = 5_000
MAX_DEPTH = 16
"""Of structs, cells and groups within each other."""


def check(source: str, what: str, amount: int, limit: int) -> None:
    if amount > limit:
        raise InputError(
            f"{source}: {amount:,} {what}, which is past the limit of {limit:,}. "
            "Save the part that you need as a file of its own."
        )


def check_unpacked(source: str, size: int) -> None:
    check(source, "bytes when unpacked", size, MAX_BYTES)


def check_shapes(source: str, shapes: Sequence[tuple[int, int]]) -> None:
    """Check blocks of (samples, columns) that are to be read together."""
    check(source, "samples", max((samples for samples, _ in shapes), default=0), MAX_SAMPLES)
    check(source, "columns", sum(columns for _, columns in shapes), MAX_COLUMNS)
    check(source, "values", sum(samples * columns for samples, columns in shapes), MAX_VALUES)
