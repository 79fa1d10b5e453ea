"""What the backbone and the forced response share: half a cycle, and the range that it covers."""

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.model.model import Model
from ccpipe.model.terms import BASE

SLACK = 0.01
"""A swing that passes the training range by less than this share of it counts as inside."""


def half_cycle(nodes: int) -> Array:
    """Angles for the midpoint rule, which converges fastest of all on a periodic integrand."""
    return (np.arange(nodes) + 0.5) * np.pi / nodes


def within_training(
    model: Model, centre: Array, amplitude: Array, speed: Array
) -> NDArray[np.bool_]:
    """Whether each swing keeps to the ranges in which the model's curves were fitted."""
    inside = np.ones(amplitude.shape, dtype=bool)
    for term in (each for each in model.terms if each.link == BASE):
        low, high = model.training_range(term).widened(SLACK)
        inside &= term.argument_at(centre - amplitude, -speed) >= low
        inside &= term.argument_at(centre + amplitude, speed) <= high
    return inside
