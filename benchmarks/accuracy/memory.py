"""Simulated rigs with memory, a moving base or an imposed motion."""

import numpy as np

import ccpipe
from benchmarks import rigs
from benchmarks.accuracy import Outcome, score

TRUE_LAWS = {"lugre": ["lugre"], "sliders": ["jenkins"] * 3}


def weak_run(kind: str, seed: int) -> Outcome:
    strong, weak = rigs.strong_and_weak(getattr(rigs, kind), seed)
    model = ccpipe.identify(strong).model
    return {"nrmse": score(model, weak).nrmse, "named": model.beyond == TRUE_LAWS[kind]}


def shaker(seed: int) -> Outcome:
    record, damping = rigs.shaker(seed)
    model = ccpipe.identify(record).model
    force = model.curve_force(np.zeros(2), np.array(model.v_range))
    return {"damping": abs(np.diff(force)[0] / model.v_range.width / damping - 1)}


def imposed_damper(seed: int) -> Outcome:
    training, test = rigs.damper_in_a_machine(seed)
    model = ccpipe.identify(training).model
    return {"nrmse": score(model, test).nrmse, "named": model.beyond == ["dahl"]}
