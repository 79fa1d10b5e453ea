"""The drives among which the next test is chosen, each from a point in the unit cube."""

from dataclasses import dataclass

import numpy as np

from ccpipe.arrays import Array

KNOTS = 6
SIZE = 2 * KNOTS + 3
OCTAVES = 2.2
"""How far below and above the rig's own frequency a drive may go."""
SAMPLES_A_SWING = 10
FADE = 0.25
"""The swings over which a drive starts and ends."""


@dataclass(frozen=True)
class Drives:
    """A sweep through knots of frequency and amplitude, more or less square, on a slow wave."""

    duration: float
    frequency: float
    """The rig's, in radians."""
    rate: float

    @property
    def highest(self) -> float:
        return min(self.frequency * 2**OCTAVES, 2 * np.pi * self.rate / SAMPLES_A_SWING)

    def at(self, point: Array, t: Array) -> Array:
        """It keeps within ±1."""
        frequencies, sizes, (square, slow, waves) = np.split(point, [KNOTS, 2 * KNOTS])
        places, share = np.linspace(0, self.duration, KNOTS), t / self.duration
        # Most of the cube is near the resonance, where a little force shows the most.
        octaves = OCTAVES * np.sinh(3 * (2 * frequencies - 1)) / np.sinh(3)
        knots = np.minimum(self.frequency * 2**octaves, self.highest)
        fine = np.linspace(0, self.duration, 64 * (KNOTS - 1) + 1)
        speeds = np.interp(fine, places, knots)
        turned = np.append(0, np.cumsum(np.diff(fine) * (speeds[1:] + speeds[:-1]) / 2))
        # The edges of a squarer wave must span a few samples, or its record would not hold them.
        sharp = 0.01 + square * min(4.0, self.rate / knots.max())
        fast = np.tanh(sharp * np.sin(np.interp(t, fine, turned))) / np.tanh(sharp)
        lean = max(2 * slow - 1, 0.0)
        wave = (1 - lean) * np.interp(t, places, sizes) * fast
        wave += lean * np.sin(2 * np.pi * share * (1 + 3 * waves))
        swings = np.minimum(share, 1 - share) * self.duration * self.frequency / (2 * np.pi)
        return wave * np.sin(np.pi / 2 * np.clip(swings / FADE, 0, 1)) ** 2

    def plain_sweep(self, t: Array) -> Array:
        """Evenly from half the rig's frequency to twice it."""
        low, high = self.frequency / 2, min(2 * self.frequency, self.highest)
        return np.sin(low * t + (high - low) * t**2 / (2 * self.duration))

    def first_points(self, widest: float) -> list[Array]:
        """A dwell, sweeps up and down, the plain sweep, and one that follows the resonance.

        A wide swing is only reached from a small one, by a sweep toward its frequency, `widest`.
        """
        ramp = np.linspace(-0.5, 0.5, KNOTS)
        courses = [0.5 + width * ramp for width in (0.0, 0.3, -0.3, 0.6, -0.6, 0.9)]
        for ends in ((0.5, 2.0), (1.0, widest / self.frequency)):
            octaves = np.clip(np.log2(np.linspace(*ends, KNOTS)) / OCTAVES, -1, 1)
            courses.append((np.arcsinh(octaves * np.sinh(3)) / 3 + 1) / 2)
        return [np.concatenate([each, np.ones(KNOTS), [0.9, 0.3, 0.5]]) for each in courses]
