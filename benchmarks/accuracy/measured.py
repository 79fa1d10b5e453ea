"""Public measurements and benchmarks, on their official splits."""

import os
from pathlib import Path

import numpy as np

import ccpipe
from benchmarks import measurements
from benchmarks.accuracy import Outcome, score

EMPS_MASS, FRAME_MASS, FRAME_STIFFNESS = 95.1089, 3.0799, 1191
BOUC_WEN = {"m": 2, "c": 10, "k": 5e4, "alpha": 5e4, "beta": 800, "gamma": -1100, "n": 1}
PENDULUM_MODES = {"3.1": (3.898, 4.056), "3.2": (3.898, 4.268)}


def data_folder() -> Path:
    return Path(os.environ["CCPIPE_DATA"])


def _laws(model: ccpipe.Model) -> str:
    return " + ".join(each.law for each in model.elements)


def silverbox() -> Outcome:
    training, tests = measurements.silverbox(data_folder())
    model = ccpipe.identify(training).model
    names = "multisine", "arrow", "no-extrapolation"
    return {name: 1e3 * score(model, test).rmse for name, test in zip(names, tests, strict=True)}


def emps(first: int, last: int | None) -> Outcome:
    training, test = measurements.emps(data_folder())
    model = ccpipe.identify(training[first:last]).model
    errors = {"rmse": 1e3 * score(model, test, 20).rmse, "mass": abs(model.mass / EMPS_MASS - 1)}
    return errors | {"kg": model.mass, "laws": _laws(model)}


def decay(name: str) -> Outcome:
    reference = next(each for each in measurements.decays(data_folder()) if each.name == name)
    fit = ccpipe.identify(reference.record)
    found = fit.model.natural_frequency() or np.inf
    errors = {"frequency": abs(found / reference.frequency - 1), "nrmse": fit.nrmse}
    return errors | {"found": found, "laws": _laws(fit.model)}


def bouc_wen() -> Outcome:
    training, tests = measurements.bouc_wen(data_folder())
    model = ccpipe.identify(training).model
    multisine, sweep = (score(model, test).rmse for test in tests)
    found = {name: value for each in model.elements for name, value in each.parameters.items()}
    found["m"] = model.mass
    worst = max(abs(found.get(name, 0) / value - 1) for name, value in BOUC_WEN.items())
    return {"multisine": multisine, "sweep": sweep, "parameters": worst, "laws": _laws(model)}


def friction_damper() -> Outcome:
    sines, slow, earthquakes = measurements.friction_damper(data_folder())
    model = ccpipe.identify(sines, imposed=True).model
    sine, *others = (score(model, each).nrmse for each in (slow, *earthquakes))
    return {"sine": sine, "earthquakes": np.mean(others), "laws": _laws(model)}


def friction_frame(grams: int) -> Outcome:
    fit = ccpipe.identify(measurements.friction_frame(data_folder(), grams), mass=FRAME_MASS)
    k = FRAME_MASS * (fit.model.natural_frequency() or 0) ** 2
    return {"nrmse": fit.nrmse, "stiffness": abs(k / FRAME_STIFFNESS - 1), "k": k}


def coupled_pendulums(name: str, sensors: int) -> Outcome:
    fit = ccpipe.identify(measurements.coupled_pendulums(data_folder(), name, sensors))
    found = [mode.frequency for mode in fit.model.modes]
    error = np.abs(np.divide(found, PENDULUM_MODES[name]) - 1).max() if len(found) == 2 else np.inf
    return {"modes": error, "nrmse": fit.nrmse}


def resonant_beam() -> Outcome:
    training, tests = measurements.resonant_beam(data_folder())
    model = ccpipe.identify(training).model
    misses = [
        np.mean(np.abs(score(model, run, 500).predicted - run.signal)) / np.abs(run.signal).max()
        for run in tests
    ]
    return {"miss": np.mean(misses)}


def pohl_currents(unseen: float) -> Outcome:
    runs = measurements.pohl_currents(data_folder())
    model = ccpipe.identify([run for amps, run in runs.items() if amps != unseen]).model
    assert model.conditions
    trends = ", ".join(f"{n}: {t.forms['current']}" for n, t in model.trends.items() if t.forms)
    return {"nrmse": score(model, runs[unseen]).nrmse, "trends": trends}
