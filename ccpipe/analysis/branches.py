"""Every steady swing under a given drive: the roots of |needed drive(amplitude)| = that drive."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ccpipe.analysis.harmonic import Balance
from ccpipe.analysis.steady import TOLERANCE, Indices, Swings, balanced
from ccpipe.arrays import Array, Complex

SCAN = np.hstack([np.geomspace(1e-3, 0.05, 5), np.linspace(0.1, 1.3, 9), np.geomspace(1.7, 50, 6)])
"""The amplitudes between which roots are sought, over the largest swing of the records."""
SUBDIVISIONS = 8
NEAR = 1.5
"""Where the first harmonic alone needs a drive within this factor, all of them are balanced."""


@dataclass(frozen=True, eq=False)
class Branches:
    """It keeps the drives that it has found for each frequency, which serve any level."""

    balance: Balance
    reach: float
    """The largest swing at the sensor in the records."""
    farthest: float = SCAN[-1]
    """Larger swings than so many times that are not sought."""
    _scans: dict[float, Complex] = field(default_factory=dict, init=False)
    """By amplitude: the drive, its slope, and 1 if those are with every harmonic."""

    def at(self, frequency: Array, drive: Array) -> tuple[Indices, Swings]:
        """The swings, smallest first, each with its point's number. Friction may leave none."""
        points, shares = _crossings(self._scanned(frequency, drive), drive)
        given = drive[points]

        def aim(own: Indices, amplitude: Array, found: Complex, slope: Complex) -> Array:
            # A step that is short beside a linewidth cannot reach the next branch.
            step, limit = np.log(given[own] / np.abs(found)), np.abs(found / slope) / 3
            return np.clip(step / (slope / found).real, -limit, limit)

        swings = balanced(self.balance, frequency[points], self.reach * shares, given, aim)
        kept = np.abs(np.abs(swings.cycles.drive) / given - 1) < np.sqrt(TOLERANCE)
        return points[kept], swings[kept]

    @cached_property
    def _rough(self) -> Balance:
        return self.balance.resolving(1, 16)

    def _scanned(self, frequency: Array, drive: Array) -> Complex:
        blank = np.zeros((SCAN.size, 3), dtype=complex)
        blank[1 + np.searchsorted(SCAN, self.farthest) :] = np.nan
        scans = np.array([self._scans.get(each, blank) for each in frequency.tolist()])

        def fill(balance: Balance, wanted: NDArray[np.bool_]) -> None:
            points, nodes = np.nonzero(wanted)
            swings = balanced(balance, frequency[points], self.reach * SCAN[nodes], drive[points])
            scans[wanted, 0], scans[wanted, 1] = swings.cycles.drive, swings.slope
            scans[wanted, 2] = balance is self.balance

        fill(self._rough, np.all(scans == 0, axis=2))
        fill(self.balance, _is_near(scans[..., 0] / drive[:, None]) & (scans[..., 2] == 0))
        self._scans.update(zip(frequency.tolist(), scans, strict=True))
        return scans


@np.errstate(all="ignore")
def _is_near(curve: Complex) -> NDArray[np.bool_]:
    """Whether a chord from each node passes near the unit circle."""
    starts, chords = curve[:, :-1], np.diff(curve, axis=1)
    nearest = np.abs(starts + chords * np.clip(-(starts / chords).real, 0, 1))
    near = (nearest < NEAR) & (np.maximum(np.abs(starts), np.abs(curve[:, 1:])) > 1 / NEAR)
    return np.pad(near, [(0, 0), (0, 1)]) | np.pad(near, [(0, 0), (1, 0)])


@np.errstate(all="ignore")
def _crossings(scans: Complex, drive: Array) -> tuple[Indices, Array]:
    """Where the needed drive, a curve in the complex plane, crosses the circle of the given one.

    Its modulus may dip sharply between two amplitudes, but the curve itself is smooth. So it is
    followed by Hermite's cubics, whose chords meet the circle at the roots of a quadratic.
    """
    values, slopes = scans[..., 0] / drive[:, None], scans[..., 1] / drive[:, None] / SCAN
    s, steps = np.arange(SUBDIVISIONS) / SUBDIVISIONS, np.diff(SCAN)
    ends = [values[:, :-1], values[:, 1:], steps * slopes[:, :-1], steps * slopes[:, 1:]]
    cubics = [(1 + 2 * s) * (1 - s) ** 2, s**2 * (3 - 2 * s), s * (1 - s) ** 2, s**2 * (s - 1)]
    # Below the scan a rig is linear, unless friction holds it against all under a threshold.
    is_linear = (scans[:, 0, 1] / scans[:, 0, 0]).real > 0.5
    curve = (np.stack(ends, axis=2) @ cubics).reshape(len(drive), -1)
    curve = np.column_stack([values[:, 0] * ~is_linear, curve])
    places, chords = np.append(0.0, SCAN[:-1, None] + np.outer(steps, s)), np.diff(curve, axis=1)
    ratios = curve[:, :-1] / chords
    half = np.sqrt(np.abs(chords) ** -2 - ratios.imag**2)
    along = np.stack([-ratios.real - half, -ratios.real + half], axis=2)
    points, chord, _ = found = np.nonzero((along > 0) & (along <= 1))
    return points, places[chord] + along[found] * np.diff(places)[chord]
