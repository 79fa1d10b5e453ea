"""Machines, told nothing but which column is which."""

import numpy as np

import ccpipe
from benchmarks import machines, measurements
from benchmarks.accuracy import Outcome, score
from benchmarks.accuracy.measured import data_folder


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


def servo() -> Outcome:
    """The middle gain is left out."""
    low, tests, high = (measurements.servo(data_folder(), gain) for gain in (100, 200, 800))
    model = ccpipe.identify([*low, *high]).model
    return {
        "miss": 1e3 * np.mean([np.abs(score(model, r).predicted - r.signal).mean() for r in tests])
    }
