"""Pick a peer's settings on the training record alone, and time the fit that they give."""

import statistics
import time
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from .exchange import START_SAMPLES, Array, Outcome, Task

Result = TypeVar("Result")
Choices = Mapping[str, Sequence[Any]]
MIN_GAIN = 0.05
"""A smaller gain on the training record is not worth a larger model, which extrapolates worse."""
TRIAL_SAMPLES = 2000
"""The longest free run that judges a setting: over 200 of Silverbox's periods."""


class Model(Protocol):
    def run(self, step: float, force: Array, start: Array) -> Array: ...

    def curves(self, probes: list[Array]) -> list[Array]: ...


class Trial(NamedTuple):
    settings: dict[str, Any]
    model: Model
    seconds: float
    error: float


def timed(work: Callable[[], Result]) -> tuple[float, Result]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def steadied(seconds: float, work: Callable[[], object]) -> float:
    """A short time is mostly noise and first calls, so it gives way to a median of repeats."""
    return seconds if seconds > 1 else statistics.median(timed(work)[0] for _ in range(3))


def free_run_error(predicted: Array, x: Array) -> float:
    """The RMSE after the start, or infinity if the run diverged."""
    error = (predicted[: len(x)] - x)[START_SAMPLES:]
    # A run may blow up and still end before it overflows.
    bounded = np.all(np.abs(error) < 100 * np.ptp(x))
    return float(np.sqrt(np.mean(error**2))) if bounded else np.inf


def tune(task: Task, fit: Callable[..., Model], choices: Choices) -> Trial:
    """From each setting's first choice, change one at a time while the free run improves."""
    x, force = task.x[:TRIAL_SAMPLES], task.force[:TRIAL_SAMPLES]

    @cache
    def attempt(**settings: Any) -> Trial:
        seconds, model = timed(lambda: fit(task, **settings))
        run = model.run(task.step, force, x[:START_SAMPLES])
        return Trial(settings, model, seconds, free_run_error(run, x))

    best, before = attempt(**{name: values[0] for name, values in choices.items()}), None
    while best is not before:
        before = best
        for name, values in choices.items():
            for value in values:
                trial = attempt(**best.settings | {name: value})
                if trial.error < (1 - MIN_GAIN) * best.error:
                    best = trial
    return best._replace(seconds=steadied(best.seconds, lambda: fit(task, **best.settings)))


def compete(
    method: str, task: Task, fit: Callable[..., Model], choices: Choices, note: str = ""
) -> Outcome:
    """The time is that of the chosen fit alone: a peer is not charged for the search."""
    if method in task.picked:
        choices = {name: [value] for name, value in task.picked[method].items()}
    settings, model, seconds, _ = tune(task, fit, choices)
    runs = [model.run(task.step, force, start) for force, start in task.tests]
    curves = model.curves(task.probes) if task.probes else []
    return Outcome(method, note, seconds, runs, curves, settings)
