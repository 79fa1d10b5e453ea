"""Machines with random numbers, written out by hand, with 40 dB of noise on what is measured."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.integrate import odeint

from benchmarks.chains import measured, multisine
from ccpipe import Fit, Record
from ccpipe.arrays import Array

Rng = np.random.Generator
SUBSTEPS = 20


class Drawn(NamedTuple):
    records: list[Record]
    laws: set[str]
    """Its true structure: each law, with the curve that holds it, if one does."""
    numbers: dict[str, float]


def structure_of(fit: Fit) -> set[str]:
    """A constant force goes with a spring, whose rest it sets."""
    model = fit.model
    own = (each for each in model.elements if each.law != "offset")
    return {f"{e.law} in {e.curve}" if e.curve and model.machine else e.law for e in own}


def _levels(rng: Rng, samples: int, hold: int, low: float, high: float) -> Array:
    return np.repeat(rng.uniform(low, high, samples // hold + 1), hold)[:samples]


def _run(rates: Callable[[Array, float], list[float]], start: list[float], t: Array) -> Array:
    return odeint(rates, start, t, rtol=1e-8, atol=1e-10, hmax=t[1]).T


def controlled(seed: int) -> Drawn:
    """A semi-active mount. Its viscous damping, its friction or its spring follows a voltage."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 150, 1500)
    force, swing = multisine(rng, 0.3, 2.2, 0.3), multisine(rng, 0.05, 0.8, 1.0)
    lag, strength = rng.uniform(0.5, 2) * (seed % 2), rng.uniform(0.15, 0.4)
    law, curve, shape = [
        ("viscous", "damping", lambda x, v: v),
        ("spring", "restoring", lambda x, v: x),
        ("quadratic_drag", "damping", lambda x, v: v * abs(v)),
    ][seed % 3]

    def volts(time: Array | float) -> Array:
        return 1 + np.tanh(2 * swing(time))

    def rates(state: Array, time: float) -> list[float]:
        x, v, level = state
        own = 0.1 * v + x + strength * (level if lag else volts(time)) * shape(x, v)
        return [v, force(time) - own, (volts(time) - level) / lag if lag else 0.0]

    x = _run(rates, [0, 0, float(volts(0.0))], t)[0]
    laws = {"viscous in damping", "spring in restoring", f"{law} in {curve}_by_volts"}
    record = Record(t, measured(rng, x), force(t), inputs={"volts": volts(t)})
    numbers = {"m": 1.0} | ({"tau_volts": lag} if lag else {})
    return Drawn([record], laws | ({"lag of volts"} if lag else set()), numbers)


def no_inertia(seed: int) -> Drawn:
    """In turn: one lag after a dead time, two lags, hysteresis, and two tanks."""
    rng, t, kind = np.random.default_rng(seed), np.linspace(0, 200, 1000), seed % 4
    gain, slow, fast, dead = rng.uniform([0.5, 4, 1, 0.5], [3, 10, 2.5, 3])
    swing = multisine(rng, 0.02, 0.5, 1.0)
    if kind < 2:
        late = dead * (kind == 0)

        def lags(state: Array, time: float) -> list[float]:
            inner, x = state
            drive = gain * swing(time - late)
            return [(drive - inner) / fast, ((inner if kind else drive) - x) / slow]

        record = Record(t, measured(rng, _run(lags, [0, 0], t)[1]), swing(t))
        numbers = {"gain": gain, "slow": slow} | ({"fast": fast} if kind else {})
        return Drawn([record], {"viscous", "spring"}, numbers)
    if kind == 2:
        width = rng.uniform(0.4, 1.2)

        def bristles(state: Array, time: float) -> list[float]:
            rate = (swing(time + 1e-4) - swing(time - 1e-4)) / 2e-4
            return [rate - abs(rate) * state[0] / width]

        x = gain * (swing(t) - 0.5 * _run(bristles, [0], t)[0])
        numbers = {"gain": gain, "width": width}
        return Drawn([Record(t, measured(rng, x), swing(t))], {"bouc_wen", "gain"}, numbers)

    def inflow(time: Array | float) -> Array:
        return 1 + 0.7 * np.tanh(swing(time / 2))

    def tanks(levels: Array, time: float) -> list[float]:
        between, out = np.sqrt(np.maximum(levels, 0)) * [1 / np.sqrt(fast), 2 / slow]
        return [inflow(time) - between, 2 / slow * between - out]

    record = Record(t, measured(rng, _run(tanks, [fast, 1], t)[1]), inflow(t))
    return Drawn([record], {"torricelli", "upper_torricelli", "inflow"}, {"drain": 2 / slow})


def servo(seed: int) -> Drawn:
    """By Euler's method in fine steps, in which friction stops the arm if it can."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 8, 1200)
    gain, c, weight, dry, limit = rng.uniform([150, 4, 20, 2, 70], [300, 9, 40, 5, 100])
    by_motor, by_load = rng.uniform(0.1, 0.2, 2) * [seed % 2, seed % 4 > 1]
    goal = multisine(rng, 0.5, 6, 0.7)
    step, x, v, positions = t[1] / SUBSTEPS / 5, 0.0, 0.0, []
    for wanted in goal(np.arange(5 * SUBSTEPS * t.size) * step + step / 2).tolist():
        positions.append(x)
        motor, load = min(max(gain * (wanted - x), -limit), limit), weight * np.sin(x)
        free = v + step * (motor - load - c * v)
        grip = step * (dry + by_motor * abs(motor) + by_load * abs(load))
        v = free - min(max(free, -grip), grip)
        x += step * v
    position = np.array(positions[:: 5 * SUBSTEPS])
    laws = {"position_loop", "gravity", "viscous", "coulomb"}
    laws |= {"saturation"} if gain * np.abs(goal(t) - position).max() > limit else set()
    laws |= {
        name for name, on in (("friction_by_motor", by_motor), ("friction_by_load", by_load)) if on
    }
    record = Record(t, measured(rng, position), inputs={"goal": goal(t)})
    return Drawn([record], laws, {"gain": gain, "weight": weight})


def linkage(seed: int) -> Drawn:
    """Two or three bobs on rods with viscous joints. Every other has encoders in its joints."""
    rng, arms = np.random.default_rng(seed), 2 + (seed % 4 > 1)
    masses, lengths, friction = rng.uniform(
        [[0.5], [0.15], [0.03]], [[1.5], [0.3], [0.1]], (3, arms)
    )
    carried = np.cumsum(masses[::-1])[::-1] / masses.sum() / lengths[0] ** 2
    inertia = np.minimum.outer(carried, carried) * np.outer(lengths, lengths)
    weights, joints = 9.81 * carried * lengths, np.eye(arms) - np.eye(arms, k=-1)

    def rates(state: Array, _: float) -> list[float]:
        q, speeds = np.split(state, 2)
        between = np.subtract.outer(q, q)
        net = -(inertia * np.sin(between)) @ speeds**2 - weights * np.sin(q)
        net -= joints.T @ (friction * (joints @ speeds))
        return [*speeds, *np.linalg.solve(inertia * np.cos(between), net)]

    t, zeros, records = np.arange(1000) / 200, rng.uniform(-3, 3, arms), []
    for start in rng.uniform(0.4, 1.0, (2, arms)) * rng.choice([-1, 1], (2, arms)):
        angles = _run(rates, [*start, *0 * start], t)[:arms]
        shown = (joints @ angles if seed % 2 else angles).T + zeros
        records.append(Record(t, measured(rng, shown)))
    laws = {"inertia", "gravity", *(f"viscous in joint_{n + 1}" for n in range(arms))}
    return Drawn(records, laws, {"A12": inertia[0, 1], "A22": inertia[1, 1], "G1": weights[0]})


def crank(seed: int) -> Drawn:
    """One coordinate whose inertia grows away from its rest."""
    rng, t = np.random.default_rng(seed), np.linspace(0, 150, 1500)
    force, more = multisine(rng, 0.3, 2.0, 0.3), rng.uniform(0.4, 1.0)

    def rates(state: Array, time: float) -> list[float]:
        x, v = state
        return [v, (force(time) - 0.15 * v - x - more * x * v**2) / (1 + more * x**2)]

    record = Record(t, measured(rng, _run(rates, [0, 0], t)[0]), force(t))
    laws = {"varying_inertia", "viscous in damping", "spring in restoring"}
    return Drawn([record], laws, {"m": 1.0, "m2": more})


KINDS = {each.__name__: each for each in (controlled, no_inertia, servo, linkage, crank)}
