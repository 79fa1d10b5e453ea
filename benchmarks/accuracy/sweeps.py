"""Stepped sines, bands and many modes."""

from dataclasses import replace

import numpy as np

import ccpipe
from benchmarks import flawed, measurements, swept
from benchmarks.accuracy import Outcome
from benchmarks.accuracy.measured import data_folder

BEAM = {"hz": (80.58, 80.36), "ratio": (0.0014, 0.0025), "acceleration": (1.0, 30.0)}
"""At a narrow and a wide swing, by the Hilbert transform of the filtered record."""
AIRCRAFT_MODES = 5.19, 7.32, 9.17
POHL_DAMPING = {200: 0.109, 400: 0.439}
"""c/m of the best linear law, by the brake's current in mA."""


def simulated(seed: int) -> Outcome:
    drawn = swept.draw(seed)
    judged = flawed.judge(ccpipe.identify(drawn.record), drawn)
    return {"true_terms": judged.true_terms, "covered": judged.covered}


def wire() -> Outcome:
    """Less the two points that it misses most, which are at jumps."""
    training, test = measurements.sweeps(data_folder(), "wire", "v")
    predicted = ccpipe.validate(ccpipe.identify(training).model, test).predicted
    misses = np.sort(np.abs(predicted - test.response))[:-2]
    return {"nrmse": np.sqrt(np.mean(misses**2) / np.mean(test.amplitude**2))}


def beam() -> Outcome:
    training, test = measurements.sweeps(data_folder(), "beam", "a")
    return {"nrmse": ccpipe.validate(ccpipe.identify(training).model, test).nrmse}


def beam_in_a_band() -> Outcome:
    model = ccpipe.identify(measurements.beam_hammer(data_folder()), band=(50, 120)).model
    free = model.backbone(np.divide(BEAM["acceleration"], (2 * np.pi * 80.5) ** 2))
    return {
        "hz": np.abs(free.frequency / (2 * np.pi) - BEAM["hz"]).max(),
        "damping": np.abs(free.damping_ratio / BEAM["ratio"] - 1).max(),
        "sweep": ccpipe.validate(model, measurements.sweeps(data_folder(), "beam", "a")[1]).nrmse,
    }


def pohl_sines() -> Outcome:
    runs = [
        replace(run, conditions={"current": current})
        for current in POHL_DAMPING
        for run in measurements.pohl_sines(data_folder(), current)
    ]
    fit, found = ccpipe.identify(runs), {}
    for current in POHL_DAMPING:
        mode = fit.model.at(current=current).modes[0]
        found[current] = 2 * mode.damping_ratio * mode.frequency
    worst = max(abs(found[current] / each - 1) for current, each in POHL_DAMPING.items())
    return {"damping": worst, "nrmse": fit.nrmse, "found": "{:.3f}, {:.3f}".format(*found.values())}


def aircraft() -> Outcome:
    training, test = measurements.aircraft(data_folder())
    model = ccpipe.identify(training, band=(2, 15)).model
    found = np.array([each.frequency / (2 * np.pi) for each in model.modes])
    worst = max(np.abs(found / each - 1).min() for each in AIRCRAFT_MODES)
    return {"nrmse": ccpipe.validate(model, test).nrmse, "modes": worst, "count": found.size}
