"""Simulated rigs of several masses, and a pair of first-order equations, with known laws."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import odeint

import ccpipe
from ccpipe.arrays import Array

Ends = tuple[int, int | None]
"""Two masses, or one and the ground."""
NOISE = 0.01


class Nonlinear(NamedTuple):
    ends: Ends
    law: str
    force: Callable[[Any, Any], Any]


@dataclass(frozen=True)
class Chain:
    masses: Array
    springs: dict[Ends, float]
    dampers: dict[Ends, float]
    nonlinear: tuple[Nonlinear, ...] = ()

    def across(self, ends: Ends) -> Array:
        unit = np.eye(self.masses.size)
        return unit[ends[0]] - (0 if ends[1] is None else unit[ends[1]])

    def matrix(self, rates: dict[Ends, float]) -> Array:
        return np.sum([r * np.outer(self.across(e), self.across(e)) for e, r in rates.items()], 0)

    @property
    def frequencies(self) -> Array:
        return (
            np.sort(np.linalg.eigvals(self.matrix(self.springs) / self.masses[:, None]).real) ** 0.5
        )

    def run(self, t: Array, force: Callable[[Any], Any], x0: Array | float = 0.0) -> Array:
        """By LSODA, under a force on the first mass. The rows are x, v and ẍ, a column a mass."""
        stiffness, damping, count = (
            self.matrix(self.springs),
            self.matrix(self.dampers),
            self.masses.size,
        )
        places = [(self.across(each.ends), each.force) for each in self.nonlinear]

        def rates(state: Array, time: float) -> Array:
            x, v = state[:count], state[count:]
            net = -stiffness @ x - damping @ v
            for across, law in places:
                net -= across * law(across @ x, across @ v)
            net[0] += force(time)
            return np.concatenate([v, net / self.masses])

        start = np.append(np.broadcast_to(x0, count), np.zeros(count))
        states = odeint(rates, start, t, rtol=1e-8, atol=1e-12, mxstep=50_000)
        a = np.array([rates(state, time)[count:] for state, time in zip(states, t, strict=True)])
        return np.array([states[:, :count], states[:, count:], a])


def multisine(
    rng: np.random.Generator, low: float, high: float, size: float
) -> Callable[[Any], Any]:
    frequencies, phases = rng.uniform(low, high, 60), rng.uniform(0, 2 * np.pi, 60)
    return lambda t: size / np.sqrt(30) * np.sin(np.multiply.outer(t, frequencies) + phases).sum(-1)


def measured(rng: np.random.Generator, signals: Array) -> Array:
    return signals + NOISE * signals.std(axis=0) * rng.normal(size=signals.shape)


def draw(seed: int, count: int | None = None, samples: int = 4000) -> tuple[Chain, ccpipe.Record]:
    """A chain from the ground, in random units, with one nonlinear element and a sensor a mass."""
    rng = np.random.default_rng(seed)
    count = count or 2 + seed % 4
    mass, frequency, size = 10 ** rng.uniform([-1, 0, -1], [1, 2, 2])
    links: list[Ends] = [(0, None), *((n, n + 1) for n in range(count - 1))]
    links += [(count - 1, None)] * int(count > 1 and rng.random() < 0.5)
    springs = {ends: mass * frequency**2 * rng.uniform(0.6, 1.8) for ends in links}
    dampers = {ends: mass * frequency * rng.uniform(0.03, 0.12) for ends in links}
    chain = Chain(mass * rng.uniform(0.6, 1.6, count), springs, dampers)
    low, high = chain.frequencies[[0, -1]]
    t, force = np.arange(samples) * 0.35 / high, multisine(rng, 0.5 * low, 1.2 * high, size)

    ends = links[rng.integers(len(links))]
    x, v = (np.std(each @ chain.across(ends)) for each in chain.run(t[:2000], force)[:2])
    k, c = springs[ends] * rng.uniform(0.5, 1.5), dampers[ends] * rng.uniform(0.7, 1.5)
    laws = {
        "cubic": lambda z, w: 0.1 * k * z**3 / x**2,
        "quadratic_drag": lambda z, w: c * w * abs(w) / v,
        "coulomb": lambda z, w: c * v * np.tanh(3000 * w / v),
        "upper_stop": lambda z, w: k * max(z - 0.8 * x, 0),
        "backlash": lambda z, w: k * (max(z - x, 0) + min(z + x, 0)),
    }
    law = str(rng.choice(list(laws)))
    chain = replace(chain, nonlinear=(Nonlinear(ends, law, laws[law]),))
    motion = rng.choice(3, p=[0.6, 0.1, 0.3])
    readings = measured(rng, chain.run(t, force)[motion])
    readings = readings * rng.choice([1, rng.uniform(0.9, 1.1)], count) + 0.2 * readings.std(axis=0)
    channel: dict[str, Any] = {"xva"[motion]: readings}
    return chain, ccpipe.Record(t, force=force(t), **channel)


def nonlinear_elements(model: ccpipe.Model) -> list[tuple[Ends, str]]:
    return [
        ((each.coordinate, each.against if isinstance(each.against, int) else None), each.law)
        for each in model.elements
        if each.law not in ("spring", "viscous")
    ]


def two_masses(seed: int) -> tuple[ccpipe.Record, ccpipe.Record]:
    """A hardening link and drag: a noisy record, and an exact one under a new force."""
    rng = np.random.default_rng(seed)
    chain = Chain(
        np.array([1.0, rng.uniform(0.5, 1.0)]),
        {(0, None): 1.0, (0, 1): rng.uniform(0.6, 1.2), (1, None): rng.uniform(0.0, 0.8)},
        {(0, None): 0.05, (0, 1): 0.03, (1, None): 0.02},
        (
            Nonlinear((0, 1), "cubic", lambda x, v: 0.5 * x**3),
            Nonlinear((1, None), "quadratic_drag", lambda x, v: 0.08 * v * abs(v)),
        ),
    )
    t, records = np.linspace(0, 399.9, 4000), []
    for noisy in (True, False):
        force = multisine(rng, 0.3, 2.6, 0.2)
        x = chain.run(t, force)[0]
        records.append(ccpipe.Record(t, measured(rng, x) if noisy else x, force(t)))
    return records[0], records[1]


FITZHUGH_NAGUMO = ["u' = f(u) - w + force", "w' = a*u - b*w"]
RECOVERY = {"a": 0.08, "b": 0.064}


def excitation(u: Any) -> Any:
    return u - u**3 / 3 - 0.875


def fitzhugh_nagumo(seed: int, sensors: int, samples: int = 3000) -> ccpipe.Record:
    rng = np.random.default_rng(seed)
    t, swing = np.linspace(0, 0.1 * (samples - 1), samples), multisine(rng, 0.05, 1.0, 0.3)

    def rates(state: Array, time: float) -> list[float]:
        u, w = state
        return [excitation(u) - w + 0.6 + swing(time), RECOVERY["a"] * u - RECOVERY["b"] * w]

    states = odeint(rates, [-1.0, -0.5], t, rtol=1e-9, atol=1e-11)
    return ccpipe.Record(t, measured(rng, states[:, :sensors]), 0.6 + swing(t))


def pendulum_equations(arms: int, friction: str = "c{n}*{rate}") -> list[str]:
    """Of a chain of arms, in their angles from straight down. The first's inertia is the unit."""

    def inertial(i: int, j: int) -> str:
        if i == j:
            return f"a{i}{i}*q{i}''" if i > 1 else "q1''"
        between = f"q{i} - q{j}"
        return f"a{min(i, j)}{max(i, j)}*(cos({between})*q{j}'' + sin({between})*q{j}'^2)"

    lines, numbers = [], range(1, arms + 1)
    for i in numbers:
        joints = f"T{i} - T{i + 1}" if i < arms else f"T{i}"
        lines.append(
            f"{' + '.join(inertial(i, j) for j in numbers)} + g{i}*sin(q{i}) + {joints} = 0"
        )
    rates = ["q1'", *(f"(q{i}' - q{i - 1}')" for i in numbers[1:])]
    return lines + [f"T{n} = {friction.format(n=n, rate=r)}" for n, r in enumerate(rates, 1)]


def pendulum(seed: int, arms: int) -> tuple[dict[str, float], list[ccpipe.Record]]:
    """Bobs on rods with viscous joints, let go from high up: their numbers, and three runs."""
    rng = np.random.default_rng(seed)
    masses, lengths, friction = rng.uniform(
        [[0.5], [0.15], [0.01]], [[1.5], [0.3], [0.05]], (3, arms)
    )
    carried = np.cumsum(masses[::-1])[::-1] / masses.sum() / lengths[0] ** 2
    inertia = np.minimum.outer(carried, carried) * np.outer(lengths, lengths)
    weights, joints = 9.81 * carried * lengths, np.eye(arms) - np.eye(arms, k=-1)

    def rates(state: Array, _: float) -> Array:
        q, speeds = np.split(state, 2)
        between = np.subtract.outer(q, q)
        net = -(inertia * np.sin(between)) @ speeds**2 - weights * np.sin(q)
        net -= joints.T @ (friction * (joints @ speeds))
        return np.append(speeds, np.linalg.solve(inertia * np.cos(between), net))

    t, records = np.arange(1500) / 500, []
    for start in rng.uniform(-1.5, 1.5, (3, arms)):
        angles = odeint(rates, [*start, *0 * start], t, rtol=1e-10, atol=1e-12)[:, :arms]
        records.append(ccpipe.Record(t, angles + rng.normal(0, 5e-4, angles.shape)))
    true = {f"a{i + 1}{j + 1}": inertia[i, j] for i in range(arms) for j in range(max(i, 1), arms)}
    true |= {f"g{n + 1}": weights[n] for n in range(arms)}
    return true | {f"c{n + 1}": friction[n] for n in range(arms)}, records
