"""What a user waits for, against the last release: a fit, the first fit, and the whole workflow."""

import os
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.accuracy.field import Reference, references
from benchmarks.harness.versions import PROJECT
from benchmarks.speed.installs import Install, both_installs
from benchmarks.speed.timing import command_time, processor_time, ratio

EXAMPLE = "examples/simulated_rig.csv"
IDENTIFY = [sys.executable, "-m", "ccpipe", "identify"]
FIT = """
import ccpipe, os, sys, time
from pathlib import Path
sys.path.append({project!r})
from benchmarks import measurements
ccpipe.identify(ccpipe.read({example!r}))
record, start = {record}, time.perf_counter()
ccpipe.identify(record)
print(time.perf_counter() - start)
"""


def first_identify() -> dict[str, float]:
    """What compiling adds to the command."""
    with both_installs() as both:
        command = [*IDENTIFY, EXAMPLE, "--out", "fit"]
        cold, warm = ([command_time(command, **each) for each in both] for _ in range(2))
    return ratio(cold[0] - warm[0], cold[1] - warm[1])


def field_files() -> dict[str, float]:
    """The median processor time of the whole command, and the ratio of the totals."""
    data = Path(os.environ["CCPIPE_DATA"])
    folder, files = data / "field", references(data)

    def seconds(reference: Reference, install: Install) -> float:
        with TemporaryDirectory() as out:
            command = [*IDENTIFY, folder / reference["file"], *reference["options"], "--out", out]
            return processor_time(command, **install)

    with both_installs() as both, ThreadPoolExecutor(2) as pool:
        # These compile the kernels.
        list(
            pool.map(lambda each: command_time([*IDENTIFY, EXAMPLE, "--out", "fit"], **each), both)
        )
        pairs = pool.map(lambda each: [seconds(each, install) for install in both], files)
        ours, theirs = zip(*pairs, strict=True)
    medians = ratio(statistics.median(ours), statistics.median(theirs))
    return medians | {"total": sum(ours) / sum(theirs)}


def identify_example() -> dict[str, float]:
    return _warm(f"ccpipe.read({EXAMPLE!r})", repeats=5)


def identify_measurement(name: str) -> dict[str, float]:
    return _warm(f"measurements.{name}(Path(os.environ['CCPIPE_DATA']))[0]", repeats=1)


def _warm(record: str, repeats: int) -> dict[str, float]:
    """Of the median seconds. The two take turns, since a machine's speed wanders."""
    program = FIT.format(project=str(PROJECT), example=EXAMPLE, record=record)
    command = [sys.executable, "-c", program]
    with both_installs() as both:
        seconds = [
            [float(subprocess.check_output(command, **each)) for each in both]
            for _ in range(repeats)
        ]
    return ratio(*map(statistics.median, zip(*seconds, strict=True)))


def default_workflow() -> dict[str, float]:
    with both_installs() as both:
        for each in both:  # As in a fresh clone, without the public measurements.
            each["env"].pop("CCPIPE_DATA", None)
        command = [sys.executable, "-m", "snakemake", "--cores", "2"]
        return ratio(*(command_time(command, **each) for each in both))
