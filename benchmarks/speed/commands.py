"""How long the command and the library take to start."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import ccpipe
from benchmarks.speed.timing import command_time, ratio

REPEATS = 9


def _python(*arguments: str | Path) -> float:
    return command_time([sys.executable, *arguments], REPEATS)


def print_help() -> dict[str, float]:
    return ratio(_python("-m", "ccpipe", "--help"), _python("-c", "import numpy"))


def load_and_simulate() -> dict[str, float]:
    run = "import sys, ccpipe; ccpipe.load(sys.argv[1]).simulate(range(5), x0=0.01)"
    with TemporaryDirectory() as folder:
        model = ccpipe.identify(ccpipe.read("examples/simulated_rig.csv")).model
        model.save(path := Path(folder, "model.json"))
        ours = _python("-c", run, path)
    return ratio(ours, _python("-c", "import numba, scipy.interpolate"))
