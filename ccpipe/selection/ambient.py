"""The linear mode of a rig that a random force shakes: a resonance, by Whittle's likelihood."""

from dataclasses import replace

import numpy as np
from scipy.optimize import approx_fprime, minimize

from ccpipe.arrays import Array
from ccpipe.estimation.normal import inverse
from ccpipe.model.curve import Range
from ccpipe.model.law import Law
from ccpipe.model.model import Model, Uncertainty
from ccpipe.model.numbers import with_covariance
from ccpipe.records.record import MOTIONS, Record
from ccpipe.records.spectrum import bridged, noise_level
from ccpipe.regression.problem import Problem

FIRST_RATIO = 0.03
"""The damping ratio at which the optimiser starts: that of a lightly damped structure."""
BAND = Range(0.6, 1.4)
"""Times the strongest frequency. Within it, the force and the noise are taken to be white."""


def fit_ambient(problem: Problem) -> Model:
    lines, power = np.hstack([_periodogram(each) for each in problem.records])
    swing = float(lines[np.argmax(power)])
    near = (BAND.low * swing < lines) & (lines < BAND.high * swing)
    lines, power = lines[near], power[near] / power[near].mean()
    order = list(MOTIONS).index(problem.records[0].motion)

    def log_spectrum(logarithms: Array) -> Array:
        frequency, ratio, force, noise = np.exp(logarithms)
        r = lines / frequency
        return np.log(force * r ** (2 * order) / ((1 - r**2) ** 2 + (2 * ratio * r) ** 2) + noise)

    def whittle(logarithms: Array) -> float:
        """−log likelihood of the periodogram, whose lines are independent and exponential."""
        spectrum = log_spectrum(logarithms)
        return float(np.sum(spectrum + power * np.exp(-spectrum)))

    guess = np.log([swing, FIRST_RATIO, FIRST_RATIO / 2, FIRST_RATIO / 10])
    reach = np.c_[[np.log(BAND.high), 5, 10, 10]] * [-1, 1]
    best = minimize(whittle, guess, bounds=guess[:, None] + reach).x
    jacobian = approx_fprime(best, log_spectrum)
    spread = inverse(jacobian.T @ jacobian)[:2, :2]

    mass, (frequency, ratio, *_) = problem.mass_or(1.0), np.exp(best)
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
    first = problem.records[0]
    known = Uncertainty(covariance, first.measured, (noise_level(first.signal),), 0.0, driven=False)
    return replace(model, uncertainty=known)


def _periodogram(record: Record) -> Array:
    """Two rows: the frequency in radians, and the power. A drift is taken out."""
    even, step = np.linspace(record.t[0], record.t[-1], len(record), retstep=True)
    values = np.interp(even, record.t, bridged(record.signal))
    values -= np.polynomial.Polynomial.fit(even, values, 1)(even)
    lines = 2 * np.pi * np.fft.rfftfreq(even.size, step)
    return np.array([lines, np.abs(np.fft.rfft(values)) ** 2 / even.size])
