"""Machines, told nothing but which column is which; and a servo, told its equations."""

import numpy as np

import ccpipe
from benchmarks import machines, measurements
from benchmarks.accuracy import Outcome, score
from benchmarks.accuracy.measured import data_folder

SERVO = [
    "x'' + c*x' + load + (Fc + by_motor*abs(motor) + by_load*abs(load))*sign(x') = motor",
    "motor = on*(min(max(gain*kp*(goal - x), -limit), limit) - emf*x')",
    "load = weight*sin(x)",
    *("gain ~ 1", "limit ~ 100", "emf ~ 10", "weight ~ 20"),
    *("c ~ 1", "Fc ~ 1", "by_motor ~ 0.1", "by_load ~ 0.1"),
]
"""Per unit inertia, with each number guessed to its order of magnitude."""


def simulated(kind: str, seed: int) -> Outcome:
    drawn = machines.KINDS[kind](seed)
    found = machines.structure_of(ccpipe.identify(drawn.records))
    return {"named": found == drawn.laws, "differs": " ".join(sorted(found ^ drawn.laws))}


def piezo() -> Outcome:
    training, test = measurements.piezo(data_folder())
    return {"nrmse": score(ccpipe.identify(training).model, test).nrmse}


def mr_damper() -> Outcome:
    training, test = measurements.mr_damper(data_folder())
    return {"nrmse": ccpipe.validate(ccpipe.identify(training).model, test).nrmse}


def tanks() -> Outcome:
    training, test = measurements.tanks(data_folder())
    return {"rmse": score(ccpipe.identify(training).model, test).rmse}


def double_pendulum() -> Outcome:
    training, tests = measurements.double_pendulum(data_folder())
    model = ccpipe.identify(training).model
    return {"rmse": 1e3 * np.sqrt(np.mean([score(model, run, 200).rmse ** 2 for run in tests]))}


def servo(equations: list[str] | None = None) -> Outcome:
    """The middle gain is left out."""
    low, tests, high = (measurements.servo(data_folder(), gain) for gain in (100, 200, 800))
    model = ccpipe.identify([*low, *high], equations=equations).model
    misses = [np.abs(score(model, run).predicted - run.signal).mean() for run in tests]
    return {"miss": 1e3 * np.mean(misses)}


def servo_from_equations() -> Outcome:
    return servo(SERVO)
