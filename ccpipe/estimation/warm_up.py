"""Compile a fit's later kernels in a second process, while the first compiles the integrator.

That process runs this module, and leaves the kernels in the cache on disk.
"""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import numpy as np

from ccpipe.compiled import before_compiling
from ccpipe.estimation.colour import Resonance, Timeline, Whitening
from ccpipe.simulation.kernels.integrator import new_tape
from ccpipe.simulation.kernels.layout import TABLES, Driven
from ccpipe.simulation.kernels.sensitivity import Derivatives, Runs, propagate
from ccpipe.threads import usable_cores


@contextmanager
def compiling_side_by_side() -> Iterator[None]:
    """The second process starts only if a kernel is not in the cache, and ends with the block."""

    def start() -> None:
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        with suppress(OSError):  # Then the fit compiles them itself.
            helper = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__], env=environment, stderr=subprocess.DEVNULL
            )
            cleanup.enter_context(helper)
            cleanup.callback(helper.terminate)

    with ExitStack() as cleanup:
        if usable_cores() > 1:
            cleanup.enter_context(before_compiling(start))
        yield


def _compile_later_kernels() -> None:
    """Call them on nothing, but with arguments of the types that a fit gives them."""
    row, table, pairs = np.empty(0), np.empty((0, 0)), np.empty((0, 0), np.int64)
    system, cuts = Driven(np.zeros(1, TABLES), row), np.zeros(1, np.int64)
    derivatives = Derivatives(pairs, row, table, pairs, row, table, cuts)
    propagate(system, derivatives, row, cuts, Runs(table, new_tape(system, 0), cuts), [], table)
    timeline = Timeline.of(t := np.arange(2.0), np.ones(2), np.array([0, 2]))
    Whitening.of((Resonance(1.0, 1.0, 1.0),), timeline)(t)


if __name__ == "__main__":
    _compile_later_kernels()
