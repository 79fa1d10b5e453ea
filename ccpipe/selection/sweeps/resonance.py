"""First guesses of one resonance, from regressions that need no guess of their own.

To its first harmonic, a swing x of amplitude A under a drive d obeys

    (ω₀² + α·A² − ω² + i·ω·(c + β·A))·x = R·d

That is linear in every unknown once x is measured, however the peak leans, and through its jumps.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ccpipe.arrays import Array, Complex
from ccpipe.least_squares import least_squares
from ccpipe.records.sweep import Sweep

ROUNDS = 3
"""Of the regression with a background, which has to be known to give A."""


class Resonance(NamedTuple):
    square: float
    """ω₀²."""
    damping: float
    residue: complex
    """R, which is 1/m, turned by the sensor's phase."""
    hardening: float = 0.0
    drag: float = 0.0
    """α and β."""
    background: complex = 0.0
    """Of the reading, for a unit of the drive."""

    @property
    def is_possible(self) -> bool:
        return bool(np.isfinite(self).all() and self.square > 0 and self.residue)


def positions(sweep: Sweep, background: complex = 0.0) -> Complex:
    """Relative to any base."""
    own = (sweep.response - background * sweep.drive * sweep.has_phase) / sweep.per_position
    return own - sweep.drive * sweep.base * sweep.has_phase


def forces(sweep: Sweep) -> Array:
    """A base drives by its acceleration."""
    return sweep.drive * (sweep.angular_frequency**2 if sweep.base else 1.0)


def first_guesses(sweep: Sweep) -> list[Resonance]:
    found = [_highest_peak(sweep)]
    if sweep.has_phase.mean() > 0.5:
        found += _by_equation(sweep[sweep.has_phase])
    else:
        found.append(_by_amplitudes(sweep))
    return [each for each in found if each.is_possible] or found[:1]


def _highest_peak(sweep: Sweep) -> Resonance:
    """Linear, with the width that it has at half its power."""
    frequency, ratios = sweep.angular_frequency, positions(sweep) / forces(sweep)
    heights = median_filter(np.abs(ratios) * frequency, 3, mode="nearest")
    top = int(np.argmax(heights))
    high = frequency[heights > heights[top] / np.sqrt(2)]
    width = max(np.ptp(np.quantile(high, [0.05, 0.95])), np.median(np.abs(np.diff(frequency))))
    turn = np.exp(1j * np.angle(1j * ratios[top])) if sweep.has_phase[top] else 1.0
    return Resonance(frequency[top] ** 2, width, heights[top] * width * turn)


def _by_equation(sweep: Sweep) -> Iterator[Resonance]:
    """With no background, and with one. The weights make its error that of the response."""
    w, force, background = sweep.angular_frequency, forces(sweep), 0j
    middle = np.mean(w**2)
    for number in range(ROUNDS + 1):
        x = positions(sweep, background)
        size, leak = np.abs(x), force * (w**2 - middle)
        columns = [x, 1j * w * x, -force, -1j * force, size**2 * x, 1j * w * size * x]
        columns += [leak, 1j * leak] if number else []
        table = np.array([*columns, (w**2 - middle) * x]) * size / force
        table = np.hstack([table.real, table.imag]).T
        shift, damping, real, imaginary, hardening, drag, *rest = least_squares(
            table[:, :-1], table[:, -1]
        )
        if rest:
            unit = complex(np.mean(sweep.per_position * force / sweep.drive))
            background += complex(*rest) * unit
        if number in (0, ROUNDS):
            residue = complex(real, imaginary)
            yield Resonance(middle + shift, damping, residue, hardening, drag, background)


def _by_amplitudes(sweep: Sweep) -> Resonance:
    """The squared modulus of the equation, with no drag, is a quadratic form in ω² and A²."""
    squares, ratios = np.abs(positions(sweep)) ** 2, np.abs(positions(sweep)) / forces(sweep)
    middle = sweep.angular_frequency[np.argmax(ratios)] ** 2
    offset, one = sweep.angular_frequency**2 - middle, np.ones(len(sweep))
    columns = np.column_stack([one, offset, offset**2, offset * squares, squares, squares**2])
    weights = least_squares(columns * ratios[:, None] ** 3, ratios)
    with np.errstate(all="ignore"):
        shift, hardening = -weights[[1, 3]] / (2 * weights[2])
        residue, detuning = weights[2] ** -0.5, shift + hardening * squares - offset
        losses = np.sqrt(np.abs((residue / ratios) ** 2 - detuning**2))
    loss = np.median(losses[np.argsort(-ratios)[: 1 + len(sweep) // 20]])
    return Resonance(middle + shift, loss / np.sqrt(middle), residue, hardening)
