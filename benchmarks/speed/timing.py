"""Time and memory of a call or a command."""

import contextlib
import os
import statistics
import subprocess
import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import psutil

Result = TypeVar("Result")
QUIET: dict[str, Any] = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


def ratio(ours: float, baseline: float) -> dict[str, float]:
    return {"ratio": ours / baseline, "ours": ours, "baseline": baseline}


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


def processor_time(command: Sequence[Any], **options: Any) -> float:
    """Of a command that is held to one thread, whether it gives an answer or refuses."""
    options["env"] = options["env"] | {"OMP_NUM_THREADS": "1", "NUMBA_NUM_THREADS": "1"}
    with subprocess.Popen(command, **QUIET, **options) as process:
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime


def watched(command: Sequence[Any], **options: Any) -> tuple[float, float]:
    """A command's seconds, and the most gigabytes that it and its children held at once."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen(command, **QUIET, **options)
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):  # A child may end while it is counted.
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(each.memory_info().rss for each in family))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - start, peak / 1e9
