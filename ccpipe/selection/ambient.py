"""The linear mode of a rig that a random force shakes: a resonance, by maximum likelihood."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import least_squares

from ccpipe.arrays import Array
from ccpipe.estimation.colour import FAINTEST, STRONGEST, Resonance, Timeline, Whitening
from ccpipe.estimation.normal import inverse
from ccpipe.model.curve import Range
from ccpipe.model.law import Law
from ccpipe.model.model import Model, Uncertainty
from ccpipe.model.numbers import with_covariance
from ccpipe.records.record import Record
from ccpipe.records.spectrum import dominant_period
from ccpipe.regression.problem import Problem
from ccpipe.selection.starting import FITTED

FIRST_RATIO = 0.03


def fit_ambient(problem: Problem) -> Model:
    """The force is taken to be white near the resonance."""
    records: Sequence[Record] = [each[:FITTED] for each in problem.records]
    signal = np.concatenate([each.signal - np.nanmean(each.signal) for each in records])
    t, cuts = np.concatenate([each.t for each in records]), np.cumsum([0, *map(len, records)])
    timeline = Timeline.of(t, 1.0 * np.isfinite(signal), cuts)
    scaled = np.nan_to_num(signal / np.nanstd(signal))

    def innovations(logarithms: Array) -> Array:
        return Whitening.of((Resonance(*np.exp(logarithms)),), timeline)(scaled)

    swing = 2 * np.pi / dominant_period(records[0].signal) / np.median(np.diff(records[0].t))
    bounds = np.log([[swing / 2, 1e-5, FAINTEST], [2 * swing, 1.0, STRONGEST]])
    found = least_squares(innovations, np.log([swing, FIRST_RATIO, 10.0]), bounds=bounds)
    spread = (inverse(found.jac.T @ found.jac) * np.mean(found.fun**2))[:2, :2]

    mass, (frequency, ratio, _) = problem.mass_or(1.0), np.exp(found.x)
    c, k, s = 2 * mass * ratio * frequency, mass * frequency**2, problem.samples
    slopes = np.array([[c, c], [2 * k, 0]])
    errors = np.sqrt(np.diag(covariance := slopes @ spread @ slopes.T)).tolist()
    rest = {"k": float(k), "x0": float(np.mean(s.x))}
    laws = [
        Law(
            "c * v",
            "v",
            {"c": float(c)},
            tuple(Range.of(s.v)),
            terms=("viscous",),
            errors={"c": errors[0]},
        ),
        Law(
            "k * (x - x0)",
            "x",
            rest,
            tuple(Range.of(s.x)),
            terms=("spring",),
            errors={"k": errors[1]},
        ),
    ]
    model = with_covariance(problem.model("law", mass, laws), covariance)
    noise = float(np.nanstd(signal) * np.std(found.fun))
    return replace(
        model, uncertainty=Uncertainty(covariance, records[0].measured, (noise,), 0.0, False)
    )
