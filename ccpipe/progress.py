"""How a long task says how far it has come."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done, and the share of it that is finished."""


def silent(task: str, share: float) -> None:
    """Progress for a caller who wants none."""


def part_of(progress: Progress, start: float, end: float, label: str = "") -> Progress:
    """Progress for a step that takes the whole from `start` to `end`."""
    return lambda task, share: progress(label or task, start + share * (end - start))
