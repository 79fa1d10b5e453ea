"""Rigs with a trouble for which ccpipe has no part. A fit may fail on them, but must then say so.

Each is a mass on a linear spring with a viscous damper, integrated by SciPy.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from ccpipe import Record
from ccpipe.arrays import Array

SAMPLES_A_SWING = 40


class Trouble(NamedTuple):
    """In units where the mass and ω0 are 1. Each function takes the share of the record's time."""

    force: Callable[[float, float, float], float] = lambda share, x, v: 0.0
    """Of that share, x and ẋ."""
    clock: Callable[[Array], Array] = lambda share: 0 * share
    """How late each sample was taken."""
    sensor: Callable[[Array, Array], Array] = lambda share, x: x


def _play(x: Array, gap: float = 0.02) -> Array:
    """A pointer that the mass drags along, with slack."""
    shown = x.copy()
    for n in range(1, x.size):
        shown[n] = np.clip(shown[n - 1], x[n] - gap, x[n] + gap)
    return shown


TROUBLES = {
    "warming-spring": Trouble(force=lambda share, x, v: 0.02 * share * x),
    "cogging": Trouble(force=lambda share, x, v: 0.02 * np.sin(23 * x + 1)),
    "pumped-stiffness": Trouble(force=lambda share, x, v: 0.03 * np.sin(37 * share) * x),
    "draught": Trouble(force=lambda share, x, v: 0.01 * np.sin(61 * share) * np.sin(19 * share)),
    "slipping-mount": Trouble(force=lambda share, x, v: 0.02 * (share > 0.4)),
    "wandering-clock": Trouble(clock=lambda share: 0.08 * np.sin(11 * share)),
    "fading-gain": Trouble(sensor=lambda share, x: x * (1 - 0.05 * share)),
    "eccentric-encoder": Trouble(sensor=lambda share, x: x + 0.015 * np.sin(9 * x + 0.5)),
    "slack-pointer": Trouble(sensor=lambda share, x: _play(x)),
    "echo": Trouble(sensor=lambda share, x: x + 0.05 * np.pad(x, (53, 0))[: x.size]),
}


def draw(name: str, seed: int) -> tuple[Record, float]:
    """A record, and its true damping ratio. It is a decay for an even seed, and else a sweep."""
    rng, trouble, driven = np.random.default_rng(seed), TROUBLES[name], seed % 2
    ratio, swings = rng.uniform(0.015, 0.04), int(rng.integers(15, 30))
    share = np.linspace(0, 1, SAMPLES_A_SWING * swings)
    duration = 2 * np.pi * swings

    def drive(t: Array | float) -> Array:
        return driven * 0.12 * np.sin(0.5 * t + 0.6 * t * t / duration)

    def rates(t: float, y: Array) -> list[float]:
        x, v = y
        return [v, float(drive(t)) - x - 2 * ratio * v - trouble.force(t / duration, x, v)]

    t = share * duration
    run = solve_ivp(
        rates, (0, duration + 1), [1.0 - driven, 0], dense_output=True, rtol=1e-8, atol=1e-10
    )
    x = trouble.sensor(share, run.sol(t + trouble.clock(share))[0])
    x += rng.normal(0, 0.003 * np.std(x), x.size)
    return Record(t, x, drive(t) if driven else None), ratio
