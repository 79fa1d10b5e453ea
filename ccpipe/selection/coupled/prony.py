"""Linear modes, by Prony's model: damped waves, and their answers to the drive.

The poles are added one at a time, and fitted by variable projection. A subspace method would find
none in a periodic drive's steady response, and takes a nonlinear swing's sidebands for modes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares as minimise

from ccpipe.arrays import Array, Complex
from ccpipe.least_squares import unit_columns
from ccpipe.selection.coupled.spectra import Spectra, real, without

PEAKS, SPREAD = 5, 12
"""Guesses of a new mode's frequency: at the highest peaks that are left, and across the band."""
LIGHTEST, HEAVIEST = 1e-5, 0.7
"""Damping ratios."""
NODE = 0.05
"""A first sensor that sees less of a mode than this, beside the others, cannot give its scale."""


class LinearMode(NamedTuple):
    frequency: float
    damping_ratio: float
    shape: Array
    """At each sensor, as a position. It is 1 at the first, unless that is at a node."""
    loads: Array
    """The modal acceleration for a unit of each input."""
    strength: float
    """Its mean square, as a share of the records'."""

    def peak(self, duration: float) -> float:
        """Its height in the spectrum of a record so long: its strength over its bandwidth."""
        return self.strength / (self.damping_ratio * self.frequency + 1 / duration)


@dataclass(frozen=True, eq=False)
class Prony:
    spectra: Spectra
    poles: Array
    """A row a mode: the logarithms of its frequency and of its damping ratio."""
    is_direct: bool = True
    """Whether a drive may reach a sensor at once, as it seems to through modes out of view."""

    @cached_property
    def _basis(self) -> Complex:
        """Two columns a mode, and a constant for what acts at once."""
        s, (frequency, ratio) = self.spectra.s[:, None], np.exp(self.poles.T)
        gain = 1 / (s**2 + 2 * ratio * frequency * s + frequency**2)
        return np.hstack([frequency**2 * gain, frequency * s * gain, np.ones_like(s)])

    @cached_property
    def _forced(self) -> Complex:
        inputs = self.spectra.inputs
        basis = self._basis * np.append(np.ones(2 * len(self.poles)), self.is_direct)
        return (inputs[..., None] * basis[:, None]).reshape(*inputs.shape[:2], -1)

    @cached_property
    def _solution(self) -> tuple[Array, Array]:
        scaled = self.spectra.responses / self.spectra.sizes
        left = without(self._basis, scaled).reshape(-1, scaled.shape[-1])
        if not self._forced.size:
            return left, np.empty((0, left.shape[1]))
        columns, sizes = unit_columns(without(self._basis, self._forced).reshape(len(left), -1))
        weights = np.linalg.lstsq(columns.T @ columns, columns.T @ left, 1e-12)[0]
        return left - columns @ weights, weights / sizes[:, None]

    @property
    def residual(self) -> Array:
        return self._solution[0].ravel()

    @property
    def cost(self) -> float:
        return float(np.mean(self.residual**2))

    def grown(self) -> "Prony":
        trials = (Prony(self.spectra, np.vstack([self.poles, np.log(g)])) for g in self._guesses())
        likeliest = sorted(trials, key=lambda each: each.cost)[:2]
        return min((each.fitted() for each in likeliest), key=lambda each: each.cost)

    def _guesses(self) -> Iterator[tuple[float, float]]:
        lines = self.spectra.s.imag
        power = np.mean(
            self.residual.reshape(-1, lines.size, self.spectra.orders.size) ** 2, (0, 2)
        )
        padded = np.pad(power, 1)
        peaks = np.flatnonzero((power >= padded[:-2]) & (power >= padded[2:]))
        for peak in peaks[np.argsort(-power[peaks])[:PEAKS]]:
            yield from ((lines[peak], ratio) for ratio in (0.003, 0.04))
        yield from ((each, 0.1) for each in np.geomspace(lines[1], lines[-1], SPREAD))

    def fitted(self) -> "Prony":
        lines = self.spectra.s.imag
        low, high = (
            np.tile(np.log(ends), len(self.poles))
            for ends in ((lines[0] / 2, LIGHTEST), (1.5 * lines[-1], HEAVIEST))
        )
        found = minimise(
            lambda poles: replace(self, poles=poles.reshape(-1, 2)).residual,
            self.poles.ravel(),
            bounds=(low, high),
            x_scale=np.tile([0.03, 1.0], len(self.poles)),
            ftol=3e-3,
            gtol=None,
            max_nfev=12,
        )
        return replace(self, poles=found.x.reshape(-1, 2))

    @property
    def strengths(self) -> Array:
        return np.array([mode.strength for mode in self._modes])

    def modes(self) -> list[LinearMode]:
        """The strongest first."""
        return sorted(self._modes, key=lambda mode: -mode.strength)

    @cached_property
    def _modes(self) -> list[LinearMode]:
        spectra, basis, count = self.spectra, self._basis, len(self.poles)
        scaled, weights = spectra.responses / spectra.sizes, self._solution[1]
        starts = np.linalg.pinv(real(basis)) @ real(scaled - self._forced @ weights)
        weights = weights.reshape(-1, basis.shape[1], scaled.shape[-1])
        numerators = starts[:, None] + np.einsum("kli,ibs->klbs", spectra.inputs, weights)
        found = []
        for n, (frequency, ratio) in enumerate(np.exp(self.poles)):
            own = [n, count + n]
            share = np.einsum("lb,klbs->kls", basis[:, own], numerators[:, :, own])
            # At resonance, a velocity is a quarter of a turn ahead of its position.
            turned = (share / 1j**spectra.orders).reshape(-1, scaled.shape[-1])
            direction = np.linalg.eigh((turned.conj().T @ turned).real)[1][:, -1]
            to_position = spectra.sizes / (1j * frequency) ** spectra.orders
            shape = direction * np.abs(to_position)
            seen = np.abs(direction)
            shape /= shape[0 if seen[0] > NODE * seen.max() else np.argmax(seen)]
            residues = (
                frequency**2 * ((weights[:, n] + 1j * weights[:, count + n]) * to_position).real
            )
            trust = shape / np.abs(to_position) ** 2
            loads, strength = residues @ trust / (shape @ trust), float(np.mean(np.abs(share) ** 2))
            found.append(LinearMode(frequency, ratio, shape, loads, strength))
        return found


def prony_fits(spectra: Spectra) -> Iterator[Prony]:
    """With one mode, with two, and so on."""
    fit = Prony(spectra, np.empty((0, 2)))
    while True:
        yield (fit := fit.grown())
