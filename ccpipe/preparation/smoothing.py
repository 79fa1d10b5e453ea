"""A smoothing spline of high order, whose smoothness the data can choose.

It is a penalised B-spline: it minimises the squared misfit plus λ times the squared fourth
derivative. SciPy's smoothing spline is cubic, so its ẍ is only a broken line.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.linalg import cho_solve_banded, cholesky_banded

from ccpipe.arrays import Array
from ccpipe.errors import InputError

DEGREE = 7
PENALISED = 4
KNOTS_A_CUTOFF = 6
TRIAL_SAMPLES = 20_000
GCV_SLACK = 1.05
"""A derivative needs more smoothing than the signal, so take the most that is nearly as good."""
CHUNK = 100_000

Differentiator = Callable[[Array], tuple[Array, Array, Array]]
"""From samples to the signal as the method sees it, and its first two derivatives."""


class Smoother:
    """The linear map from samples at t to the spline that halves a period of `cutoff` samples."""

    def __init__(self, t: Array, cutoff: float) -> None:
        # Knots thin out as the smoothing grows, which keeps the equations well conditioned.
        spans = max(1, int((t.size - 1) / max(1.0, cutoff / KNOTS_A_CUTOFF)))
        breaks = np.interp(np.linspace(0, t.size - 1, spans + 1), np.arange(t.size), t)
        outward = np.arange(1, DEGREE + 1) * (t[-1] - t[0]) / spans
        self.knots = np.concatenate([t[0] - outward[::-1], breaks, t[-1] + outward])
        self.design = BSpline.design_matrix(t, self.knots, DEGREE)

        step = (t[-1] - t[0]) / (t.size - 1)
        roughness = self._roughness(breaks, unit=cutoff * step / (2 * np.pi))
        normal = self.design.T @ self.design + roughness / step
        bands = [np.pad(normal.diagonal(k), (0, k)) for k in range(DEGREE + 1)]
        self._factor = cholesky_banded(bands, lower=True)

    def _roughness(self, breaks: Array, unit: float) -> sparse.csr_array:
        """The quadratic form of ∫ (fourth derivative)² dt, with the derivative per `unit`."""
        knots, derivative = self.knots, sparse.eye_array(self.design.shape[1], format="csr")
        for degree in range(DEGREE, DEGREE - PENALISED, -1):
            slopes = degree * unit / (knots[degree + 1 : -1] - knots[1 : -degree - 1])
            derivative = sparse.diags_array(slopes) @ (derivative[1:] - derivative[:-1])
            knots = knots[1:-1]
        nodes, weights = np.polynomial.legendre.leggauss(DEGREE - PENALISED + 1)
        half = np.diff(breaks)[:, None] / 2
        points = (breaks[:-1, None] + half * (1 + nodes)).ravel()
        basis = BSpline.design_matrix(points, knots, DEGREE - PENALISED)
        gram = basis.T @ sparse.diags_array((half * weights).ravel()) @ basis
        return derivative.T @ gram @ derivative

    def _solve(self, samples: Array) -> Array:
        return cho_solve_banded((self._factor, True), self.design.T @ samples)

    def spline(self, samples: Array) -> BSpline:
        mean = samples.mean()
        return BSpline(self.knots, self._solve(samples - mean) + mean, DEGREE)

    def cross_validation(self, samples: Array) -> float:
        """The generalised cross-validation score, with the trace found from random probes."""
        count = int(np.clip(40_000 // samples.size, 1, 32))
        probes = np.random.default_rng(0).choice([-1.0, 1.0], (samples.size, count))
        signals = np.column_stack([samples - samples.mean(), probes])
        residuals = signals - self.design @ self._solve(signals)
        return np.mean(residuals[:, 0] ** 2) / np.mean(probes * residuals[:, 1:]) ** 2


def choose_cutoff(t: Array, samples: Array) -> float:
    """The longest cutoff that predicts a left-out sample nearly as well as any does."""
    # A long record is judged on its liveliest stretch, which needs the finest resolution.
    starts = range(0, max(t.size - TRIAL_SAMPLES, 0) + 1, TRIAL_SAMPLES // 4)
    start = max(starts, key=lambda first: float(np.var(samples[first : first + TRIAL_SAMPLES])))
    t, samples = t[start : start + TRIAL_SAMPLES], samples[start : start + TRIAL_SAMPLES]

    chosen, cutoff, best = 2.0, 2.0, np.inf
    while cutoff <= t.size / 2:
        try:
            score = Smoother(t, cutoff).cross_validation(samples)
        except np.linalg.LinAlgError:  # Steps so uneven that this cutoff cannot be resolved.
            score = np.inf
        best = min(best, score)
        if score <= GCV_SLACK * best:
            chosen = cutoff
        elif 30 * best < score < np.inf:
            break
        cutoff *= 2 ** (1 / 3)
    return chosen


def smoothing_differentiator(t: Array, cutoff: float) -> Differentiator:
    """A long record is smoothed in overlapping chunks, which bounds the memory."""
    overlap = round(20 * cutoff)
    ends = np.linspace(0, t.size, 2 + t.size // max(CHUNK, 10 * overlap)).astype(int)

    def differentiate(samples: Array) -> tuple[Array, Array, Array]:
        found = np.empty((3, t.size))
        for start, end in pairwise(ends):
            wider = slice(max(start - overlap, 0), end + overlap)
            try:
                spline = Smoother(t[wider], cutoff).spline(samples[wider])
            except np.linalg.LinAlgError:
                raise InputError(
                    "The time steps are too uneven for a smoothing spline. "
                    "Split the record at its gaps."
                ) from None
            found[:, start:end] = [spline(t[start:end], nu=order) for order in range(3)]
        return found[0], found[1], found[2]

    return differentiate


def smoothed(t: Array, samples: Array) -> Array:
    """A signal without its noise, by the smoothing spline that cross-validation picks."""
    steps = (t - t[0]) / np.ptp(t) * (t.size - 1)
    return smoothing_differentiator(steps, choose_cutoff(steps, samples))(samples)[0]
