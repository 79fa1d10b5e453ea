"""Where a model rests, and how fast it swings there."""

import numpy as np
from scipy.optimize import brentq

from ccpipe.model.model import Model

GRID = 2001
SMALL_SWING = 0.025
"""A small swing's amplitude, as a share of the training range."""


def equilibrium(model: Model) -> float | None:
    """The stable rest position, with no force, that is nearest the middle of the training range."""

    def force_at_rest(x: np.ndarray) -> np.ndarray:
        return model.internal_force(x, np.zeros_like(x))

    x = np.linspace(*model.x_range, GRID)
    force = force_at_rest(x)
    rising = np.flatnonzero((force[:-1] < 0) & (force[1:] >= 0))
    if not rising.size:
        return None
    nearest = rising[np.argmin(np.abs(x[rising] - model.x_range.middle))]
    return brentq(force_at_rest, x[nearest], x[nearest + 1], xtol=1e-13 * model.x_range.width)


def natural_frequency(model: Model) -> float | None:
    """√(stiffness / mass) of small swings about the equilibrium, in radians per unit of time."""
    rest = equilibrium(model)
    if rest is None:
        return None
    # A fitted slope, since a network's slope at one point is that of one short segment.
    swing = np.linspace(-1, 1, 101)
    amplitude = SMALL_SWING * model.x_range.width
    degree = 7 if model.restoring.polynomial else 1
    local = np.polynomial.polynomial.polyfit(
        swing, model.restoring(rest + amplitude * swing), degree
    )
    stiffness = local[1] / amplitude
    return float(np.sqrt(stiffness / model.mass)) if stiffness > 0 else None
