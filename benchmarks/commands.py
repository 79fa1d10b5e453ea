"""What a user waits for: starting up, compiling, and `identify` at every size."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import ccpipe
from benchmarks import measurements, systems
from benchmarks.timing import Ratio, command_time, timed, watched

PROJECT = Path(__file__).parents[1]
CCPIPE = Path(sys.executable).with_name("ccpipe")
MODEL = PROJECT / "tests/formats/model-1.json"


def python(code: str) -> list[Any]:
    return [sys.executable, "-c", code, MODEL]


def start() -> Iterator[Ratio]:
    ours, theirs = (command_time(each, 9) for each in ([CCPIPE, "--help"], python("import numpy")))
    yield Ratio("`ccpipe --help`, against importing numpy", ours, theirs, at_most=2)

    run = "import sys, ccpipe; ccpipe.load(sys.argv[1]).simulate(range(500), x0=0.9)"
    ours, theirs = (command_time(python(c), 9) for c in (run, "import numba, scipy.interpolate"))
    yield Ratio("Load and simulate, against importing numba and scipy", ours, theirs, at_most=1.5)

    with TemporaryDirectory() as folder:
        command = [CCPIPE, "identify", PROJECT / "examples/simulated_rig.csv", "--out", folder]
        fresh = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/kernels"}
        cold, warm = (command_time(command, env=fresh) for _ in range(2))
    note = f"{cold:.3g} s, against {warm:.3g} s warm"
    yield Ratio(
        "The first `identify`'s extra time, against its limit", cold - warm, 30, None, 1, note
    )


def auto() -> Iterator[Ratio]:
    record = systems.noisy(systems.stick_slip("sticking")[1], "x", 40, seed=0)
    seconds, _ = timed(lambda: ccpipe.identify(record), repeats=3)
    yield Ratio("`auto`, 1,000 samples, against its limit", seconds, 10, at_most=1)
    if folder := os.environ.get("CCPIPE_DATA"):
        training, _ = measurements.silverbox(Path(folder))
        seconds, _ = timed(lambda: ccpipe.identify(training))
        yield Ratio("`auto`, Silverbox, against its limit", seconds, 60, at_most=1)

    (small, _), (large, memory) = map(_identify_long, (100_000, 1_000_000))
    work = "`identify`, a million samples, against 100,000"
    yield Ratio(work, large, small, None, 10, f"{memory:.2g} GB at most", memory < 2)


def _identify_long(samples: int) -> tuple[float, float]:
    """The whole command, on a CSV with about 50 samples a swing."""
    t, rng = np.arange(samples) * 0.1, np.random.default_rng(0)
    force = sum(0.4 * np.cos(each * t + rng.uniform(0, 6.3)) for each in rng.uniform(0.3, 2, 8))
    x = ccpipe.load(MODEL).simulate(t, force).x
    x += rng.normal(0, 0.01 * np.std(x), samples)
    with TemporaryDirectory() as folder:
        path = Path(folder, "long.csv")
        np.savetxt(path, np.column_stack([t, x, force]), "%.9g", ",", header="t,x,F", comments="")
        return watched([CCPIPE, "identify", path, "--out", folder])
