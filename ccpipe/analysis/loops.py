"""What memory does in a steady swing: its loop, and the spring and loss that it equals."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array
from ccpipe.model.curve import Extent
from ccpipe.model.memory import Memory
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import BASE
from ccpipe.simulation.inputs import sampled_force
from ccpipe.simulation.passive import Passive, at_velocity_of

CYCLES, SAMPLES = 3, 96
"""The last cycle counts as steady."""


_TOLERANCE = 1e-7


class Loops:
    """The answer of elements with memory to x = amplitude·sin(frequency·t), from rest."""

    def __init__(self, memory: Sequence[Memory], extent: Extent, samples: int = SAMPLES) -> None:
        self._passive, self._samples = Passive.of(memory, extent, _TOLERANCE), samples
        self._phase, self._cosine = _cycles(samples)

    def loop(self, amplitude: float, frequency: float) -> tuple[Array, Array]:
        """Position and force around one cycle."""
        velocity = self._cosine.rescaled(0.0, 1 / frequency, amplitude * frequency)
        force, _ = self._passive.answer(self._phase / frequency, at_velocity_of(velocity, 0.0))
        last = slice(-self._samples - 1, None)
        return amplitude * np.sin(self._phase[last]), force[last]

    def harmonics(self, amplitude: ArrayLike, frequency: ArrayLike) -> Array:
        """The force's parts in phase with x and with ẋ, over the amplitude."""
        amplitudes, frequencies = np.broadcast_arrays(amplitude, frequency)
        phase = self._phase[-self._samples :]
        waves = np.array([np.sin(phase), np.cos(phase)]) * 2 / phase.size
        parts = [
            waves @ self.loop(size, rate)[1][1:] / size if rate > 0 else np.zeros(2)
            for size, rate in zip(amplitudes.flat, frequencies.flat, strict=True)
        ]
        return np.reshape(np.transpose(parts), (2, *amplitudes.shape))


@cache
def _cycles(samples: int) -> tuple[Array, Piecewise]:
    """The phase of each sample, and its cosine."""
    phase = np.linspace(0, 2 * np.pi * CYCLES, CYCLES * samples + 1)
    return phase, sampled_force(phase, np.cos(phase)).pieces


def with_memory(model: Model, amplitude: Array, stiffness: Array) -> tuple[Array, Array]:
    """The frequency of free swings on a spring and the memory together, and the memory's loss."""
    loops = Loops(model.memory, model.extents[BASE])
    frequency = resonance(model, lambda rate: stiffness + loops.harmonics(amplitude, rate)[0])
    return frequency, loops.harmonics(amplitude, frequency)[1]


def resonance(model: Model, stiffness: Callable[[Array], Array]) -> Array:
    """The root of m·ω² = stiffness(ω), by Steffensen's method; 0 where there is none."""

    def improved(square: Array) -> Array:
        return np.maximum(stiffness(np.sqrt(square)), 0) / model.mass

    square = improved(np.array(usual_frequency(model) ** 2))
    for _ in range(3):
        twice = improved(once := improved(square))
        bend = np.asarray(twice - 2 * once + square)
        leap = np.divide((twice - once) ** 2, bend, out=np.zeros_like(bend), where=bend != 0)
        square = np.maximum(twice - leap, twice / 4)
    return np.sqrt(square)


def usual_frequency(model: Model) -> float:
    return model.v_range.width / model.x_range.width
