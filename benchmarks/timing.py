"""Time and memory of a call or a command, and a ratio beside its target."""

import contextlib
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import psutil

Result = TypeVar("Result")


class Ratio(NamedTuple):
    work: str
    ours: float
    baseline: float
    faster: float | None = None
    at_most: float | None = None
    """The target: so many times faster than the baseline, or at most so many times it."""
    note: str = ""
    sound: bool = True
    """Whether the condition in the note holds."""
    unit: str = "s"

    @property
    def met(self) -> bool:
        limit = self.at_most or 1 / (self.faster or 1)
        return self.sound and self.ours / self.baseline <= limit

    def __str__(self) -> str:
        if self.faster:
            ratio, target = f"{self.baseline / self.ours:.3g}× faster", f"{self.faster:g}×"
        else:
            ratio, target = f"{self.ours / self.baseline:.3g}×", f"≤ {self.at_most:g}×"
        sizes = (f"{size:.3g} {self.unit}" for size in (self.ours, self.baseline))
        cells = (self.work, *sizes, ratio, target, "yes" if self.met else "NO", self.note)
        return f"| {' | '.join(cells)} |"


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The median time. With repeats, a first call that warms caches is left out."""
    seconds = []
    for _ in range(repeats + (repeats > 1)):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[-repeats:]), result


def command_time(command: Sequence[Any], repeats: int = 1, **options: Any) -> float:
    return timed(
        lambda: subprocess.run(command, check=True, capture_output=True, **options), repeats
    )[0]


def watched(command: Sequence[Any], **options: Any) -> tuple[float, float]:
    """A command's seconds, and the most gigabytes that it and its children held at once."""
    start, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = psutil.Popen(command, **quiet, **options)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):  # A child may end while it is counted.
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak / 1e9
