"""NN-CC against a plain torch loop and LSODA, on one thread."""

from contextlib import AbstractContextManager

import numpy as np
import torch
from threadpoolctl import threadpool_limits

import ccpipe
from benchmarks.speed import baselines
from benchmarks.speed.timing import ratio, timed
from ccpipe.arrays import rms
from ccpipe.model.terms import FAMILIES
from ccpipe.paper.studies.case import Case
from ccpipe.paper.studies.generate import generate
from ccpipe.paper.studies.recipe import Recipe
from ccpipe.paper.studies.scores import true_start_runs
from ccpipe.paper.systems.catalogue import catalogue
from ccpipe.preparation.samples import Samples
from ccpipe.regression.edges import fit_edges
from ccpipe.regression.nn.method import NetworkProblem, fit_together
from ccpipe.regression.nn.network import Trained
from ccpipe.regression.problem import Problem
from ccpipe.regression.settings import NetworkSettings

PAPER = NetworkSettings(rate=1e-4, final_rate=None, scale=False, gauge_weight=0.01, target_loss=0)
# Single precision supports no tighter tolerance, and a looser one would flatter our accuracy.
LSODA = (1e-7, 1e-9)
SYSTEMS, RUNS, SAMPLED = 30, 30, 10
STUDY = {"mu_n": (0.5, 1), "k": (0.5, 1.5), "c": (0.1, 0.5)}


def stick_slip(purpose: str, number: int | None = None, **changes: int) -> Case:
    """The worked example, or a numbered system of the slow study."""
    entry = catalogue()["stick_slip"]
    system, excitation = entry.system.model_dump(), getattr(entry, purpose).model_dump()
    if number is not None:
        system["parameters"] = STUDY
        excitation |= {"x0": (-0.5, 0.5), "v0": (-0.5, 0.5)}
        excitation["force"] |= {"amplitude": 2 if purpose == "training" else (1, 1.5)}
        excitation["force"] |= {"frequency": (0.2, 0.5)}
    given = {"system": system, "excitation": excitation, "purpose": purpose, "number": number or 0}
    given |= {"name": "", "seed": 0, "duration": 40, "samples": 500, **changes}
    return generate(Recipe.parse(given, "benchmark"))


def posed(case: Case) -> Problem:
    return Problem(Samples.of(case.records), FAMILIES["velocity"], 1.0)


def with_torch(problem: Problem, epochs: int) -> float:
    first_weights = NetworkProblem(problem, PAPER).task.networks
    return baselines.train(
        first_weights, problem.samples, PAPER.model_copy(update={"epochs": epochs})
    )


def with_lsoda(trained: Trained, case: Case, exact: bool = False) -> np.ndarray:
    """The case's first run."""
    record, modules = case.records[0], map(baselines.as_module, trained.networks)
    start = np.array([record.channels[name][0] for name in "xv"])
    run = (record.t, case.forces[0].tones[0], start)
    if exact:
        return baselines.simulate([each.double() for each in modules], *run, 1e-12, 1e-12)
    return baselines.simulate(list(modules), *run, *LSODA)


def training() -> dict[str, float]:
    """The paper's 20,000 epochs on 500 samples. Ours is the whole call, with its verdict."""
    problem, method = posed(case := stick_slip("training")), PAPER.model_dump()
    with _one_thread():
        ours, _ = timed(lambda: ccpipe.identify(case.records, "velocity", method, 1.0), repeats=5)
        theirs, loss = _torch_fit(problem)
    return ratio(ours, theirs) | {"loss": fit_together([problem], PAPER)[0][1].loss / loss}


def long_record() -> dict[str, float]:
    """An epoch on 65,000 samples."""
    problem, epochs = posed(stick_slip("training", samples=65_000)), 2000
    settings = PAPER.model_copy(update={"epochs": epochs})
    with _one_thread():
        ours, _ = timed(lambda: fit_together([problem], settings), repeats=3)
        theirs, _ = timed(lambda: with_torch(problem, epochs=10), repeats=3)
    return ratio(ours / epochs, theirs / 10)


def validation_run() -> dict[str, float]:
    case = stick_slip("validation")
    with _one_thread():
        model, trained = fit_together([posed(stick_slip("training"))], PAPER)[0]
        ours, run = timed(lambda: next(true_start_runs(model, case)), repeats=21)
        theirs, x = timed(lambda: with_lsoda(trained, case), repeats=3)
    exact = with_lsoda(trained, case, exact=True)
    return ratio(ours, theirs) | {"miss": rms(run.x - exact) / rms(x - exact)}


def study() -> dict[str, float]:
    """30 fits and 900 runs. The baseline is scaled up from one fit and ten runs."""
    problems = [posed(stick_slip("training", n)) for n in range(SYSTEMS)]
    cases = [stick_slip("validation", n, runs=RUNS) for n in range(SYSTEMS)]

    def fit_and_run(count: int) -> list[Trained]:
        fits = fit_together(problems[:count], PAPER)
        for (model, _), problem, case in zip(fits, problems, cases, strict=False):
            list(true_start_runs(fit_edges(model, problem.samples), case))
        return [trained for _, trained in fits]

    with _one_thread():
        fit_and_run(1)  # It loads the kernels.
        ours, trained = timed(lambda: fit_and_run(SYSTEMS))
        sample, _ = timed(lambda: list(map(with_lsoda, trained[:SAMPLED], cases)))
        torch_fit, _ = _torch_fit(problems[0])
    return ratio(ours, SYSTEMS * torch_fit + SYSTEMS * RUNS * sample / SAMPLED)


def _torch_fit(problem: Problem) -> tuple[float, float]:
    """Its seconds, and its last loss."""
    with_torch(problem, epochs=1)
    return timed(lambda: with_torch(problem, PAPER.epochs))


def _one_thread() -> AbstractContextManager[object]:
    torch.set_num_threads(1)
    return threadpool_limits(1)
