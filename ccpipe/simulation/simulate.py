"""Run a model on the compiled integrator."""

from typing import get_args

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_number, as_numbers, as_times
from ccpipe.errors import InputError
from ccpipe.model.coupled import CoupledModel
from ccpipe.model.equation import equation_of
from ccpipe.model.model import Model
from ccpipe.model.terms import BASE, GROUND
from ccpipe.simulation import coupled
from ccpipe.simulation.inputs import Force, Loading, Movement, base_movement, force_pieces
from ccpipe.simulation.kernels.integrator import integrate
from ccpipe.simulation.run import Run, Status
from ccpipe.simulation.tables import Packed, lay_out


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
    tolerance: float = 1e-10,
    max_steps: int = 1_000_000,
) -> Run:
    """Run from (x0, v0) and the hidden states z0 at t[0].

    `force`, the position `base`, `base_acceleration` and `motion` are each samples at t, a function
    of time, or None. With `motion`, that position is imposed, and the run gives the force.

    A model of several coordinates takes a column of `force` for each force. Its x0 and v0 hold a
    value for each sensor, or for each coordinate.

    `tolerance` bounds a step's error relative to the training ranges, so it has no unit.
    The run may take `max_steps`, and 2,000 more for each sample that it reaches.
    """
    t = as_times(t)
    tolerance = as_number("tolerance", tolerance, positive=True)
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
        return run_under(
            model, t, Loading("imposed", applied, imposed), start, tolerance, max_steps
        )

    moving = base_movement(base, base_acceleration, t)
    states = np.append(as_numbers("x0", x0, 1), as_numbers("v0", v0, 1))
    states -= moving.at(t[:1])[:2, 0] if moving else 0.0
    loading = Loading("base" if moving else "force", applied, moving)
    return run_under(model, t, loading, np.append(states, start), tolerance, max_steps)


def run_under(
    model: Model,
    t: Array,
    loading: Loading,
    start: Array,
    tolerance: float,
    max_steps: int = 1_000_000,
) -> Run:
    """Run from a start that holds the equation's own states."""
    drive, applied, movement = loading
    if drive != "imposed":
        require_mass(model)
    equation = equation_of(model, drive)
    system = lay_out(equation).driven_by(Packed.of(loading.functions, t[0]))
    cuts = np.array([0, t.size])
    out, (code,), _ = integrate(system, t - t[0], cuts, start[None], tolerance, int(max_steps))

    status, (states, rows) = get_args(Status)[code], np.split(out, [len(equation.states)])
    given = movement.at(t) if movement else np.zeros((3, 1))
    z = states[len(states) - equation.hidden :].T
    if drive == "imposed":
        x, v, a = given
        return Run(t, x, v, status, model.excursion(x, v), a, rows[-1], z)
    relative = np.array([states[0], states[1], rows[1]])
    x, v, a = relative + given
    across = {BASE: (relative[0], relative[1]), GROUND: (x, v)}
    excursion = max(model.excursion(*across[link], link) for link in model.links)
    return Run(t, x, v, status, excursion, a, applied.limit(t, from_above=True), z)


def require_mass(model: Model) -> None:
    if not model.mass:
        raise InputError(
            "This model was fitted under imposed motion and showed no mass, so a force cannot move "
            "it. Impose a motion (motion=, or --imposed), or identify it again with a mass."
        )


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
