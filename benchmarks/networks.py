"""NN-CC against a plain torch loop and LSODA, on one thread."""

from collections.abc import Iterator

import numpy as np
import torch

from benchmarks import baselines
from benchmarks.timing import Ratio, timed
from ccpipe.arrays import rms
from ccpipe.model.model import Model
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
LIKE_LOSS = 5.0
"""At a constant rate Adam's loss oscillates by about this factor from epoch to epoch."""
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


def networks() -> Iterator[Ratio]:
    torch.set_num_threads(1)
    problem = posed(stick_slip("training"))
    with_torch(problem, epochs=1)
    ours, (model, trained) = timed(lambda: fit_together([problem], PAPER)[0], repeats=5)
    torch_fit, loss = timed(lambda: with_torch(problem, PAPER.epochs))
    note, sound = (
        f"final loss {trained.loss:.1e}, against {loss:.1e}",
        trained.loss <= LIKE_LOSS * loss,
    )
    yield Ratio("NN-CC, 500 samples, 20,000 epochs", ours, torch_fit, 100, note=note, sound=sound)
    yield _long_record()
    yield _one_run(model, trained)
    yield _study(torch_fit)


def _long_record() -> Ratio:
    problem, epochs = posed(stick_slip("training", samples=65_000)), 2000
    settings = PAPER.model_copy(update={"epochs": epochs})
    ours, _ = timed(lambda: fit_together([problem], settings), repeats=3)
    theirs, _ = timed(lambda: with_torch(problem, epochs=10), repeats=3)
    return Ratio("NN-CC, 65,000 samples, an epoch", ours / epochs, theirs / 10, 300)


def _one_run(model: Model, trained: Trained) -> Ratio:
    case = stick_slip("validation")
    ours, run = timed(lambda: next(true_start_runs(model, case)), repeats=21)
    theirs, x = timed(lambda: with_lsoda(trained, case), repeats=3)
    exact = with_lsoda(trained, case, exact=True)
    errors = rms(run.x - exact), rms(x - exact)
    note = f"error {errors[0]:.1e}, against {errors[1]:.1e}"
    return Ratio("A validation run", ours, theirs, 100, note=note, sound=errors[0] <= errors[1])


def _study(torch_fit: float) -> Ratio:
    problems = [posed(stick_slip("training", n)) for n in range(SYSTEMS)]
    cases = [stick_slip("validation", n, runs=RUNS) for n in range(SYSTEMS)]

    def study() -> list[Trained]:
        fits = fit_together(problems, PAPER)
        for (model, _), problem, case in zip(fits, problems, cases, strict=True):
            list(true_start_runs(fit_edges(model, problem.samples), case))
        return [trained for _, trained in fits]

    ours, trained = timed(study)
    sample, _ = timed(lambda: list(map(with_lsoda, trained[:SAMPLED], cases)))
    theirs = SYSTEMS * torch_fit + SYSTEMS * RUNS * sample / SAMPLED
    note = f"the baseline is scaled up from 1 fit and {SAMPLED} runs"
    return Ratio("A study: 30 fits and 900 runs", ours, theirs, 60, note=note)
