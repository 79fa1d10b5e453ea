"""What a user waits for, against the last release: a fit, the first fit, and the whole workflow."""

import statistics
import subprocess
import sys

from benchmarks.speed.installs import side_by_side
from benchmarks.speed.timing import command_time, ratio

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


def first_identify() -> dict[str, float]:
    with side_by_side() as both:
        command = [sys.executable, "-m", "ccpipe", "identify", EXAMPLE, "--out", "fit"]
        cold, warm = ([command_time(command, **each) for each in both] for _ in range(2))
    return ratio(*cold) | {"compiling": cold[0] - warm[0]}


def identify_example() -> dict[str, float]:
    return _warm(f"ccpipe.read({EXAMPLE!r})", repeats=5)


def identify_silverbox() -> dict[str, float]:
    return _warm(SILVERBOX, repeats=1)


def _warm(record: str, repeats: int) -> dict[str, float]:
    """Of the median seconds. The two take turns, since a machine's speed wanders."""
    command = [sys.executable, "-c", FIT.format(example=EXAMPLE, record=record)]
    with side_by_side() as both:
        seconds = [
            [float(subprocess.check_output(command, **each)) for each in both]
            for _ in range(repeats)
        ]
    return ratio(*map(statistics.median, zip(*seconds, strict=True)))


def default_workflow() -> dict[str, float]:
    with side_by_side() as both:
        command = [sys.executable, "-m", "snakemake", "--cores", "2"]
        return ratio(*(command_time(command, **each) for each in both))
