"""Tests of whether a residual is noise: steady, and unrelated to the drive and to the motion."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial.legendre import legvander
from scipy.special import fdtrc

from ccpipe.arrays import Array
from ccpipe.least_squares import least_squares
from ccpipe.records.record import Record
from ccpipe.records.spectrum import bridged, dominant_period
from ccpipe.simulation.run import Run

Pattern = Literal["drive", "motion", "unsteady"]

CHANCE = 1e-4
"""How often a test may fail on noise. An autoregression whitens it only roughly, so this is low."""
UNSTEADY = 3.0
"""How many times stronger noise may be in one quarter of a record than in another."""
LONGEST, ORDER = 20_000, 24
SLOW_DEGREE = 7
"""Of the polynomials in time that model a slow error of a decay's amplitude and phase."""
LAGS = np.linspace(0, 1, 8)
"""In periods."""


@dataclass(frozen=True, eq=False)
class Residual:
    """What a free run misses of a record. Only the first LONGEST samples are tested."""

    record: Record
    run: Run
    predicted: Array

    @cached_property
    def values(self) -> Array:
        return bridged(self.record.signal - self.predicted)[:LONGEST]

    @cached_property
    def drive(self) -> Array | None:
        return next((u[:LONGEST] for u in self.record.drives.values() if np.ptp(u)), None)

    @cached_property
    def period(self) -> float:
        return dominant_period(self.record.signal[:LONGEST])

    @cached_property
    def _filter(self) -> Array:
        """It takes from each sample what those before it predict."""
        lagged = sliding_window_view(self.values, min(ORDER, self.values.size // 10) + 1)
        return np.append(1.0, -least_squares(lagged[:, :-1], lagged[:, -1])[::-1])

    def whitened(self, signal: Array) -> Array:
        return np.convolve(signal, self._filter, "valid")

    @cached_property
    def pattern(self) -> Pattern | None:
        """The test that it fails worst, if it fails any."""
        x, v = (each[:LONGEST] - each.mean() for each in (self.run.x, np.nan_to_num(self.run.v)))
        shapes = [x, v, x**2, x**3, x * v, x**2 * v, x * abs(v), v * abs(v), v**3, np.sign(v)]
        chances: dict[Pattern, float] = {"motion": self._chance_of(shapes)}
        if (drive := self.drive) is not None:
            lags = np.unique((LAGS * min(self.period, drive.size / 4)).astype(int))
            earlier = [np.pad(drive, (lag, 0), "edge")[: drive.size] for lag in lags]
            chances["drive"] = self._chance_of(earlier)
        if chances[worst := min(chances, key=lambda name: chances[name])] < CHANCE:
            return worst
        if drive is None and self._is_in_the_swing(x, v):
            return "motion"
        quarters = np.array([*map(np.std, np.array_split(self.whitened(self.values), 4))])
        return "unsteady" if quarters.max() > UNSTEADY * quarters.min() else None

    def _is_in_the_swing(self, x: Array, v: Array) -> bool:
        """Whether it is mostly a slow error of a decay's amplitude and phase."""
        slow = legvander(np.linspace(-1, 1, x.size), SLOW_DEGREE)
        columns = np.hstack([slow * x[:, None], slow * v[:, None]])
        return bool(np.var(columns @ least_squares(columns, self.values)) > np.var(self.values) / 2)

    def _chance_of(self, signals: list[Array]) -> float:
        """That noise would follow these signals as closely: an F-test.

        Whitening undoes the rig's resonance, so a missing force shows as it is, unwhitened.
        """
        innovations = self.whitened(self.values)
        signals = [each - each.mean() for each in signals]
        signals = [*map(self.whitened, signals), *(each[-innovations.size :] for each in signals)]
        columns = np.transpose(signals)
        left = innovations - columns @ least_squares(columns, innovations)
        spare = max(innovations.size - len(signals) - self._filter.size, 1)
        gain = float((innovations @ innovations) / (left @ left + 1e-300)) - 1
        return float(fdtrc(len(signals), spare, max(gain, 0) * spare / len(signals)))
