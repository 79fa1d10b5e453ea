"""The problems: what the libraries are told, and what they are scored against."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.interpolate import make_interp_spline

from benchmarks import measurements
from ccpipe.arrays import rms
from ccpipe.paper.studies.generate import generate
from ccpipe.paper.studies.recipe import Recipe
from ccpipe.paper.systems.catalogue import catalogue

from .exchange import START_SAMPLES, Array, Outcome, Task
from .tuning import free_run_error

NOISE_DB = 40
NOISE_SEEDS = 3
REGRESSORS, SIMULATORS = ("pycc", "pysindy", "sysidentpy"), ("jax_sysid",)


@dataclass(frozen=True)
class Problem:
    title: str
    tasks: list[Task]
    """One for each draw of the noise."""
    truths: list[tuple[int, Array]]
    """For each score, the number of a test and the true x."""
    curves: list[Array]
    unit: float = 1.0
    peers: tuple[str, ...] = REGRESSORS

    def run_errors(self, outcome: Outcome) -> list[float]:
        return [free_run_error(outcome.runs[test], x) / self.unit for test, x in self.truths]

    def curve_errors(self, outcome: Outcome) -> list[float]:
        """A constant can move between the curves, so each pair is shifted to restoring(0) = 0."""
        if not outcome.curves:
            return []
        damping, restoring = outcome.curves
        shift = restoring[-1]  # The last probe is x = 0.
        return [rms(damping + shift - self.curves[0]), rms(restoring - shift - self.curves[1])]


def stick_slip() -> list[Problem]:
    """The paper's example, with exact derivatives as it has them, and then with noisy x alone."""
    entry = catalogue()["stick_slip"]
    given = {"name": "stick_slip", "seed": 0, "number": 0, "duration": 40, "samples": 500}
    training, test = (
        generate(
            Recipe(system=entry.system, excitation=getattr(entry, use), purpose=use, **given)
        ).records[0]
        for use in ("training", "validation")
    )
    x, v, force = training.signal, training.v, training.force
    assert v is not None and force is not None and test.force is not None
    probes = [np.linspace(v.min(), v.max(), 200), np.append(np.linspace(x.min(), x.max(), 200), 0)]
    curves = [entry.system.curve(t)(z) for t, z in zip(entry.system.terms, probes, strict=True)]
    tests, step = [(test.force, test.signal[:START_SAMPLES])], float(training.t[1])

    clean = Task("velocity", entry.system.mass, step, x, force, v, training.a, tests, probes)
    level = x.std() * 10 ** (-NOISE_DB / 20)
    noisy = [
        replace(clean, x=np.random.default_rng(seed).normal(x, level), v=None, a=None)
        for seed in range(NOISE_SEEDS)
    ]
    truths = [(0, test.signal)]
    return [
        Problem("Stick-slip, clean", [clean], truths, curves),
        Problem(f"Stick-slip, {NOISE_DB} dB on x", noisy, truths, curves),
    ]


def silverbox(data: Path) -> Problem:
    """The official split. The test without extrapolation is the first part of the arrow."""
    training, (multisine, arrow, within_range) = measurements.silverbox(data)
    x, force = training.signal, training.channels["force"]
    tests = [(run.channels["force"], run.signal[:START_SAMPLES]) for run in (multisine, arrow)]
    step = float(np.ptp(training.t)) / (len(training) - 1)
    task = Task("position", None, step, x, force, None, None, tests, [], "duffing")
    truths = [(0, multisine.signal), (1, arrow.signal), (1, within_range.signal)]
    return Problem("Silverbox", [task], truths, [], 1e-3, REGRESSORS + SIMULATORS)


def bouc_wen(data: Path) -> Problem:
    training, runs = measurements.bouc_wen(data)
    x, force, step = training.signal, training.channels["force"], float(training.t[1])
    tests = [(run.channels["force"], run.signal[:START_SAMPLES]) for run in runs]
    task = Task("", None, step, x, force, None, None, tests, [], "bouc_wen")
    truths = list(enumerate(run.signal for run in runs))
    return Problem("Bouc–Wen", [task], truths, [], 1e-6, SIMULATORS)


def pendulums(data: Path) -> Problem:
    """At even times, as jax-sysid needs. The last third of the decay is the test."""
    record = measurements.coupled_pendulums(data, "3.1", sensors=2)
    t, step = np.linspace(record.t[0], record.t[-1], len(record), retstep=True)
    x, test = np.split(make_interp_spline(record.t, record.signal, k=1)(t), [2 * t.size // 3])
    tests = [(np.zeros(len(test)), test[:START_SAMPLES])]
    task = Task("", None, float(step), x, np.zeros(len(x)), None, None, tests, [], "pendulums")
    return Problem(
        "Coupled pendulums", [task], [(0, test)], [], float(x.std(axis=0).mean()), SIMULATORS
    )
