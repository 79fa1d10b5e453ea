"""Run a model on the compiled integrator."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_number, as_numbers, as_times
from ccpipe.errors import InputError
from ccpipe.model.conditioned import objection_to
from ccpipe.model.dynamics import BASE_ACCELERATION
from ccpipe.model.model import Model
from ccpipe.notices import warn
from ccpipe.simulation.conditioned import conditions_along, run_through
from ccpipe.simulation.inputs import Force, Loading, Movement, base_movement, forces_of
from ccpipe.simulation.run import Run
from ccpipe.simulation.running import run_under


def simulate(
    model: Model,
    t: ArrayLike,
    force: Force = None,
    x0: ArrayLike | None = None,
    v0: ArrayLike | None = None,
    *,
    z0: ArrayLike | None = None,
    base: Force = None,
    base_acceleration: Force = None,
    motion: Force = None,
    inputs: Mapping[str, Force] | None = None,
    conditions: Mapping[str, ArrayLike] | None = None,
    tolerance: float = 1e-10,
    max_steps: int = 1_000_000,
) -> Run:
    """Run from (x0, v0) and the hidden states z0 at t[0].

    `force`, the position `base`, `base_acceleration` and `motion` are each samples at t, a function
    of time, or None. With `motion`, that position is imposed, and the run gives the force.

    A model of several coordinates takes a column of `force` for each force. Its x0 and v0 hold a
    value for each sensor, or for each coordinate.

    `inputs` holds each further input that the equations name, in the same ways or as one number.

    A model across conditions takes `conditions`: for each, a number or samples at t.

    `tolerance` bounds a step's error relative to the training ranges, so it has no unit.
    The run may take `max_steps`, and 2,000 more for each sample that it reaches.
    """
    t = as_times(t)
    tolerance = as_number("tolerance", tolerance, positive=True)
    if conditions and not model.conditions:
        raise InputError("conditions are given, but the model depends on none.")
    forces = forces_of(model.dynamics, t, force, inputs, model.held_force)
    if motion is None:
        moving = base_movement(base, base_acceleration, t)
        if moving and BASE_ACCELERATION not in model.dynamics.inputs:
            raise InputError("The model was not fitted on a moving base, so no base can move it.")
        loading = Loading("base" if moving else "force", forces, moving)
    else:
        started = len(model.dynamics.orders) == 1 and any(np.any(np.asarray(s)) for s in (x0, v0))
        if started or any(each is not None for each in (force, base, base_acceleration)):
            raise InputError("An imposed motion leaves no room for a force or a base, x0 or v0.")
        loading = Loading("imposed", forces, Movement.of_position("motion", motion, t))
    start = _start(model, x0, v0, loading.base_at(t[:1])[:, 0])
    start = np.append(start[loading.imposed_states(model.dynamics) :], _hidden_start(model, z0))
    if model.conditions and conditions is not None:
        along = conditions_along(model, t, conditions)
        if unused := objection_to(model, conditions):
            warn(unused)
        return run_through(model, t, along, loading, start, tolerance, max_steps)
    if model.conditions:
        warn("The run is in the middle of each condition's range. Use model.at, or conditions=.")
    return run_under(model, t, loading, start, tolerance, max_steps)


def _start(model: Model, x0: ArrayLike | None, v0: ArrayLike | None, base: Array) -> Array:
    """From the sensors' readings, or from the variables themselves if there are more of those.

    A state for which nothing is given starts where the equations say, or else at 0.
    """
    dynamics, (sensors, count) = model.dynamics, model.shapes.shape
    start, variables = dict(dynamics.starts), np.array([*dynamics.orders])
    seen = np.flatnonzero(model.shapes.any(axis=0))[:sensors]
    for order, (name, stated) in enumerate({"x0": x0, "v0": v0}.items()):
        given = 0.0 if stated is None else stated
        if np.size(given) == count != sensors and np.ndim(given):
            names, values = variables, as_numbers(name, given, count)
        else:
            zeros = np.array([0.0 if order else each.zero for each in model.sensors])
            read = as_numbers(name, given, sensors) - zeros - base[order]
            names, values = variables[seen], np.linalg.lstsq(model.shapes[:, seen], read)[0]
        own = {each + "'" * order: value for each, value in zip(names, values, strict=True)}
        start = own | start if stated is None else start | own
    return np.array([start.get(state, 0.0) for state in dynamics.states])


def _hidden_start(model: Model, z0: ArrayLike | None) -> Array:
    if not model.memory and np.any(0 if z0 is None else z0):
        raise InputError("z0 is given, but the model has no memory.")
    start = as_numbers("z0", 0.0 if z0 is None else z0, len(model.memory))
    for name, each, z in zip(model.memory_states, model.memory, start, strict=True):
        size = each.size(model.extents[each.link])
        if each.definition.bounded and abs(z) > (1 + 1e-6) * size:
            raise InputError(
                f"z0: the state {name} of {each.law} lies within ±{size:.6g}, not at {z:g}."
            )
    return start
