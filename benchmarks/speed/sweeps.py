"""What a sweep costs beside a record in time, and how that grows with its points."""

from dataclasses import replace

import numpy as np

import ccpipe
from benchmarks import chains, swept
from benchmarks.speed.timing import ratio, timed

POINTS = 1000


def _seconds(points: int) -> float:
    """For a hardening spring at three levels. More points repeat the same sweep, with new noise."""
    exact = swept.draw(seed=1, points=POINTS // 6 + 1, noise=0.0).record[:POINTS]
    sweep = ccpipe.Sweep.joined([exact] * (points // POINTS))
    noise = np.random.default_rng(0).normal(size=(points, 2)) @ [1, 1j]
    read = sweep.response + 0.007 * np.std(sweep.response) * noise
    sweep = replace(sweep, amplitude=np.abs(read), phase=np.angle(read))
    return timed(lambda: ccpipe.identify(sweep), 3)[0]


def against_a_record() -> dict[str, float]:
    """Of ten samples for each point, from a rig of the same kind with the same noise."""
    rng, ground = np.random.default_rng(0), (0, None)
    cubic = chains.Nonlinear(ground, "cubic", lambda x, v: 0.3 * x**3)
    chain = chains.Chain(np.ones(1), {ground: 1.0}, {ground: 0.07}, (cubic,))
    t, force = 0.1 * np.arange(10.0 * POINTS), chains.multisine(rng, 0.3, 2.0, 0.15)
    record = ccpipe.Record(t, chains.measured(rng, chain.run(t, force)[0])[:, 0], force(t))
    return ratio(_seconds(POINTS), timed(lambda: ccpipe.identify(record), 3)[0])


def ten_times_the_points() -> dict[str, float]:
    return ratio(_seconds(10 * POINTS), _seconds(POINTS))
