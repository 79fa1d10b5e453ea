"""A model of coloured noise, and the Kalman filter that whitens a residual by it.

The noise is white, plus up to two oscillators under random forces. One that rings at the rig's own
frequency is what an unmeasured force leaves; one that is overdamped is a sensor's filtered noise.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from ccpipe.arrays import Array
from ccpipe.compiled import kernel, vector_kernel

MOST = 2
STRONGEST = 300.0
"""Times the white noise. With no white floor, errors of interpolation would count as evidence."""
FITTED = 6000
"""The most samples that a colour is fitted to."""


class Resonance(NamedTuple):
    frequency: float
    damping_ratio: float
    size: float
    """Its standard deviation over that of the white noise."""


Colour = tuple[Resonance, ...]


class Timeline(NamedTuple):
    """When the samples of a residual were taken, and their weights."""

    steps: Array
    """Since the sample before. Infinite where a segment starts, since nothing carries over."""
    weights: Array

    @classmethod
    def of(cls, t: Array, weights: Array, cuts: NDArray[np.int64]) -> "Timeline":
        steps = np.diff(t, prepend=t[0])
        steps[cuts[:-1]] = np.inf
        return cls(steps, weights)


class Whitening(NamedTuple):
    transitions: Array
    gains: Array
    scales: Array
    """They keep the determinant at 1, so that sums of squares compare as likelihoods."""
    weights: Array

    @classmethod
    def of(cls, colour: Colour, timeline: Timeline) -> "Whitening":
        resonances = np.array([*colour, *[(1.0, 0.5, 0.0)] * (MOST - len(colour))])
        transitions, gains, variances = _kalman_gains(resonances, *timeline)
        scales = np.sqrt(np.exp(np.mean(np.log(variances[timeline.weights > 0]))) / variances)
        return cls(transitions, gains, scales, timeline.weights)

    def __call__(self, weighted: Array) -> Array:
        """The innovations of a weighted residual, or of each of its columns."""
        columns = np.ascontiguousarray(weighted).reshape(len(weighted), -1)
        return _innovations(*self, columns).reshape(weighted.shape)


def fit_colour(
    residual: Array, timeline: Timeline, frequency: float, price: float, before: Colour = ()
) -> Colour:
    """By maximum likelihood, with each resonance that gains its `price` in units of χ².

    `frequency` is the rig's, and `before` a colour to start from.
    """
    residual, timeline = residual[:FITTED], Timeline(*(each[:FITTED] for each in timeline))
    steps = timeline.steps[np.isfinite(timeline.steps)]
    if not (steps.size and residual.any()):
        return ()
    samples, fastest = np.count_nonzero(timeline.weights), np.pi / np.median(steps)
    low, high = np.log([[1 / steps.sum(), 1e-3, 0.03], [2 * fastest, 30.0, STRONGEST]])

    def length(logarithms: Array) -> float:
        innovations = Whitening.of(_colour(logarithms), timeline)(residual)
        return float(samples * np.log(innovations @ innovations))

    best = np.empty(0)
    shortest = length(best)
    for count in range(1, MOST + 1):
        left = Whitening.of(_colour(best), timeline)(residual)
        peak = fastest * max(float(np.argmax(np.abs(np.fft.rfft(left)))), 0.5) / (left.size / 2)
        guesses = [np.append(best, np.log(each)) for each in _guesses(frequency, peak, fastest)]
        guesses += [np.log(before[:count]).ravel()] * (len(before) >= count)
        bounds = np.tile(low, count), np.tile(high, count)
        guess = min((np.clip(each, *bounds) for each in guesses), key=length)
        if count == 1 and length(guess) > shortest - price / 8:
            break
        found = minimize(length, guess, bounds=np.transpose(bounds), tol=0.05 / abs(shortest))
        if not found.fun < shortest - price:
            break
        best, shortest = found.x, found.fun
    return _colour(best)


def _guesses(rig: float, peak: float, fastest: float) -> Sequence[Resonance]:
    shapes = [(rig, 0.05), (peak, 0.03), (rig / 4, 3.0), (rig, 1.0), (3 * rig, 0.5)]
    shapes.append((fastest / 3, 0.7))
    return [Resonance(*shape, size) for shape in shapes for size in (0.3, 1.5, 10.0)]


def _colour(logarithms: Array) -> Colour:
    return tuple(Resonance(*row) for row in np.exp(logarithms).reshape(-1, 3).tolist())


@kernel
def _kalman_gains(resonances: Array, steps: Array, weights: Array) -> tuple[Array, Array, Array]:
    """Each oscillator's states are x and ẋ/ω, so that its stationary covariance is size²·I.

    `known` is what the samples so far have taken off that covariance, and decays as A·known·Aᵀ.
    """
    transitions = np.zeros((steps.size, MOST, 2, 2))
    gains, variances = np.zeros((steps.size, 2 * MOST)), np.ones(steps.size)
    known, half, cross = np.zeros((4, 4)), np.zeros((4, 4)), np.zeros(4)
    a, last = np.zeros((MOST, 2, 2)), np.inf
    for n in range(steps.size):
        if not abs(steps[n] - last) < 1e-4 * min(steps[n], last):
            last = steps[n]
            a[:] = 0.0
            for k in range(MOST if last < np.inf else 0):
                angle, ratio = resonances[k, 0] * last, resonances[k, 1]
                root = np.sqrt(complex(ratio**2 - 1)) + 1e-7
                slow, fast = np.exp((root - ratio) * angle), np.exp(-(root + ratio) * angle)
                even, odd = (slow + fast).real / 2, ((slow - fast) / root).real / 2
                a[k, 0, 0], a[k, 0, 1] = even + ratio * odd, odd
                a[k, 1, 0], a[k, 1, 1] = -odd, even - ratio * odd
        for i in range(4):
            k, row = i // 2, i % 2
            transitions[n, k, row, 0], transitions[n, k, row, 1] = a[k, row, 0], a[k, row, 1]
            for j in range(4):
                half[j, i] = a[k, row, 0] * known[2 * k, j] + a[k, row, 1] * known[2 * k + 1, j]
        for i in range(4):
            k, row = i // 2, i % 2
            for j in range(4):
                known[i, j] = a[k, row, 0] * half[2 * k, j] + a[k, row, 1] * half[2 * k + 1, j]
            stationary = resonances[k, 2] ** 2 * (row == 0)
            cross[i] = weights[n] * (stationary - known[i, 0] - known[i, 2])
        variances[n] = 1 + weights[n] * (cross[0] + cross[2])
        for i in range(4):
            gains[n, i] = cross[i] / variances[n]
            for j in range(4):
                known[i, j] += gains[n, i] * cross[j]
    return transitions, gains, variances


@vector_kernel
def _innovations(
    transitions: Array, gains: Array, scales: Array, weights: Array, columns: Array
) -> Array:
    """What each sample holds that the ones before it did not predict."""
    out, width = np.empty_like(columns), columns.shape[1]
    x, v, y, w = np.zeros(width), np.zeros(width), np.zeros(width), np.zeros(width)
    for n in range(len(columns)):
        a, gain, weight, scale = transitions[n], gains[n], weights[n], scales[n]
        for j in range(width):
            x1, v1 = a[0, 0, 0] * x[j] + a[0, 0, 1] * v[j], a[0, 1, 0] * x[j] + a[0, 1, 1] * v[j]
            y1, w1 = a[1, 0, 0] * y[j] + a[1, 0, 1] * w[j], a[1, 1, 0] * y[j] + a[1, 1, 1] * w[j]
            new = columns[n, j] - weight * (x1 + y1)
            x[j], v[j] = x1 + gain[0] * new, v1 + gain[1] * new
            y[j], w[j] = y1 + gain[2] * new, w1 + gain[3] * new
            out[n, j] = scale * new
    return out
