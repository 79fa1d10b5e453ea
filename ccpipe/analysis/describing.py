"""The describing function of an element with memory: its force's first harmonic in a steady sine.

It is found by running the element, at the nodes of a lattice in amplitude and frequency. A node is
run when it is first needed, since a sweep covers few of them and a response curve many.
"""

from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from ccpipe.analysis.loops import Loops
from ccpipe.arrays import Array, Complex
from ccpipe.model.curve import Extent
from ccpipe.model.memory import Memory

AMPLITUDE_STEP, FREQUENCY_STEP = np.log(2) / 2.5, np.log(2) / 4
"""Of the lattice, in the logarithms."""
AMPLITUDES, FREQUENCIES = (1e-3, 100.0), (1 / 32, 32.0)
"""Its ends, over the largest swing of the records and over their frequency."""
SAMPLES = 32
CATMULL_ROM = np.array([[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]) / 2
"""From the powers of a place between two nodes, to the weights of the four about it."""


def complex_stiffness(
    element: Memory, extent: Extent, amplitude: Array, frequency: Array
) -> Complex:
    """Its real part is the stiffness, and its imaginary part the loss."""
    lattice = _lattice(element.law, tuple(element.parameters.items()), extent)
    return lattice.at(amplitude / extent.maxima["x_max"], frequency * extent.time_scale)


@dataclass(frozen=True, eq=False)
class _Lattice:
    element: Memory
    extent: Extent
    values: dict[tuple[int, int], complex] = field(default_factory=dict)

    def at(self, amplitude: Array, frequency: Array) -> Complex:
        rows, across = _neighbours(np.log(np.clip(amplitude, *AMPLITUDES)) / AMPLITUDE_STEP)
        below, share = np.divmod(np.log(np.clip(frequency, *FREQUENCIES)) / FREQUENCY_STEP - 0.5, 1)
        columns = (below.astype(np.int64)[:, None] + [0, 1]) * self._depends_on_rate
        along = np.column_stack([1 - share, share])
        top, left = rows.min(), columns.min()
        places = rows[:, :, None] - top, columns[:, None] - left
        needed = np.zeros((rows.max() - top + 1, columns.max() - left + 1), dtype=bool)
        needed[places] = True
        table = np.zeros(needed.shape, dtype=complex)
        table[needed] = [self._node(top + i, left + j) for i, j in np.argwhere(needed).tolist()]
        return np.einsum("ni,nij,nj->n", across, table[places], along)

    @property
    def _depends_on_rate(self) -> bool:
        return any(each.of in ("v", "t") for each in self.element.definition.inner.values())

    @cached_property
    def _loops(self) -> Loops:
        return Loops([self.element], self.extent, SAMPLES)

    def _node(self, row: int, column: int) -> complex:
        if (row, column) not in self.values:
            amplitude = self.extent.maxima["x_max"] * np.exp(row * AMPLITUDE_STEP)
            frequency = np.exp((column + 0.5) * FREQUENCY_STEP) / self.extent.time_scale
            self.values[row, column] = complex(*self._loops.harmonics(amplitude, frequency))
        return self.values[row, column]


@lru_cache(maxsize=256)
def _lattice(law: str, parameters: tuple[tuple[str, float], ...], extent: Extent) -> _Lattice:
    return _Lattice(Memory(law, dict(parameters)), extent)


def _neighbours(places: Array) -> tuple[NDArray[np.int64], Array]:
    """The four nodes about each place, and their weights."""
    below, share = np.divmod(np.nan_to_num(places), 1.0)
    nodes = below.astype(np.int64)[:, None] + np.arange(-1, 3)
    return nodes, np.vander(share, 4, increasing=True) @ CATMULL_ROM
