"""How long the command and the library take to start."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.installs import PROJECT
from benchmarks.timing import Ratio, command_time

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
