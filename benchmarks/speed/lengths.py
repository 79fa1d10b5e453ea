"""How the cost of `ccpipe identify` grows with the length of a record."""

import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks import chains, rigs
from benchmarks.speed.timing import ratio, watched
from ccpipe.arrays import Array

STEP, PERIOD = 0.1, 5000
"""The force repeats after so many samples, and so does the motion, once it has settled."""


def _force(rng: np.random.Generator, size: float) -> Callable[[Any], Any]:
    frequencies = rng.choice(np.arange(24, 200), 60, replace=False) * 2 * np.pi / (STEP * PERIOD)
    phases = rng.uniform(0, 2 * np.pi, 60)
    return lambda t: size / 30**0.5 * np.sin(np.multiply.outer(t, frequencies) + phases).sum(-1)


def _chain(count: int) -> Callable[[np.random.Generator], Array]:
    """From the ground, with a hardening first spring."""
    links: list[chains.Ends] = [(0, None), *((n, n + 1) for n in range(count - 1))]
    cubic = chains.Nonlinear(links[0], "cubic", lambda x, v: 0.3 * x**3)
    chain = chains.Chain(
        np.ones(count), dict.fromkeys(links, 1.0), dict.fromkeys(links, 0.15), (cubic,)
    )

    def columns(rng: np.random.Generator) -> Array:
        t, force = np.arange(3 * PERIOD, dtype=float) * STEP, _force(rng, 0.3)
        return np.column_stack([chain.run(t, force)[0], force(t)])

    return columns


def _with_memory(rng: np.random.Generator) -> Array:
    record = rigs.forced(rigs.lugre(rng), _force(rng, 0.8), 2 * PERIOD)
    return np.column_stack([record.signal, record.channels["force"]])


RIGS = {"one-mass": _chain(1), "memory": _with_memory, "three-masses": _chain(3)}


def million_samples(rig: str) -> dict[str, float]:
    """Against 100,000."""
    period = RIGS[rig](np.random.default_rng(0))[-PERIOD:]
    (small, _), (large, memory) = (_identify(period, n) for n in (100_000, 1_000_000))
    return ratio(large, small) | {"gigabytes": memory}


def _identify(period: Array, samples: int) -> tuple[float, float]:
    """The whole command, on a CSV with 40 dB of noise on each position."""
    columns, names = (
        np.tile(period, (samples // PERIOD, 1)),
        [f"x{n}" for n in range(1, period.shape[1])],
    )
    columns[:, :-1] = chains.measured(np.random.default_rng(0), columns[:, :-1])
    with TemporaryDirectory() as folder:
        path, header = Path(folder, "long.csv"), ",".join(["t", *names, "F"])
        table = np.column_stack([STEP * np.arange(samples), columns])
        np.savetxt(path, table, "%.9g", ",", header=header, comments="")
        sensors = [word for name in names for word in ("--position", name)]
        whole = ["--window", ":"]  # Or its periods would be averaged into one.
        return watched(
            [sys.executable, "-m", "ccpipe", "identify", path, *sensors, *whole, "--out", folder]
        )
