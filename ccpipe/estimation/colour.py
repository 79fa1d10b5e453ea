"""A model of coloured noise, and the Kalman filter that whitens a residual by it.

The noise is white, plus up to two oscillators under random forces. One may be the rig itself, under
a force that was not measured (process noise). Any other is steady, as a sensor's filtered noise is.
"""

import math
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

from ccpipe.arrays import Array
from ccpipe.compiled import helper, kernel, vector_kernel

MOST = 2
FAINTEST, STRONGEST = 0.03, 300.0
"""Times the white noise. With no white floor, errors of interpolation would count as evidence."""
FITTED = 6000
"""The most samples that a colour is fitted to."""


class Resonance(NamedTuple):
    frequency: float
    damping_ratio: float
    size: float
    """Its standard deviation over that of the white noise."""


class ProcessNoise(NamedTuple):
    size: float
    """What they add to ẋ/ω in a radian of the swing, over the white noise."""


Colour = tuple[ProcessNoise | Resonance, ...]
"""Any process noise comes first."""


class Transitions(NamedTuple):
    """Of process noise through the rig, at each sample, if its size is 1."""

    transitions: Array
    seen: Array
    """What the sensor reads of each state."""
    spreads: Array
    """The covariance of each state with that reading."""


class Timeline(NamedTuple):
    """When the samples of a residual were taken, and their weights."""

    steps: Array
    """Since the sample before. Infinite where a segment starts, since nothing carries over."""
    weights: Array
    transitions: Transitions | None = None

    @classmethod
    def of(cls, t: Array, weights: Array, cuts: NDArray[np.int64]) -> "Timeline":
        steps = np.diff(t, prepend=t[0])
        steps[cuts[:-1]] = np.inf
        return cls(steps, weights)

    def first(self, samples: int) -> "Timeline":
        transitions = self.transitions and Transitions(
            *(each[:samples] for each in self.transitions)
        )
        return Timeline(self.steps[:samples], self.weights[:samples], transitions)


class Whitening(NamedTuple):
    transitions: Array
    seen: Array
    gains: Array
    scales: Array
    """They keep the determinant at 1, so that sums of squares compare as likelihoods."""
    weights: Array

    @classmethod
    def of(cls, colour: Colour, timeline: Timeline) -> "Whitening":
        steps, weights, rig = timeline
        transitions, spreads = np.zeros((steps.size, MOST, 2, 2)), np.zeros((steps.size, MOST, 2))
        seen = np.tile([1.0, 0.0], (steps.size, 1))
        for k, part in enumerate(colour):
            if isinstance(part, Resonance):
                _fill_transitions(part.frequency, part.damping_ratio, steps, transitions, k)
                spreads[:, k, 0] = part.size**2
            elif rig:
                transitions[:, k], seen = rig.transitions, rig.seen
                spreads[:, k] = part.size**2 * rig.spreads
        gains, variances = _kalman_gains(transitions, seen, spreads, weights)
        scales = np.sqrt(np.exp(np.mean(np.log(variances[weights > 0]))) / variances)
        return cls(transitions, seen, gains, scales, weights)

    def __call__(self, weighted: Array) -> Array:
        """The innovations of a weighted residual, or of each of its columns."""
        columns = np.ascontiguousarray(weighted).reshape(len(weighted), -1)
        return _innovations(*self, columns).reshape(weighted.shape)


def fit_colour(
    residual: Array, timeline: Timeline, frequency: float, price: float, before: Colour = ()
) -> Colour:
    """By maximum likelihood, with each parameter that counts at `price`, in units of χ².

    `frequency` is the rig's, and `before` a colour to start from.
    """
    residual, timeline = residual[:FITTED], timeline.first(FITTED)
    steps = timeline.steps[np.isfinite(timeline.steps)]
    if not (steps.size and residual.any()):
        return ()
    samples, fastest = np.count_nonzero(timeline.weights), np.pi / np.median(steps)
    slowest = Resonance(1 / steps.sum(), 1e-3, FAINTEST)
    limits = {
        Resonance: (slowest, (2 * fastest, 30.0, STRONGEST)),
        ProcessNoise: ([FAINTEST / 10], [STRONGEST]),
    }

    def length(colour: Colour) -> float:
        innovations = Whitening.of(colour, timeline)(residual)
        return float(samples * np.log(innovations @ innovations)) + price * counted(colour)

    def improved(guess: Colour) -> Colour:
        low, high = (np.log(np.hstack([limits[type(p)][n] for p in guess])) for n in (0, 1))
        found = minimize(
            lambda logarithms: length(_like(guess, np.exp(logarithms))),
            np.clip(np.log(np.hstack(guess)), low, high),
            bounds=np.transpose([low, high]),
            tol=0.05 / abs(white),
        )
        return _like(guess, np.exp(found.x))

    def grown(colour: Colour) -> Colour:
        while len(colour) < MOST:
            left = Whitening.of(colour, timeline)(residual)
            peak = max(float(np.argmax(np.abs(np.fft.rfft(left)))), 0.5) * 2 * fastest / left.size
            guesses = [(*colour, each) for each in _guesses(frequency, peak, fastest)]
            guess, shortest = (
                min([*guesses, *_alike(before, guesses[0])], key=length),
                length(colour),
            )
            if length(guess) > shortest + 1.75 * price or length(new := improved(guess)) > shortest:
                break
            colour = new
        return colour

    white, starts = length(()), list[Colour]([()])
    if timeline.transitions:
        process = min(((ProcessNoise(size),) for size in (0.03, 0.2, 1.0, 5.0, 50.0)), key=length)
        starts += [improved(process)] if length(process) < white + price else []
    return min(map(grown, starts), key=length)


def counted(colour: Colour) -> int:
    """A resonance's three parameters need be known only roughly, so they count as two."""
    return sum(min(len(part), 2) for part in colour)


def _alike(colour: Colour, other: Colour) -> list[Colour]:
    """Its first parts, if they are of the other's kinds."""
    start = colour[: len(other)]
    return [start] if list(map(type, start)) == list(map(type, other)) else []


def _like(colour: Colour, values: Array) -> Colour:
    numbers = iter(values.tolist())
    return tuple(type(part)(*islice(numbers, len(part))) for part in colour)


def _guesses(rig: float, peak: float, fastest: float) -> Sequence[Resonance]:
    shapes = [(rig, 0.05), (peak, 0.03), (rig / 4, 3.0), (rig, 1.0), (3 * rig, 0.5)]
    shapes.append((fastest / 3, 0.7))
    return [Resonance(*shape, size) for shape in shapes for size in (0.3, 1.5, 10.0)]


@helper
def transition(stiffness: float, damping: float, step: float) -> tuple[float, float, float, float]:
    """The rows of exp(step·[[0, 1], [−stiffness, −damping]])."""
    half = damping / 2
    root = math.sqrt(abs(half * half - stiffness)) + 1e-7
    if half * half > stiffness:
        slow, fast = math.exp((root - half) * step), math.exp(-(root + half) * step)
        even, odd = (slow + fast) / 2, (slow - fast) / root / 2
    else:
        decay = math.exp(-half * step)
        even, odd = decay * math.cos(root * step), decay * math.sin(root * step) / root
    return even + half * odd, odd, -stiffness * odd, even - half * odd


@kernel
def _fill_transitions(frequency: float, ratio: float, steps: Array, out: Array, k: int) -> None:
    """Its states are x and ẋ/ω, so that its steady covariance is size²·I."""
    last, a, b, c, d = np.inf, 0.0, 0.0, 0.0, 0.0
    for n in range(steps.size):
        if steps[n] < np.inf:
            if not abs(steps[n] - last) < 1e-4 * steps[n]:
                last = steps[n]
                a, b, c, d = transition(1.0, 2 * ratio, frequency * last)
            out[n, k, 0, 0], out[n, k, 0, 1], out[n, k, 1, 0], out[n, k, 1, 1] = a, b, c, d


@kernel
def _kalman_gains(
    transitions: Array, seen: Array, spreads: Array, weights: Array
) -> tuple[Array, Array]:
    """`known` is what the samples so far have taken off the states' covariance."""
    gains, variances = np.zeros((weights.size, 2 * MOST)), np.ones(weights.size)
    known, half, cross = np.zeros((4, 4)), np.zeros((4, 4)), np.zeros(4)
    for n in range(weights.size):
        a, of_x, of_v = transitions[n], seen[n, 0], seen[n, 1]
        for i in range(4):
            k, row = i // 2, i % 2
            for j in range(4):
                half[j, i] = a[k, row, 0] * known[2 * k, j] + a[k, row, 1] * known[2 * k + 1, j]
        for i in range(4):
            k, row = i // 2, i % 2
            for j in range(4):
                known[i, j] = a[k, row, 0] * half[2 * k, j] + a[k, row, 1] * half[2 * k + 1, j]
            told = of_x * known[i, 0] + of_v * known[i, 1] + known[i, 2]
            cross[i] = weights[n] * (spreads[n, k, row] - told)
        variances[n] = 1 + max(weights[n] * (of_x * cross[0] + of_v * cross[1] + cross[2]), 0.0)
        for i in range(4):
            gains[n, i] = cross[i] / variances[n]
            for j in range(4):
                known[i, j] += gains[n, i] * cross[j]
    return gains, variances


@vector_kernel
def _innovations(
    transitions: Array, seen: Array, gains: Array, scales: Array, weights: Array, columns: Array
) -> Array:
    """What each sample holds that the ones before it did not predict."""
    out, width = np.empty_like(columns), columns.shape[1]
    x, v, y, w = np.zeros(width), np.zeros(width), np.zeros(width), np.zeros(width)
    for n in range(len(columns)):
        a, gain, weight, scale = transitions[n], gains[n], weights[n], scales[n]
        of_x, of_v = seen[n, 0], seen[n, 1]
        for j in range(width):
            x1, v1 = a[0, 0, 0] * x[j] + a[0, 0, 1] * v[j], a[0, 1, 0] * x[j] + a[0, 1, 1] * v[j]
            y1, w1 = a[1, 0, 0] * y[j] + a[1, 0, 1] * w[j], a[1, 1, 0] * y[j] + a[1, 1, 1] * w[j]
            new = columns[n, j] - weight * (of_x * x1 + of_v * v1 + y1)
            x[j], v[j] = x1 + gain[0] * new, v1 + gain[1] * new
            y[j], w[j] = y1 + gain[2] * new, w1 + gain[3] * new
            out[n, j] = scale * new
    return out
