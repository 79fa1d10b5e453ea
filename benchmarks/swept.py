"""Rigs with random laws and units, under a stepped sine that goes up and down at three levels.

Each point is a run in time from where the last one ended, read as a lock-in would. So nothing here
is made by harmonic balance, as a fit's predictions are.
"""

import numpy as np

from benchmarks.flawed import DAMPERS, Drawn
from ccpipe import Model, Sweep
from ccpipe.arrays import Array, Complex
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.law import Law
from ccpipe.simulation.inputs import sampled_force

SPRINGS = [
    {"spring": "x"},
    {"spring": "x", "cubic": "{k}*x^3"},
    {"spring": "x", "cubic": "{k}*x^3"},
    {"spring": "x", "cubic": "-0.3*{k}*x^3"},
    {"spring": "x", "backlash": "2*{k}*(max(x - {d}, 0) + min(x + {d}, 0))"},
]
LEVELS = (0.3, 0.6, 1.0)
CYCLES, SAMPLES, READ = 60, 24, 4


def stepped(rig: Model, frequency: Array, drive: Array, cycles: int = CYCLES) -> Complex:
    """The first harmonic of the position, over the last cycles at each point."""
    steps = np.repeat(2 * np.pi / frequency / SAMPLES, cycles * SAMPLES)
    t = np.append(0.0, np.cumsum(steps))
    turns = np.exp(2j * np.pi * np.arange(t.size) / SAMPLES)
    force = np.append(np.repeat(drive, cycles * SAMPLES), drive[-1]) * turns.real
    run = rig.simulate(t, sampled_force(t, force), tolerance=1e-7, max_steps=10 * t.size)
    read = (run.x / turns)[:-1].reshape(frequency.size, -1)[:, -READ * SAMPLES :]
    return 2 * read.mean(axis=1)


def draw(seed: int, points: int = 40, noise: float = 0.01) -> Drawn:
    """With so many points in each of six legs. The noise is a share of the RMS response for an
    even seed, and of each point's own for an odd one."""
    rng = np.random.default_rng(seed)
    spans = {"c": (0.04, 0.1), "f": (0.004, 0.01), "k": (0.15, 0.5), "d": (0.3, 0.6)}
    numbers = {name: f"{rng.uniform(*span):.4f}" for name, span in spans.items()}
    chosen = [laws[rng.integers(len(laws))] for laws in (DAMPERS, SPRINGS)]
    gap = float(numbers["d"])
    damping, restoring = (
        Law(" + ".join(terms.values()).format(**numbers), variable, {}, knots)  # type: ignore[arg-type]
        for terms, variable, knots in zip(
            chosen, "vx", [(-2, 0, 2), (-2, -gap, gap, 2)], strict=True
        )
    )
    span = Range(-2.0, 2.0)
    rig = Model.of_family("velocity", 1.0, Curve(damping), Curve(restoring), Extent(span, span))
    rising = np.linspace(0.7, 1.4, points)
    frequency = np.tile(np.append(rising, rising[::-1]), len(LEVELS))
    drive = np.repeat(LEVELS, 2 * points) * float(damping(1.0))
    swings = stepped(rig, frequency, drive)

    motion = str(rng.choice(["x", "v", "a"]))
    length, time, mass = 10 ** rng.uniform([-8, -5, -9], [0, 0, 2])
    unit = mass * length / time**2
    read = swings * length * (1j * frequency / time) ** "xva".index(motion)
    sizes = np.abs(read) if seed % 2 else np.sqrt(np.mean(np.abs(read) ** 2))
    read = read + noise * sizes * (rng.normal(size=(read.size, 2)) @ [1, 1j]) / np.sqrt(2)
    sweep = Sweep(
        frequency=frequency / time / (2 * np.pi),
        drive=drive * unit,
        amplitude=np.abs(read),
        phase=np.angle(read),
        motion=motion,  # type: ignore[arg-type]
    )
    x, v = (np.abs(each).max() * np.array([-1, 1]) for each in (swings, swings * frequency))
    return Drawn(
        sweep,
        {*chosen[0], *chosen[1]},
        [],
        "stepped sine",
        {
            "damping": lambda v: unit * damping(v * time / length),
            "restoring": lambda x: unit * restoring(x / length),
        },
        Extent.of(x * length, v * length / time),
    )
