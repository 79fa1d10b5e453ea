"""Simulated rigs with several coordinates, and the user's own equations."""

from dataclasses import replace

import numpy as np

import ccpipe
from benchmarks import chains
from benchmarks.accuracy import Outcome, score


def chain(seed: int) -> Outcome:
    truth, record = chains.draw(seed)
    found = chains.nonlinear_elements(ccpipe.identify(record).model)
    return {"named": found == [truth.nonlinear[0][:2]]}


def two_masses(sensors: int, seed: int) -> Outcome:
    training, test = (replace(r, x=r.signal[:, :sensors]) for r in chains.two_masses(seed))
    model = ccpipe.identify(training).model
    named = ((0, 1), "cubic") in chains.nonlinear_elements(model)
    return {"nrmse": score(model, test).nrmse, "named": named}


def fitzhugh_nagumo(sensors: int, seed: int) -> Outcome:
    record = chains.fitzhugh_nagumo(seed, sensors)
    model = ccpipe.identify(record, equations=chains.FITZHUGH_NAGUMO).model
    assert not model.is_one_mass
    true = chains.excitation(u := model.training_range(model.terms[0]).grid(200))
    numbers = (abs(model.parameters[name] / value - 1) for name, value in chains.RECOVERY.items())
    curve = np.abs(model.curves["f"](u) - true).max() / np.ptp(true)
    return {"curve": curve, "numbers": max(numbers)}
