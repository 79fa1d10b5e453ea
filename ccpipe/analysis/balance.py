"""First-harmonic balance: the force that keeps up the swing x = centre + A·cos(ω·t).

The part of that force in phase with x comes from the springs and the mass, and the part in phase
with ẋ from the damping curves. Memory adds to both.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize.elementwise import bracket_root, find_root

from ccpipe.analysis.equilibrium import force_at_rest
from ccpipe.analysis.loops import harmonics_table, resonance
from ccpipe.analysis.swings import half_cycle
from ccpipe.arrays import Array
from ccpipe.model.model import Model
from ccpipe.model.terms import BASE

_SPEEDS = np.append(0, np.geomspace(1e-8, 1e4, 900))
_ANGLE = half_cycle(96)
_COS, _SIN = np.cos(_ANGLE), np.sin(_ANGLE)


@dataclass(frozen=True, eq=False)
class Balance:
    """A model's equivalent spring at increasing amplitudes. NaN where no swing has a centre."""

    model: Model
    amplitudes: Array
    centres: Array
    stiffnesses: Array

    @classmethod
    def of(cls, model: Model, rest: float, amplitudes: Array) -> Balance:
        def forces(shift: Array, size: Array) -> Array:
            return force_at_rest(model, rest + size[..., None] * (shift[..., None] + _COS))

        def mean_force(shift: Array, size: Array) -> Array:
            return forces(shift, size).mean(axis=-1)

        # Outward from the equilibrium, since a softening spring has other roots further off.
        near = bracket_root(mean_force, -0.05, 0.05, xmin=-1, xmax=1, args=(amplitudes,), maxiter=8)
        shift = find_root(
            mean_force, near.bracket, args=(amplitudes,), tolerances={"xatol": 1e-7}
        ).x
        stiffnesses = 2 * np.mean(forces(shift, amplitudes) * _COS, axis=1) / amplitudes
        return cls(model, amplitudes, rest + shift * amplitudes, stiffnesses)

    def centre(self, amplitude: Array) -> Array:
        return np.interp(amplitude, self.amplitudes, self.centres)

    def frequency(self, amplitude: Array, in_phase: Array | float = 0.0) -> Array:
        """The frequency at which a swing needs this force in phase with x, or 0 if at none."""
        stiffness = np.interp(amplitude, self.amplitudes, self.stiffnesses)
        stiffness = stiffness - in_phase / amplitude
        if not self.model.memory:
            return np.sqrt(np.maximum(stiffness, 0) / self.model.mass)
        return resonance(self.model, lambda rate: stiffness + self._memory(amplitude, rate)[0])

    def force(self, amplitude: Array, frequency: Array) -> Array:
        """The parts of the force that are in phase with x and with ẋ."""
        stiffness = np.interp(amplitude, self.amplitudes, self.stiffnesses)
        stiffness = stiffness + self._memory(amplitude, frequency)[0]
        in_phase = (stiffness - self.model.mass * frequency**2) * amplitude
        in_phase = in_phase + self._mixed(amplitude, frequency, _COS)
        return np.array([in_phase, self.drag(amplitude, frequency)])

    def drag(self, amplitude: Array, frequency: Array) -> Array:
        """The first harmonic of the damping forces, each interpolated in its one argument."""
        speed = amplitude * frequency
        drag = np.interp(speed, self.model.v_range.width * _SPEEDS, self._drags)
        drag += np.interp(amplitude, self.amplitudes, self._viscous_dampers) * speed
        drag += self._mixed(amplitude, frequency, _SIN, odd=True)
        return drag + self._memory(amplitude, frequency)[1] * amplitude

    def _mixed(self, amplitude: Array, frequency: Array, wave: Array, odd: bool = False) -> Array:
        """A first harmonic of the terms f(x)·g(v): of their part that is even in v, or `odd`."""
        found = np.zeros(())
        for term in (each for each in self.model.terms if each.factor):
            centre = np.interp(amplitude, self.amplitudes, self.centres)
            x = np.expand_dims(centre, -1) + np.multiply.outer(amplitude, _COS)
            v = np.multiply.outer(amplitude * frequency, _SIN)
            factor = term.factor_at(v) + (-1 if odd else 1) * term.factor_at(-v)
            found = found + np.mean(self.model.curve(term)(x) * factor * wave, axis=-1)
        return found

    def _memory(self, amplitude: Array, frequency: Array) -> Array:
        if not (memory := self.model.memory):
            return np.zeros(2)
        return harmonics_table(memory, self.model.extents[BASE])(amplitude, frequency)

    def _sum(self, form: str, z: Array) -> Array:
        curves = (self.model.curve(term) for term in self.model.terms if term.form == form)
        return sum((curve(z) for curve in curves), np.zeros_like(z))

    @cached_property
    def _viscous_dampers(self) -> Array:
        x = self.centres[:, None] + np.outer(self.amplitudes, _COS)
        return 2 * np.mean(self._sum("f(x)·v", x) * _SIN**2, axis=1)

    @cached_property
    def _drags(self) -> Array:
        v = np.outer(self.model.v_range.width * _SPEEDS, _COS)
        return 2 * np.mean(self._sum("f(v)", v) * _COS, axis=1)
