"""What memory does in a steady swing: its loop, and the spring and loss that it equals."""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RegularGridInterpolator

from ccpipe.arrays import Array
from ccpipe.model.curve import Extent
from ccpipe.model.memory import Memory
from ccpipe.model.model import Model
from ccpipe.model.terms import BASE
from ccpipe.simulation.inputs import sampled_force
from ccpipe.simulation.passive import Passive, at_velocity_of

CYCLES, SAMPLES = 3, 96
"""The last cycle counts as steady."""


_PHASE = np.linspace(0, 2 * np.pi * CYCLES, CYCLES * SAMPLES + 1)
_LAST = slice(-SAMPLES - 1, None)
_TOLERANCE = 1e-7


class Loops:
    """The answer of elements with memory to x = amplitude·sin(frequency·t), from rest."""

    def __init__(self, memory: Sequence[Memory], extent: Extent) -> None:
        self._passive = Passive.of(memory, extent, _TOLERANCE)
        self._cosine = sampled_force(_PHASE, np.cos(_PHASE)).pieces

    def loop(self, amplitude: float, frequency: float) -> tuple[Array, Array]:
        """Position and force around one cycle."""
        velocity = self._cosine.rescaled(0.0, 1 / frequency, amplitude * frequency)
        force, _ = self._passive.answer(_PHASE / frequency, at_velocity_of(velocity, 0.0))
        return amplitude * np.sin(_PHASE[_LAST]), force[_LAST]

    def harmonics(self, amplitude: ArrayLike, frequency: ArrayLike) -> Array:
        """The force's parts in phase with x and with ẋ, over the amplitude."""
        amplitudes, frequencies = np.broadcast_arrays(amplitude, frequency)
        waves = np.array([np.sin(_PHASE[-SAMPLES:]), np.cos(_PHASE[-SAMPLES:])]) * 2 / SAMPLES
        parts = [
            waves @ self.loop(size, rate)[1][1:] / size if rate > 0 else np.zeros(2)
            for size, rate in zip(amplitudes.flat, frequencies.flat, strict=True)
        ]
        return np.reshape(np.transpose(parts), (2, *amplitudes.shape))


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


@lru_cache(maxsize=8)
def harmonics_table(memory: tuple[Memory, ...], extent: Extent) -> Callable[[Array, Array], Array]:
    """The memory's harmonics, interpolated: a response curve asks for them at 100,000 points."""
    axes = (
        extent.x.width * np.geomspace(1e-4, 50, 120),
        extent.v.width / extent.x.width * np.geomspace(1 / 16, 16, 17),
    )
    values = Loops(memory, extent).harmonics(axes[0][:, None], axes[1])
    table = RegularGridInterpolator(
        [np.log(axis) for axis in axes], np.moveaxis(values, 0, -1), bounds_error=False
    )

    def harmonics(amplitude: Array, frequency: Array) -> Array:
        given = zip((amplitude, frequency), axes, strict=True)
        points = [np.log(np.clip(each, axis[0], axis[-1])) for each, axis in given]
        return np.moveaxis(table(np.stack(np.broadcast_arrays(*points), axis=-1)), -1, 0)

    return harmonics
