"""What a user waits for, against the last release: a fit, the first fit, and the whole workflow."""

import os
import statistics
import subprocess
import sys
from collections.abc import Iterator

from benchmarks.installs import Install, side_by_side
from benchmarks.timing import Ratio, command_time

EXAMPLE = "examples/simulated_rig.csv"
FIT = """
import ccpipe, os, time
ccpipe.identify(ccpipe.read({example!r}))
record, start = {record}, time.perf_counter()
ccpipe.identify(record)
print(time.perf_counter() - start)
"""
SILVERBOX = """ccpipe.read(
    os.environ["CCPIPE_DATA"] + "/silverbox/SNLS80mV.csv", rate=610.35, position="V2", force="V1"
)[40650:105712]"""


def identify() -> Iterator[Ratio]:
    with side_by_side() as both:
        command = [sys.executable, "-m", "ccpipe", "identify", EXAMPLE, "--out", "fit"]
        cold, warm = ([command_time(command, **each) for each in both] for _ in range(2))
        note = f"of which {cold[0] - warm[0]:.3g} s and {cold[1] - warm[1]:.3g} s are compiling"
        yield Ratio("The first `identify`, against the release", cold[0], cold[1], None, 1, note)
        ours, theirs = _warm(f"ccpipe.read({EXAMPLE!r})", both, repeats=5)
        yield Ratio("`identify`, 1,500 samples, against the release", ours, theirs, 3)
        if os.environ.get("CCPIPE_DATA"):
            ours, theirs = _warm(SILVERBOX, both, repeats=1)
            yield Ratio("`identify`, Silverbox, against the release", ours, theirs, 2)


def _warm(record: str, installs: tuple[Install, Install], repeats: int) -> list[float]:
    """The median seconds of each. They take turns, since a machine's speed wanders."""
    command = [sys.executable, "-c", FIT.format(example=EXAMPLE, record=record)]
    seconds = [
        [float(subprocess.check_output(command, **each)) for each in installs]
        for _ in range(repeats)
    ]
    return list(map(statistics.median, zip(*seconds, strict=True)))


def workflow() -> Iterator[Ratio]:
    with side_by_side() as both:
        command = [sys.executable, "-m", "snakemake", "--cores", "2"]
        ours, theirs = (command_time(command, **each) for each in both)
    yield Ratio("The default workflow, against the release", ours, theirs, 2.4)
