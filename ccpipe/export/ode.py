"""A model as the right-hand side that scipy's solve_ivp takes."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_times
from ccpipe.errors import InputError
from ccpipe.model.dynamics import BASE_MOTION, TIME
from ccpipe.model.equation import equation_of
from ccpipe.model.model import Model
from ccpipe.notices import warn, warn_of_part
from ccpipe.records.record import FORCES
from ccpipe.simulation.inputs import Force, TabulatedForce, base_movement, checked_inputs, forces_of
from ccpipe.simulation.running import require_mass

Rates = Callable[[float, ArrayLike], Array]


def right_hand_side(model: Model, force: Force = None, t: ArrayLike | None = None) -> Rates:
    """The function (t, (x, v)) ↦ (v, a). `force` is a function of time, samples at `t`, or None."""
    if not model.coordinates:  # The user's own equations have no x and v but their states.
        return full_right_hand_side(model, force, t)
    if model.hidden_states:
        warn_of_part("rhs", model.left_out, "model.full_rhs, on the state (x, v, *z)")
    return full_right_hand_side(replace(model.first, memory=()), force, t)


def full_right_hand_side(
    model: Model,
    force: Force = None,
    t: ArrayLike | None = None,
    *,
    base: Force = None,
    base_acceleration: Force = None,
    inputs: Mapping[str, Force] | None = None,
) -> Rates:
    """The same for the whole state: that of the equations, then of each element with memory.

    One mass's x and v are absolute. Several coordinates are measured from their rest and the base.
    """
    given = {FORCES[0]: force, **checked_inputs(model.dynamics, inputs or {})}
    functions = {name: each for name, each in given.items() if callable(each)}
    sampled = {name: 0.0 if name in functions else each for name, each in given.items()}
    has_base = not (base is None and base_acceleration is None)
    if t is None and (has_base or any(np.ndim(each) for each in sampled.values())):
        what = "A base" if has_base else "A sampled force"
        raise InputError(
            f"{what} needs its times. Give them as t{'' if has_base else ', or give a function'}."
        )
    require_mass(model)
    if model.conditions:
        warn("These rates are for the middle of each condition's range. Use model.at first.")
    times, own = as_times([0, 1] if t is None else t), sampled.pop(FORCES[0])
    tables = forces_of(
        model.dynamics, times, None if callable(force) else own, sampled, model.held_force
    )
    moving = base_movement(base, base_acceleration, times)
    tables |= zip(BASE_MOTION, moving or (), strict=False)
    equation = equation_of(model, "base" if moving else "force")
    states = equation.system.states
    ends = moving or any(map(np.ndim, (own, *sampled.values())))

    def rates(time: float, state: ArrayLike) -> Array:
        if np.shape(state)[:1] != (len(states),):
            wanted = ", ".join(["x", "v", *states[2:]] if model.is_one_mass else states)
            raise InputError(f"The state has {np.size(state)} values, but it is ({wanted}).")
        if ends:
            covered = TabulatedForce(tables[FORCES[0]], times[0], times[-1])
            covered.check_covers(time, time, "base" if moving else "force")
        values: dict[str, Any] = dict.fromkeys(equation.system.inputs, 0.0) | {TIME: time}
        values |= {name: each.limit(time, from_above=True) for name, each in tables.items()}
        for name, function in functions.items():
            names = FORCES if name == FORCES[0] else [name]
            values |= zip(names, np.atleast_1d(function(time)), strict=False)
        carried = np.zeros((2, *np.shape(state)))
        if moving and model.is_one_mass:
            y, vy, ay = (values[name] for name in BASE_MOTION)
            carried[0, 0], carried[0, 1], carried[1, 0], carried[1, 1] = y, vy, vy, ay
        values |= zip(states, state - carried[0], strict=True)
        return equation.at(values)[: len(states)] + carried[1]

    return rates
