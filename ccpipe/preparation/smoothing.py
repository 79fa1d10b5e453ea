"""A smoothing spline of high order, whose smoothness the data can choose.

It is a penalised B-spline: it minimises the squared misfit plus λ times the squared fourth
derivative. SciPy's smoothing spline is cubic, so its ẍ is only a broken line.
"""

from collections.abc import Callable
from functools import lru_cache, partial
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
_QUADRATURE = np.polynomial.legendre.leggauss(DEGREE - PENALISED + 1)

Differentiator = Callable[[Array], tuple[Array, Array, Array]]
"""From samples to the signal as the method sees it, and its first two derivatives."""


class Basis:
    """B-splines on so many spans, with the bands of their two quadratic forms."""

    def __init__(self, t: Array, spans: int) -> None:
        breaks = np.interp(np.linspace(0, t.size - 1, spans + 1), np.arange(t.size), t)
        outward = np.arange(1, DEGREE + 1) * (t[-1] - t[0]) / spans
        self.knots = np.concatenate([t[0] - outward[::-1], breaks, t[-1] + outward])
        self.design = BSpline.design_matrix(t, self.knots, DEGREE)
        self.products = _bands(self.design)
        self.roughness = _bands(self._derivatives(breaks, step=(t[-1] - t[0]) / (t.size - 1)))

    @staticmethod
    def spans_for(samples: int, cutoff: float) -> int:
        """Knots thin out as the smoothing grows, which keeps the equations well conditioned."""
        return max(1, int((samples - 1) / max(1.0, cutoff / KNOTS_A_CUTOFF)))

    def _derivatives(self, breaks: Array, step: float) -> sparse.csr_array:
        """Rows whose squares add up to ∫ (fourth derivative)² dt, with time in steps."""
        nodes, weights = _QUADRATURE
        half = np.diff(breaks)[:, None] / 2
        points = (breaks[:-1, None] + half * (1 + nodes)).ravel()
        low = BSpline.design_matrix(points, self.knots[PENALISED:-PENALISED], DEGREE - PENALISED)
        rows = low.data.reshape(points.size, -1) * np.sqrt(half * weights / step).reshape(-1, 1)
        first = low.indices[:: rows.shape[1], None]
        for order in range(PENALISED, 0, -1):
            knots, degree = self.knots[order:-order], DEGREE - order + 1
            slopes = degree * step / (knots[degree:] - knots[:-degree])
            scaled, rows = (
                rows * slopes[first + np.arange(degree)],
                np.zeros((points.size, degree + 1)),
            )
            rows[:, 1:] = scaled
            rows[:, :-1] -= scaled
        columns, starts = first + np.arange(DEGREE + 1), np.arange(0, rows.size + 1, DEGREE + 1)
        return sparse.csr_array((rows.ravel(), columns.ravel(), starts))


def _bands(matrix: sparse.csr_array) -> Array:
    """The lower bands of matrixᵀ·matrix, if each row holds DEGREE + 1 entries in a run."""
    rows, first = matrix.data.reshape(-1, DEGREE + 1).T.copy(), matrix.indices[:: DEGREE + 1]
    starts = np.flatnonzero(np.diff(first, prepend=-1))
    bands = np.zeros((DEGREE + 1, matrix.shape[1]))
    for n in range(DEGREE + 1):
        sums = np.add.reduceat(rows[n] * rows[n:], starts, axis=1)
        bands[: len(sums), first[starts] + n] += sums
    return bands


class Smoother:
    """The linear map from samples at t to the spline that halves a period of `cutoff` samples."""

    def __init__(self, t: Array, cutoff: float, basis: Basis | None = None) -> None:
        basis = basis or Basis(t, Basis.spans_for(t.size, cutoff))
        self.knots, self.design = basis.knots, basis.design
        penalty = (cutoff / (2 * np.pi)) ** (2 * PENALISED)
        self._factor = cholesky_banded(basis.products + penalty * basis.roughness, lower=True)

    def _solve(self, samples: Array) -> Array:
        return cho_solve_banded((self._factor, True), self.design.T @ samples)

    def spline(self, samples: Array) -> BSpline:
        mean = samples.mean()
        return BSpline(self.knots, self._solve(samples - mean) + mean, DEGREE)

    def cross_validation(self, samples: Array, probes: Array) -> float:
        """The generalised cross-validation score, with the trace found from random probes."""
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
    basis_on = lru_cache(maxsize=1)(partial(Basis, t))
    count = int(np.clip(40_000 // samples.size, 1, 32))
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (samples.size, count))
    while cutoff <= t.size / 2:
        try:
            # The cutoffs of one octave share a basis, which takes longer to build than to use.
            octave = KNOTS_A_CUTOFF * 2 ** np.floor(np.log2(cutoff / KNOTS_A_CUTOFF))
            smoother = Smoother(t, cutoff, basis_on(Basis.spans_for(t.size, octave)))
            score = smoother.cross_validation(samples, probes)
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
