"""Speed, as ratios to a baseline that is timed in the same run, on one thread."""

import statistics
import sys
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import baselines
import numpy as np
import torch
from threadpoolctl import threadpool_limits

from ccpipe.arrays import rms
from ccpipe.identification.methods.nn import NetworkProblem, fit_together
from ccpipe.identification.problem import Problem, Samples
from ccpipe.identification.settings import NetworkSettings
from ccpipe.model.family import FAMILIES
from ccpipe.studies.case import Case
from ccpipe.studies.generate import generate
from ccpipe.studies.recipe import Recipe
from ccpipe.studies.scores import true_start_runs
from ccpipe.systems.catalogue import catalogue

Result = TypeVar("Result")
PAPER = NetworkSettings(rate=1e-4, final_rate=None, scale=False, gauge_weight=0.01, target_loss=0)
LIKE_LOSS = 5.0
"""At a constant rate Adam's loss oscillates by about this factor from epoch to epoch."""


class Row(NamedTuple):
    work: str
    ours: float
    baseline: float
    target: float
    accuracy: str
    accurate: bool

    @property
    def met(self) -> bool:
        return self.accurate and self.baseline / self.ours >= self.target


def timed(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The median time. With repeats, a first call that warms caches is left out."""
    seconds = []
    for _ in range(repeats + (repeats > 1)):
        start = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - start)
    return statistics.median(seconds[-repeats:]), result


def stick_slip(purpose: str) -> Case:
    entry = catalogue()["stick_slip"]
    given = {"system": entry.system, "excitation": getattr(entry, purpose), "purpose": purpose}
    return generate(Recipe(name="stick_slip", seed=0, number=0, duration=40, samples=500, **given))


def measure() -> Iterator[Row]:
    problem = Problem(Samples.of(stick_slip("training").records), FAMILIES["velocity"], 1.0)
    first_weights = NetworkProblem(problem, PAPER).task.networks
    baselines.train(first_weights, problem.samples, PAPER.model_copy(update={"epochs": 1}))
    ours, (model, trained) = timed(lambda: fit_together([problem], PAPER)[0], repeats=5)
    theirs, loss = timed(lambda: baselines.train(first_weights, problem.samples, PAPER))
    accuracy = f"final loss {trained.loss:.1e}, against {loss:.1e}"
    yield Row("20,000 epochs", ours, theirs, 30, accuracy, trained.loss <= LIKE_LOSS * loss)

    case = stick_slip("validation")
    (record,), (force,) = case.records, case.forces[0].tones
    assert record.v is not None
    run = (record.t, force, np.array([record.signal[0], record.v[0]]))
    modules = [baselines.as_module(network) for network in trained.networks]
    ours, our_run = timed(lambda: next(true_start_runs(model, case)), repeats=21)
    # Single precision supports no tighter tolerance, and a looser one would flatter our accuracy.
    theirs, their_x = timed(lambda: baselines.simulate(modules, *run, 1e-7, 1e-9), repeats=3)
    exact = baselines.simulate([module.double() for module in modules], *run, 1e-12, 1e-12)
    our_error, their_error = rms(our_run.x - exact), rms(their_x - exact)
    accuracy = f"error {our_error:.1e}, against {their_error:.1e}"
    yield Row("A validation run", ours, theirs, 100, accuracy, our_error <= their_error)


def main() -> None:
    torch.set_num_threads(1)
    threadpool_limits(1)
    print("| Work | ccpipe (s) | Baseline (s) | Ratio | Target | Accuracy | Met |")
    print("|---|---|---|---|---|---|---|")
    missed = False
    for row in measure():
        times = f"{row.ours:.3g} | {row.baseline:.3g} | {row.baseline / row.ours:.0f}"
        met = "yes" if row.met else "NO"
        print(f"| {row.work} | {times} | {row.target} | {row.accuracy} | {met} |", flush=True)
        missed |= not row.met
    sys.exit(missed)


if __name__ == "__main__":
    main()
