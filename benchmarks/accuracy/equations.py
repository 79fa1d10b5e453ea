"""Public measurements that are fitted from equations, with no guess of any number."""

import numpy as np

import ccpipe
from benchmarks import chains, measurements
from benchmarks.accuracy import Outcome, score
from benchmarks.accuracy.measured import data_folder

JOINTS = "c{n}*{rate} + d{n}*sign({rate}) + e{n}*{rate}*abs({rate})"
TANKS = [
    "upper' = filling if upper < 10 else min(filling, 0)",
    "lower' = rising if lower < 10 else min(rising, 0)",
    "spill = 0 if upper < 10 else max(filling, 0)",
    "filling = k4*(force + offset) - k1*sqrt(upper) - l1*upper",
    "rising = k2*sqrt(upper) + l2*upper - k3*sqrt(lower) - l3*lower + k5*spill",
]
DRIVES = [
    "pulley'' + c*pulley' + k*pulley = k*motor",
    "motor' = b*current - a*motor - d*sign(motor)",
    "current' = r*(force - current)",
]
DRIVES_TRAINING = 400


def double_pendulum() -> Outcome:
    training, tests = measurements.double_pendulum(data_folder())
    model = ccpipe.identify(training, equations=chains.pendulum_equations(2, JOINTS)).model
    return {"rmse": 1e3 * np.sqrt(np.mean([score(model, run, 200).rmse ** 2 for run in tests]))}


def tanks() -> Outcome:
    training, test = measurements.tanks(data_folder())
    model = ccpipe.identify(training, equations=TANKS, outputs="lower").model
    return {"rmse": score(model, test).rmse}


def electric_drives(run: int) -> Outcome:
    """One free run goes through the training part and on through the test."""
    record = measurements.electric_drives(data_folder(), run)
    fit = ccpipe.identify(record[:DRIVES_TRAINING], equations=DRIVES, outputs="abs(pulley)")
    return {"rmse": score(fit.model, record, DRIVES_TRAINING).rmse}
