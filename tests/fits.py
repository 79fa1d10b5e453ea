"""Fits put together by hand, so that what is shown of them is known beforehand."""

from dataclasses import replace

import numpy as np

import ccpipe
from ccpipe import Fit, Model, Record, Validation
from ccpipe.model.curve import Band, Curve, Extent, Range
from ccpipe.model.law import Law
from ccpipe.model.terms import BASE
from ccpipe.preparation.samples import Samples
from ccpipe.preparation.warning import FitWarning
from ccpipe.selection.options import Candidate

SI = {"t": "s", "x": "m", "force": "N"}
HOSTILE = "</script><script>alert(1)</script> <b>\"é' =1+1 $x_{$ &amp;"


def rig(units=SI):
    """A hardening spring with dry friction."""
    friction = Law(
        "c * v + Fc * sign(v)", "v", {"c": 0.2013, "Fc": 0.05}, (-2, 0, 2), errors={"c": 0.00214}
    )
    spring = Law(
        "k * (x - x0) + k3 * (x - x0)^3",
        "x",
        {"k": 8.0, "x0": 0.25, "k3": 6.0},
        (-1, 1.5),
        errors={"k": 0.013, "x0": 0.0004, "k3": 0.12},
    )
    band = Band(np.array([-9.0, 0.0, 9.0]), np.array([0.2, 0.02, 0.2]))
    curves = Curve(friction, band=band), Curve(spring)
    extent = Extent(Range(-1, 1.5), Range(-2, 2))
    return Model.of_family(
        "velocity", 2.0, *curves, extent, method="law", mass_error=0.011, units=units
    )


def fit_of(model, samples=2000, name="rig.csv", measured="x"):
    """The model beside a noisy record of its own answer to a sweep."""
    t = np.linspace(0, 60, samples)
    force = 0.8 * np.sin(1.2 * t + 0.015 * t**2)
    run = ccpipe.simulate(model, t, force, x0=model.x_range.middle, tolerance=1e-7)
    model = replace(model, extents={BASE: Extent.of(run.x, run.v)})
    truth = {"x": run.x, "v": run.v, "a": (force - model.internal_force(run.x, run.v)) / model.mass}
    noise = 0.02 * np.std(truth[measured])
    signal = truth[measured] + np.random.default_rng(0).normal(0, noise, samples)
    return Fit(
        model=model,
        verdict="good",
        warnings=[],
        nrmse=0.02,
        candidates=[
            Candidate("velocity", "law", 0.021),
            Candidate("position", "poly", 0.3),
            Candidate("velocity", "nn", np.inf),
        ],
        records=[Record(t=t, force=force, name=name, units=model.units, **{measured: signal})],
        replays=[Validation(noise, 0.02, run, truth[measured])],
        samples=Samples(run.x, run.v, truth["a"], force),
        held_out=[[Range(15, 22.5)]],
    )


def hostile_fit():
    fit = fit_of(rig(dict.fromkeys(SI, HOSTILE)), name=HOSTILE)
    return replace(fit, warnings=[FitWarning("gaps", f"{HOSTILE} has a gap.")])
