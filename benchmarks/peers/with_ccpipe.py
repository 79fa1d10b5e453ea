"""ccpipe with its defaults. `auto` is told nothing, and the paper's methods what the peers are."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import ccpipe

from .exchange import START_SAMPLES, Array, Outcome, Task, serve, times
from .tuning import steadied, timed

WARM_UP_SAMPLES = 2000


def free_run(model: ccpipe.Model, step: float, force: Array, start: Array) -> Array:
    # validate wants samples to score, but the rest of x is withheld. They do not affect the run.
    x = np.resize(start, (force.size, *start.shape[1:]))
    record = ccpipe.Record(t=times(step, force), x=x, force=force if force.any() else None)
    return ccpipe.validate(model, record, START_SAMPLES, "ideal").predicted


def solve(task: Task) -> Iterator[Outcome]:
    force = task.force if task.force.any() else None
    record = ccpipe.Record(t=task.t, x=task.x, v=task.v, a=task.a, force=force)
    for method in ("auto", "nn", "poly") if task.family else ("auto",):
        family, mass = ("auto", None) if method == "auto" else (task.family, task.mass)
        identify = partial(ccpipe.identify, family=family, method=method, mass=mass)
        identify(record[:WARM_UP_SAMPLES])
        work = partial(identify, record)
        seconds, fit = timed(work)
        model = fit.model
        runs = [free_run(model, task.step, force, start) for force, start in task.tests]
        curves = [model.curve(term)(z) for term, z in zip(model.terms, task.probes, strict=False)]
        yield Outcome(method, "defaults", steadied(seconds, work), runs, curves)


if __name__ == "__main__":
    serve(solve)
