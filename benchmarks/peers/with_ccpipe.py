"""ccpipe with its defaults, told what the peers are told."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import ccpipe

from .exchange import START_SAMPLES, Array, Outcome, Task, serve, times
from .tuning import steadied, timed

WARM_UP_SAMPLES = 2000


def free_run(model: ccpipe.Model, step: float, force: Array, start: Array) -> Array:
    # validate wants samples to score, but the rest of x is withheld. They do not affect the run.
    x = np.resize(start, force.size)
    record = ccpipe.Record(t=times(step, force), x=x, force=force)
    return ccpipe.validate(model, record, START_SAMPLES, "ideal").predicted


def solve(task: Task) -> Iterator[Outcome]:
    record = ccpipe.Record(t=task.t, x=task.x, v=task.v, a=task.a, force=task.force)
    for method in "auto", "nn", "poly":
        identify = partial(ccpipe.identify, family=task.family, method=method, mass=task.mass)
        identify(record[:WARM_UP_SAMPLES])
        work = partial(identify, record)
        seconds, fit = timed(work)
        model = fit.model
        runs = [free_run(model, task.step, force, start) for force, start in task.tests]
        curves = [f(z) for f, z in zip((model.damping, model.restoring), task.probes, strict=False)]
        yield Outcome(method, "defaults", steadied(seconds, work), runs, curves)


if __name__ == "__main__":
    serve(solve)
