"""Results whose fields are the columns of a table."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Table:
    def to_pandas(self) -> pd.DataFrame:
        import pandas as pd  # Slow to import, and only a user's own code needs it.

        return pd.DataFrame(asdict(self))


@dataclass(frozen=True, eq=False)
class Backbone(Table):
    """Free swings about the equilibrium. An amplitude that no closed orbit has gets NaN."""

    amplitude: Array
    """Half the distance between the turning points."""
    frequency: Array
    """Undamped, in radians per unit of time."""
    damping_ratio: Array
    """Negative where the damping feeds the swing."""
    centre: Array
    """Midway between the turning points."""
    inside: NDArray[np.bool_]
    """Whether the swing keeps to the training ranges."""


@dataclass(frozen=True, eq=False)
class ForcedResponse(Table):
    """Steady swings x = centre + amplitude·cos(frequency·t − phase) under force·cos(frequency·t).

    That is their first harmonic. The points run along the curve, so where it folds, a frequency
    appears more than once.
    """

    force: float
    frequency: Array
    """In radians per unit of time."""
    amplitude: Array
    phase: Array
    """The lag behind the force, in radians."""
    centre: Array
    stable: NDArray[np.bool_]
    """False where a sweep cannot stay, as on the middle branch of a jump."""
    inside: NDArray[np.bool_]
    """Whether the swing keeps to the training ranges."""
    branch: NDArray[np.int_]
    """The number of the unbroken piece of curve that a point is on."""
    peak: Array
    """Half the distance between the turning points, with every harmonic."""
    multiplier: Array
    """The largest modulus of the Floquet multipliers. Above 1, a disturbance grows."""
