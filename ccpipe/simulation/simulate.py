"""Run a model on the compiled integrator."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_number, as_numbers, as_times
from ccpipe.errors import InputError
from ccpipe.model.conditioned import ConditionedModel
from ccpipe.model.coupled import CoupledModel
from ccpipe.model.model import Model
from ccpipe.notices import warn
from ccpipe.simulation import coupled
from ccpipe.simulation.conditioned import conditions_along, run_through
from ccpipe.simulation.inputs import Force, Loading, Movement, base_movement, force_pieces
from ccpipe.simulation.one_mass import run_under
from ccpipe.simulation.run import Run


def simulate(
    model: Model,
    t: ArrayLike,
    force: Force = None,
    x0: ArrayLike = 0.0,
    v0: ArrayLike = 0.0,
    *,
    z0: ArrayLike | None = None,
    base: Force = None,
    base_acceleration: Force = None,
    motion: Force = None,
    conditions: Mapping[str, ArrayLike] | None = None,
    tolerance: float = 1e-10,
    max_steps: int = 1_000_000,
) -> Run:
    """Run from (x0, v0) and the hidden states z0 at t[0].

    `force`, the position `base`, `base_acceleration` and `motion` are each samples at t, a function
    of time, or None. With `motion`, that position is imposed, and the run gives the force.

    A model of several coordinates takes a column of `force` for each force. Its x0 and v0 hold a
    value for each sensor, or for each coordinate.

    A model across conditions takes `conditions`: for each, a number or samples at t.

    `tolerance` bounds a step's error relative to the training ranges, so it has no unit.
    The run may take `max_steps`, and 2,000 more for each sample that it reaches.
    """
    t = as_times(t)
    tolerance = as_number("tolerance", tolerance, positive=True)
    if conditions and not isinstance(model, ConditionedModel):
        raise InputError("conditions are given, but the model depends on none.")
    if isinstance(model, CoupledModel):
        if motion is not None:
            raise InputError(f"No motion can be imposed on {model.description}. Give a force.")
        moving = base_movement(base, base_acceleration, t)
        inputs = coupled.inputs_of(model.dynamics, t, force, moving, model.held_force)
        start = coupled.start_of(model, x0, v0, z0, moving.at(t[:1])[:, 0] if moving else None)
        return coupled.run_under(model, t, inputs, moving, start, tolerance, max_steps)
    applied = force_pieces(force, t, model.held_force)
    start = _hidden_start(model, z0)
    if motion is not None:
        if (
            any(each is not None for each in (force, base, base_acceleration))
            or np.any(x0)
            or np.any(v0)
        ):
            raise InputError("An imposed motion leaves no room for a force or a base, x0 or v0.")
        imposed = Movement.of_position("motion", motion, t)
        loading = Loading("imposed", applied, imposed)
    else:
        moving = base_movement(base, base_acceleration, t)
        states = np.append(as_numbers("x0", x0, 1), as_numbers("v0", v0, 1))
        start = np.append(states - (moving.at(t[:1])[:2, 0] if moving else 0.0), start)
        loading = Loading("base" if moving else "force", applied, moving)
    if isinstance(model, ConditionedModel) and conditions is not None:
        along = conditions_along(model, t, conditions)
        if unused := model.objection_to(conditions):
            warn(unused)
        return run_through(model, t, along, loading, start, tolerance, max_steps)
    if isinstance(model, ConditionedModel):
        warn("The run is in the middle of each condition's range. Use model.at, or conditions=.")
    return run_under(model, t, loading, start, tolerance, max_steps)


def _hidden_start(model: Model, z0: ArrayLike | None) -> Array:
    if not model.memory and np.any(0 if z0 is None else z0):
        raise InputError("z0 is given, but the model has no memory.")
    start = as_numbers("z0", 0.0 if z0 is None else z0, len(model.memory))
    for name, each, z in zip(model.hidden_states, model.memory, start, strict=True):
        size = each.size(model.extents[each.link])
        if each.definition.bounded and abs(z) > (1 + 1e-6) * size:
            raise InputError(
                f"z0: the state {name} of {each.law} lies within ±{size:.6g}, not at {z:g}."
            )
    return start
