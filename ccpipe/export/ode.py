"""A model as the right-hand side that scipy's solve_ivp takes."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.model import Model
from ccpipe.simulation.inputs import Force, sampled_force


def right_hand_side(
    model: Model, force: Force = None, t: ArrayLike | None = None
) -> Callable[[float, ArrayLike], Array]:
    """The function (t, (x, v)) ↦ (v, a). `force` is a function of time, samples at `t`, or None."""
    if force is None or callable(force):
        drive = force
    elif t is None:
        raise InputError("A sampled force needs its times. Give them as t, or give a function.")
    else:
        drive = sampled_force(t, force, hold=model.held_force)

    def slopes(time: float, state: ArrayLike) -> Array:
        x, v = np.asarray(state, dtype=float)
        applied = 0.0 if drive is None else drive(time)
        return np.array([v, (applied - model.curve_force(x, v)) / model.mass])

    return slopes
