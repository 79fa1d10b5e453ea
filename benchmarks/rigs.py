"""Rigs with memory or a moving base, written out by hand and solved by SciPy."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from benchmarks.systems import noisy
from ccpipe import Record
from ccpipe.arrays import Array

Hidden = Callable[[float, Array], tuple[float, list[float]]]
"""From v and the hidden states to their force and their rates."""


class Rig(NamedTuple):
    """ẍ + damping·ẋ + x + memory = F."""

    damping: float
    hidden: Hidden
    states: int


def lugre(rng: np.random.Generator) -> Rig:
    stiffness, lag, slip, ratio, speed = rng.uniform(
        [4, 0, 0.15, 1.3, 0.1], [20, 0.05, 0.3, 1.8, 0.3]
    )

    def hidden(v: float, z: Array) -> tuple[float, list[float]]:
        level = slip * (1 + (ratio - 1) * np.exp(-((v / speed) ** 2)))
        rate = v - stiffness * abs(v) * z[0] / level
        return stiffness * (z[0] + lag * rate), [rate]

    return Rig(0.1, hidden, 1)


def sliders(rng: np.random.Generator) -> Rig:
    travel = np.array([0.05, 0.2, 0.6]) * rng.uniform(0.7, 1.3, 3)
    stiffness = rng.uniform(0.06, 0.15, 3) / travel

    def hidden(v: float, z: Array) -> tuple[float, list[float]]:
        slipping = (np.abs(z) >= travel) & (z * v > 0)
        return float(stiffness @ z), list(np.where(slipping, 0.0, v))

    return Rig(0.05, hidden, 3)


def multisine(rng: np.random.Generator, size: float) -> Callable[[Any], Any]:
    """Twelve tones around the resonance, with this RMS."""
    frequencies, phases = rng.uniform(0.3, 2.5, 12), rng.uniform(0, 2 * np.pi, 12)
    return lambda t: size / 6**0.5 * np.sin(np.multiply.outer(t, frequencies) + phases).sum(axis=-1)


def forced(rig: Rig, force: Callable[[Any], Any], samples: int = 2000) -> Record:
    def rates(t: float, state: Array) -> list[float]:
        own, changes = rig.hidden(state[1], state[2:])
        return [state[1], force(t) - rig.damping * state[1] - state[0] - own, *changes]

    t = np.linspace(0, 0.1 * (samples - 1), samples)
    start = np.zeros(2 + rig.states)
    x = solve_ivp(rates, t[[0, -1]], start, t_eval=t, rtol=1e-7, atol=1e-8, max_step=0.1).y[0]
    return Record(t, x, force(t))


def strong_and_weak(kind: Callable[[np.random.Generator], Rig], seed: int) -> tuple[Record, Record]:
    """A strong run at 40 dB, and a clean one under another force, a quarter as strong."""
    rig = kind(rng := np.random.default_rng(seed))
    strong, weak = (forced(rig, multisine(rng, size)) for size in (0.8, 0.2))
    return noisy(strong, "x", 40, seed), weak


def shaker(seed: int) -> tuple[Record, float]:
    """A sweep of the base, through two biased accelerometers at 40 dB; and the damping per mass."""
    rng = np.random.default_rng(seed)
    natural, ratio = rng.uniform([20, 0.02], [400, 0.08])
    t = np.arange(3000) * 0.25 / natural

    def base(time: Any) -> Any:
        return 5 * np.sin(natural * time * (0.4 + 0.8 * time / t[-1]))

    def absolute(state: Array) -> Any:
        return -natural * (2 * ratio * state[1] + natural * state[0])

    def rates(time: float, state: Array) -> list[float]:
        return [state[1], absolute(state) - base(time)]

    relative = solve_ivp(rates, t[[0, -1]], [0, 0], t_eval=t, rtol=1e-9, atol=1e-14).y
    a, below = (
        each + rng.normal(rng.normal(0, 0.5), 0.01 * each.std(), t.size)
        for each in (absolute(relative), base(t))
    )
    return Record(t, a=a, base_acceleration=below), 2 * ratio * natural


def damper_in_a_machine(seed: int) -> tuple[Record, Record]:
    """A Dahl element and a dashpot under two imposed motions: at 40 dB on the force, and clean."""
    rng = np.random.default_rng(seed)
    stiffness, slip, damping = rng.uniform([3, 0.5, 0.05], [8, 1.0, 0.2])
    t = np.linspace(0, 60, 1200)

    def record(frequencies: Array) -> Record:
        def velocity(time: Any) -> Any:
            return (0.3 * frequencies * np.sin(np.multiply.outer(time, frequencies))).sum(axis=-1)

        def rate(time: float, z: Array) -> Any:
            return velocity(time) - stiffness / slip * abs(velocity(time)) * z

        x = -0.3 * np.cos(np.outer(t, frequencies)).sum(axis=1)
        z = solve_ivp(rate, t[[0, -1]], [0], t_eval=t, rtol=1e-8, atol=1e-10).y[0]
        return Record(t, x, stiffness * z + damping * velocity(t), imposed=True)

    training, test = (record(rng.uniform(0.3, 2, 3)) for _ in range(2))
    return noisy(training, "force", 40, seed), test
