"""The likelihood of a residual that holds white noise, and perhaps a model discrepancy.

An exact model leaves noise of variance σ², and its deviance is the usual N·log(r² / σ²), for a
residual of mean square r². A discrepancy (Kennedy and O'Hagan, 2001) has only ν independent
components, of unknown variance. They hold d² = r² − σ², and ρ = ν·σ² / N of the noise. With their
variance at its best value, the deviance is ν·log(1 + d² / ρ): a part must then remove a share of
the discrepancy, however many samples show it. docs/methods.md has the whole formula.
"""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy.fft import dct
from scipy.optimize import brentq
from scipy.special import chdtri

from ccpipe.arrays import Array
from ccpipe.estimation.experiment import Experiment
from ccpipe.model.prior_odds import (
    DISCREPANCY,
    DISCREPANCY_FREEDOM,
    IMPERFECTION,
    INEXACT,
    MOST_FREEDOM,
    SLIGHT_SHARE,
)

BLOCK = 16
"""Neighbouring frequencies, or samples, whose variance is tested together."""
SIGNIFICANT = float(chdtri(BLOCK, 1e-4)) / BLOCK
"""The variance of a block, over the noise's, that chance gives once in 10,000."""


class Likelihood(NamedTuple):
    variance: float
    """σ², of the white noise."""
    samples: int
    """Less one for each parameter that was fitted."""
    freedom: float
    of_inputs: float = 0.0
    """κ: the variance of a further white noise that would do as much as that of the inputs."""

    @classmethod
    def of(cls, residual: Array, freedom: float, fitted: int = 0) -> Self:
        """With the noise that this residual shows. It must hold no blanks."""
        variance = max(white_variance(residual), np.finfo(float).eps ** 2)
        samples = max(residual.size - fitted, 1)
        return cls(variance, samples, min(freedom, samples))

    def discrepancy(self, mean_square: float) -> float:
        """d²: what the noise leaves of a residual's mean square."""
        return max(mean_square - self.variance, 0.0)

    @property
    def resolution(self) -> float:
        """ρ: the discrepancy that the noise hides."""
        return self.freedom * (self.variance + self.of_inputs) / self.samples

    def deviance(self, mean_square: float) -> float:
        """−2·log L, of an exact model or of one with a discrepancy, whichever is likelier."""
        ratio = (mean_square + self.of_inputs) / (self.variance + self.of_inputs)
        exact = self._systematic(0.0) + self.samples * math.log(ratio)
        return min(exact, self._inexact(self.discrepancy(mean_square)))

    def _inexact(self, discrepancy: float) -> float:
        return INEXACT + self._systematic(discrepancy) + discrepancy / DISCREPANCY**2

    def _systematic(self, discrepancy: float) -> float:
        """The deviance of the ν components."""
        slight = math.log(discrepancy + self.resolution)
        usual = math.log(discrepancy + self.resolution + IMPERFECTION**2)
        return self.freedom * (SLIGHT_SHARE * slight + (1 - SLIGHT_SHARE) * usual)

    def mean_square_at(self, deviance: float) -> float:
        """The inverse of `deviance`."""
        excess = deviance - self._systematic(0.0)
        with np.errstate(over="ignore"):
            ratio = float(np.exp(excess / self.samples))
        exact = ratio * (self.variance + self.of_inputs) - self.of_inputs
        if deviance <= self._inexact(0.0):
            return exact
        most = excess * DISCREPANCY**2
        inexact = brentq(
            lambda d: self._inexact(d) - deviance, 0.0, most, xtol=self.resolution / 1e6
        )
        return max(exact, self.variance + float(inexact))

    def effective_samples(self, mean_square: float) -> float:
        """The effective sample size: the deviance's slope against the log of the mean square."""
        slope = self.freedom / (self.discrepancy(mean_square) + self.resolution) + DISCREPANCY**-2
        return min(mean_square * slope, self.samples)


def freedom_of(runs: Sequence[Experiment], sensors: int) -> float:
    """ν. Each record tests a model anew.

    Runs on one running clock are pieces of one record, and so are the steps of a stepped sine.
    With one coordinate they pass through the same states, and so share much of the discrepancy.
    With several they seldom do. Excerpts of one run, which keep its name, show no more than it.
    """
    restarts = [
        b.record.t[0] < a.record.t[-1] and not (a.is_under_a_sine and b.is_under_a_sine)
        for a, b in pairwise(runs)
    ]
    pieces = set(zip(accumulate([0, *restarts]), (each.record.name for each in runs), strict=True))
    counts = np.bincount([clock for clock, _ in pieces])
    tests = float(np.sum(np.sqrt(counts) if sensors == 1 else counts))
    drives = sum(each.drive_freedom for each in runs)
    return sensors * min(DISCREPANCY_FREEDOM * tests + drives, MOST_FREEDOM)


def white_variance(residual: Array) -> float:
    """The variance of the white noise: the residual's floor in frequency or in time, if lower."""
    return min(_floor(dct(residual, norm="ortho")), _floor(residual))


def _floor(values: Array) -> float:
    """The mean square of the blocks that do not stand out from it."""
    edges = np.linspace(0, values.size, max(values.size // BLOCK, 1) + 1).astype(int)
    order = np.argsort((sums := np.add.reduceat(values**2, edges[:-1])) / np.diff(edges))
    sums, counts = sums[order], np.diff(edges)[order]
    means = np.cumsum(sums) / np.cumsum(counts)
    return float(means[sums / counts <= SIGNIFICANT * means][-1])
