"""Rigs with random laws, units and drives, seen through flawed instruments.

The rig runs at eight times the rate of the record, and SciPy's filters make the flaws, so none of
them is made the way that a fit undoes it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

from ccpipe import Fit, Model, Record
from ccpipe.arrays import Array, rms
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.law import Law

FINE = 8
Rng = np.random.Generator

DAMPERS = [
    {"viscous": "{c}*v"},
    {"viscous": "{c}*v"},
    {"viscous": "{c}*v", "coulomb": "{f}*sign(v)"},
    {"viscous": "{c}*v", "quadratic_drag": "{c}*v*abs(v)"},
    {"quadratic_drag": "2*{c}*v*abs(v)"},
    {"viscous": "{c}*v", "cubic_damping": "{c}*v^3"},
]
SPRINGS = [
    {"spring": "x"},
    {"spring": "x"},
    {"spring": "x", "cubic": "{k}*x^3"},
    {"spring": "x", "cubic": "{k}*x^3"},
    {"spring": "x", "upper_stop": "3*{k}*max(x - {d}, 0)"},
    {"spring": "x", "square": "0.3*{k}*x^2", "cubic": "{k}*x^3"},
]


@dataclass
class Take:
    """One record in the making, on the fine grid, in units where the mass and ω0 are 1."""

    t: Array
    logged: Array
    applied: Array
    reading: Array = field(init=False)
    noise: Array = field(init=False)

    @property
    def step(self) -> float:
        return float(self.t[1])

    def filtered(self, values: Array, order: int, cutoff: float, kind: str = "low") -> Array:
        """By a Butterworth filter whose cutoff is in radians per unit of time."""
        sections = signal.butter(order, cutoff * self.step / np.pi, kind, output="sos")
        return signal.sosfilt(sections, values, zi=signal.sosfilt_zi(sections) * values[0])[0]


def actuator_lag(take: Take, rng: Rng) -> None:
    take.applied = take.filtered(take.applied, 1, rng.uniform(4, 15))


def delay(take: Take, rng: Rng) -> None:
    late = rng.choice([-1, 1]) * rng.uniform(0.3, 2) * FINE * take.step
    take.applied = np.interp(take.t - late, take.t, take.applied)


def unmeasured_force(take: Take, rng: Rng) -> None:
    gusts = take.filtered(np.append(0, rng.normal(size=take.t.size - 1)), 2, rng.uniform(2, 5))
    take.applied = take.applied + rng.uniform(0.02, 0.08) * np.std(take.logged) * gusts / rms(gusts)


def clipped_force(take: Take, rng: Rng) -> None:
    limit = np.quantile(np.abs(take.logged), rng.uniform(0.85, 0.96))
    take.logged = np.clip(take.logged, -limit, limit)


def low_pass(take: Take, rng: Rng) -> None:
    take.reading = take.filtered(take.reading, int(rng.integers(1, 3)), rng.uniform(4, 10))


def high_pass(take: Take, rng: Rng) -> None:
    take.reading = take.filtered(take.reading, 1, rng.uniform(0.02, 0.12), "high")


def drift(take: Take, rng: Rng) -> None:
    share = take.t / take.t[-1]
    shape = (share, 1 - np.exp(-3 * share), share**2)[rng.integers(3)]
    take.reading = take.reading + rng.uniform(0.1, 0.4) * np.std(take.reading) * shape


def hum(take: Take, rng: Rng) -> None:
    wave = np.sin(rng.uniform(3, 9) * take.t + rng.uniform(0, 7))
    take.reading = take.reading + rng.uniform(0.03, 0.12) * np.std(take.reading) * wave


def coloured_noise(take: Take, rng: Rng) -> None:
    pink = take.filtered(np.append(0, take.noise[1:]), int(rng.integers(1, 3)), rng.uniform(0.7, 4))
    take.noise = 3 * rms(take.noise) * pink / rms(pink)


def clipping(take: Take, rng: Rng) -> None:
    low, high = np.quantile(take.reading, [share := rng.uniform(0.02, 0.08), 1 - share])
    take.reading = np.clip(take.reading, low if rng.random() < 0.5 else -np.inf, high)


def quantisation(take: Take, rng: Rng) -> None:
    step = np.ptp(take.reading) / rng.uniform(30, 100)
    take.reading, take.noise = np.round((take.reading + take.noise) / step) * step, 0 * take.noise


Flaw = Callable[[Take, Rng], None]
OF_THE_DRIVE: list[Flaw] = [actuator_lag, delay, unmeasured_force, clipped_force]
OF_THE_SENSOR: list[Flaw] = [
    low_pass, high_pass, drift, hum, coloured_noise, clipping, quantisation
]  # fmt: skip


class Drawn(NamedTuple):
    record: Any
    """A Record, or a Sweep."""
    terms: set[str]
    flaws: list[str]
    drive: str
    curves: dict[str, Callable[[Array], Array]]
    """In the record's units, and per unit mass for a free decay."""
    extent: Extent


def draw(seed: int, flaws: Sequence[Flaw] | None = None) -> Drawn:
    """With one or two random flaws, unless they are given."""
    rng = np.random.default_rng(seed)
    numbers = {
        name: f"{rng.uniform(*span):.3f}"
        for name, span in zip(
            "cfkd", [(0.04, 0.15), (0.01, 0.03), (0.15, 0.6), (0.3, 0.6)], strict=True
        )
    }
    chosen = [laws[rng.integers(len(laws))] for laws in (DAMPERS, SPRINGS)]
    damping, restoring = (
        Law(" + ".join(terms.values()).format(**numbers), variable, {}, knots)  # type: ignore[arg-type]
        for terms, variable, knots in zip(
            chosen, "vx", [(-2, 0, 2), (-2, float(numbers["d"]), 2)], strict=True
        )
    )
    span = Range(-2.0, 2.0)
    rig = Model.of_family("velocity", 1.0, Curve(damping), Curve(restoring), Extent(span, span))

    drive = str(rng.choice(["sweep", "multisine", "decay"], p=[0.35, 0.4, 0.25]))
    swings = rng.uniform(8, 14) if drive == "decay" else rng.uniform(20, 40)
    samples = int(swings * rng.uniform(*((50, 100) if drive == "decay" else (25, 60))))
    t = np.linspace(0, 2 * np.pi * swings, FINE * (samples - 1) + 1)
    force, start = _force(drive, t, rng), 1.2 * (drive == "decay")
    for _ in range(3 * (drive != "decay")):  # So that the swings reach about ±1.
        force = force * 1.1 / np.abs(rig.simulate(t[::FINE], force[::FINE]).x).max()

    possible = OF_THE_DRIVE * (drive != "decay") + OF_THE_SENSOR
    picks = rng.choice(len(possible), rng.integers(1, 3), replace=False)
    flaws = [possible[n] for n in sorted(picks)] if flaws is None else flaws
    take = Take(t, force, force)
    for flaw in (each for each in flaws if each in OF_THE_DRIVE):
        flaw(take, rng)
    run = rig.simulate(t, take.applied, start, tolerance=1e-8)
    channel = str(rng.choice(["x", "v", "a"], p=[0.7, 0.1, 0.2]))
    take.reading = getattr(run, channel)
    take.noise = rng.normal(0, np.std(take.reading) / 10 ** rng.uniform(1.75, 2.5), t.size)
    for flaw in (each for each in flaws if each in OF_THE_SENSOR):
        flaw(take, rng)

    length, time, mass = 10 ** rng.uniform([-5, -3, -3], [1, 1, 3])
    unit = length / time**2 * (1 if drive == "decay" else mass)
    channels: dict[str, Any] = {
        channel: (take.reading + take.noise)[::FINE] * length / time ** "xva".index(channel),
        "force": None if drive == "decay" else take.logged[::FINE] * unit,
    }
    return Drawn(
        Record(t[::FINE] * time, **channels),
        {*chosen[0], *chosen[1]},
        [flaw.__name__ for flaw in flaws],
        drive,
        {
            "damping": lambda v: unit * damping(v * time / length),
            "restoring": lambda x: unit * restoring(x / length),
        },
        Extent.of(run.x * length, run.v * length / time),
    )


def _force(drive: str, t: Array, rng: Rng) -> Array:
    if drive == "sweep":
        low, high = rng.uniform([0.3, 1.7], [0.6, 2.4])
        return 0.2 * np.sin(low * t + (high - low) * t**2 / t[-1] / 2)
    waves = np.sin(np.outer(t, rng.uniform(0.3, 2.2, 24)) + rng.uniform(0, 7, 24))
    return 0.05 * waves.sum(axis=1) * (drive == "multisine")


class Outcome(NamedTuple):
    true_terms: bool
    good: bool
    error: float
    """The worse curve's RMS error, over its RMS."""
    falsely_established: bool
    covered: float
    """The share of the curves' points at which the band holds the truth."""
    instruments: list[str]


def judge(fit: Fit, drawn: Drawn) -> Outcome:
    model, errors, inside = fit.model, [], []
    # A sensor's zero is no part of the law, so each spring is taken from its own equilibrium.
    shift = fit.summary()["equilibrium"] or 0.0
    x, v = (span.grid(100) for span in drawn.extent)
    for name, z, at in (("damping", v, v), ("restoring", x, x + shift)):
        true, curve = drawn.curves[name](z), model.curves[name]
        found, width = curve(at), curve.band(at) if curve.band else 0 * at
        if name == "damping" and model.family == "position":
            found, width = curve(shift) * v, np.abs(v) * (curve.band(shift) if curve.band else 0)
        errors.append(rms(found - true) / rms(true))
        inside += list((np.abs(found - true) <= width)[np.isfinite(width)])
    return Outcome(
        sorted(each.law for each in model.elements) == sorted(drawn.terms),
        fit.verdict == "good",
        max(errors),
        any(each.established and each.law not in drawn.terms for each in model.elements),
        float(np.mean(inside)) if inside else 0.0,
        [each.kind for each in fit.instruments],
    )
