"""The accuracy of default fits with several coordinates, and with the user's own equations."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

import ccpipe
from benchmarks import chains, measurements
from benchmarks.rows import Row, at_most, in_parallel, on_measurements, score
from ccpipe.model.coupled import CoupledModel

CHAINS, SEEDS = range(100, 120), range(100, 104)
"""The search was developed on seeds under 100."""
PENDULUMS = {"3.1": (3.898, 4.056), "3.2": (3.898, 4.268)}


def _is_named(seed: int) -> bool:
    chain, record = chains.draw(seed)
    return chains.nonlinear_elements(ccpipe.identify(record).model) == [chain.nonlinear[0][:2]]


def _two_masses(seed: int, sensors: int) -> tuple[float, bool]:
    training, test = (replace(r, x=r.signal[:, :sensors]) for r in chains.two_masses(seed))
    model = ccpipe.identify(training).model
    return score(model, test).nrmse, ((0, 1), "cubic") in chains.nonlinear_elements(model)


def _fitzhugh_nagumo(seed: int, sensors: int) -> tuple[float, float]:
    record = chains.fitzhugh_nagumo(seed, sensors)
    model = ccpipe.identify(record, equations=chains.FITZHUGH_NAGUMO).model
    assert isinstance(model, CoupledModel)
    true = chains.excitation(u := model.training_range(model.terms[0]).grid(200))
    numbers = (abs(model.parameters[name] / value - 1) for name, value in chains.RECOVERY.items())
    return np.abs(model.curves["f"](u) - true).max() / np.ptp(true), max(numbers)


def coupled() -> Iterator[Row]:
    named = sum(in_parallel(_is_named, [(seed,) for seed in CHAINS]))
    yield Row("Chains of 2 to 5 masses: place and law right", f"{named} of 20", "17", named >= 17)
    for sensors, limit in ((2, 0.01), (1, 0.05)):
        errors, links = np.transpose(in_parallel(_two_masses, [(n, sensors) for n in SEEDS]))
        note = f" (the link named in {links.sum():.0f})" * (sensors == 2)
        yield at_most(f"Two masses, {sensors} sensor(s): NRMSE on a new force{note}", errors, limit)
        worst = np.max(in_parallel(_fitzhugh_nagumo, [(n, sensors) for n in SEEDS]), axis=0)
        case = f"FitzHugh–Nagumo, {sensors} sensor(s): worst curve / number"
        yield at_most(case, worst, (0.02, 0.01))


@on_measurements
def real_coupled(data: Path) -> Iterator[Row]:
    for name, true in PENDULUMS.items():
        for sensors in (2, 1):
            fit = ccpipe.identify(measurements.coupled_pendulums(data, name, sensors))
            found = [mode.frequency for mode in fit.model.modes]
            error = np.abs(np.divide(found, true) - 1).max() if len(found) == 2 else np.inf
            case = f"Pendulums {name}, {sensors} sensor(s): error of the modes / NRMSE"
            yield at_most(case, (error, fit.nrmse), (0.005, 0.03))
    training, tests = measurements.resonant_beam(data)
    model = ccpipe.identify(training).model
    misses = [
        np.mean(np.abs(score(model, run, 500).predicted - run.signal)) / np.abs(run.signal).max()
        for run in tests
    ]
    yield at_most("Resonant beam: mean error over the peak", np.mean(misses), 0.03)
