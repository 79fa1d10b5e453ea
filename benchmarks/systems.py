"""Simulated systems to be scored on, and their scores."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ccpipe import Model, Record
from ccpipe.arrays import Array, rms
from ccpipe.model.curve import Range
from ccpipe.paper.systems.excitation import Tone, Tones
from ccpipe.paper.systems.system import System
from ccpipe.paper.systems.truth import true_record

TIMES = np.linspace(0, 40, 1000)
FORMLESS = {
    "Bump": ("velocity", "0.3*v", "1.5*x + 0.5*exp(-(x - 0.3)^2 / 0.1)"),
    "Hump and exponential": ("velocity", "0.2*v + 0.5*v / (1 + 9*v^2)", "exp(0.8*x) - 1"),
    "Ripples": ("velocity", "0.3*v + 0.15*sin(5*v)", "1.5*x + 0.2*sin(4*x + 1)"),
    "Damping in one place": ("position", "0.3 + 0.4*exp(-(x - 0.4)^2 / 0.2)", "1.2*x + 0.3*x^3"),
}
DAMPINGS = [
    ("velocity", "{a}*v"),
    ("velocity", "{a}*v + {b}*sign(v)"),
    ("velocity", "{a}*v*abs(v) + {b}*v"),
    ("velocity", "{a}*tanh(v / {b})"),
    ("velocity", "{a}*v + {b}*sign(v)*(1 + exp(-abs(v) / 0.2))"),
    ("velocity", "{a}*atan(3*v) + {b}*v^3"),
    ("position", "{a} + {b}*x^2"),
    ("position", "3*{a}*(x^2 - {b})"),
    ("position", "{a} + {b}*tanh(3*x)^2"),
]
RESTORINGS = [
    "x",
    "x + {c}*x^3",
    "sin(x / 3) * 3",
    "x + 5*{c}*max(x - {d}, 0)",
    "max(x - {d} / 2, 0) + min(x + {d} / 2, 0)",
    "x + {c}*x^2 / (1 + x^2)",
    "sinh(x) + {c}*tanh(4*x)",
]


class Drawn(NamedTuple):
    description: str
    mass: float
    training: Record
    test: Record


@cache
def stick_slip(friction: Any) -> tuple[System, Record]:
    """The follow-up paper's case."""
    curves = {"damping": "0.386*v + 0.801*sign(v)", "restoring": "1.274*x"}
    system = System.parse({"family": "velocity", "friction": friction, **curves}, "stick-slip")
    return system, true_record(system, TIMES, Tones((Tone(2.0, 0.3),)), -0.076, 0.146)


@cache
def formless(name: str) -> tuple[System, Record]:
    given = dict(zip(("family", "damping", "restoring"), FORMLESS[name], strict=True))
    system = System.parse(given | {"mass": 2.0}, name)
    return system, true_record(system, TIMES, Tones((Tone(1.0, 0.3, sweep=0.05),)), 0.2, 0.0)


def draw(seed: int) -> Drawn:
    """A system, its units, its offset, its drive and its noise, all at random."""
    rng = np.random.default_rng(seed)
    numbers = dict(
        zip("abcd", rng.uniform([0.1, 0.1, 0.2, 0.3], [0.5, 0.3, 0.8, 0.7]), strict=True)
    )
    family, damping = DAMPINGS[rng.integers(len(DAMPINGS))]
    texts = [
        text.format(**{k: f"{v:.2f}" for k, v in numbers.items()})
        for text in (damping, str(rng.choice(RESTORINGS)))
    ]
    given = {"family": family, "damping": texts[0], "restoring": texts[1]}
    system = System.parse(given | {"friction": "sticking" if "sign" in damping else "smooth"}, "")
    length, time, force = 10 ** rng.uniform([-6, -4, -6], [2, 2, 6])
    offset, decibels = rng.uniform(-3, 3), int(rng.uniform(25, 60))
    t = np.linspace(0, 80, int(rng.uniform(600, 3000)))

    def record(size: float) -> Record:
        tones = (Tone(size, each, rng.uniform(0, 6.3)) for each in rng.uniform(0.3, 2, 5))
        true = true_record(system, t, Tones(tuple(tones)), *rng.uniform(-0.5, 0.5, 2))
        return Record(t * time, (true.signal + offset) * length, true.channels["force"] * force)

    training, test = noisy(record(0.4), "x", decibels, seed), record(0.3)
    description = f"`{texts[0]}`; `{texts[1]}`; {decibels} dB"
    return Drawn(description, force * time**2 / length, training, test)


def noisy(truth: Record, channel: str, decibels: float, seed: int) -> Record:
    """What a rig gives: x and the force, with white noise on one of them."""
    signal = truth.channels[channel]
    noise = np.random.default_rng(seed).normal(
        0, np.std(signal) / 10 ** (decibels / 20), len(truth)
    )
    return truth.with_channels({"v": None, "a": None, channel: signal + noise})


def curve_errors(model: Model, system: System, truth: Record, relative: bool = False) -> Array:
    """The RMSE of each curve on an even grid across the true range.

    Linear damping is in both families, so the damping of the other family is scored as a force.
    """
    x, v, errors = truth.signal, truth.channels["v"], []
    for term, own in zip(system.terms, model.terms[:2], strict=True):
        z = Range.of(term.argument_at(x, v)).grid(200)
        true, found = system.curve(term)(z), model.curve(own)(z)
        if own != term:
            true = system.curve(term)(term.argument_at(x, v)) * term.factor_at(v)
            found = model.curve(own)(own.argument_at(x, v)) * own.factor_at(v)
        errors.append(rms(found - true) / (rms(true) if relative else 1))
    return np.array(errors)
