"""A model as the right-hand side that scipy's solve_ivp takes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_times
from ccpipe.errors import InputError
from ccpipe.model.conditioned import ConditionedModel
from ccpipe.model.coupled import CoupledModel
from ccpipe.model.dynamics import FORCES
from ccpipe.model.equation import equation_of
from ccpipe.model.model import Model
from ccpipe.model.terms import BASE, GROUND
from ccpipe.notices import warn, warn_of_part
from ccpipe.simulation.coupled import inputs_of
from ccpipe.simulation.inputs import Force, Movement, TabulatedForce, base_movement, sampled_force
from ccpipe.simulation.one_mass import require_mass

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
) -> Rates:
    """The same for the whole state: the absolute x and v, then each hidden one."""
    has_base = not (base is None and base_acceleration is None)
    if t is None and (has_base or not (force is None or callable(force))):
        what = "A base" if has_base else "A sampled force"
        raise InputError(
            f"{what} needs its times. Give them as t"
            + ", or give a function" * (not has_base)
            + "."
        )
    times = as_times([0, 1] if t is None else t)
    moving = base_movement(base, base_acceleration, times)
    if isinstance(model, CoupledModel):
        return _of_equations(model, force, times, moving)
    require_mass(model)
    if isinstance(model, ConditionedModel):
        warn("These rates are for the middle of each condition's range. Use model.at first.")
    drive = (
        force
        if force is None or callable(force)
        else sampled_force(times, force, hold=model.held_force)
    )

    def rates(time: float, state: ArrayLike) -> Array:
        x, v, *hidden = np.asarray(state, dtype=float)
        if len(hidden) != len(model.memory):
            wanted = ", ".join(["x", "v", *model.hidden_states])
            raise InputError(f"The state has {2 + len(hidden)} values, but it is ({wanted}).")
        if moving:
            TabulatedForce(moving.x, times[0], times[-1]).check_covers(time, time, "base")
        y, vy, _ = moving.at(np.asarray(time)) if moving else (0.0, 0.0, 0.0)
        across = {BASE: (x - y, v - vy), GROUND: (x, v)}
        net, changes = 0.0 if drive is None else drive(time), []
        for term in model.terms:
            own = across[term.link]
            net = net - model.curve(term)(term.argument_at(*own)) * term.factor_at(own[1])
        for each, z in zip(model.memory, hidden, strict=True):
            net = net - each.force(across[each.link][1], z)
            changes.append(each.rate(across[each.link][1], z))
        return np.array([v, net / model.mass, *changes])

    return rates


def _of_equations(model: CoupledModel, force: Force, t: Array, base: Movement | None) -> Rates:
    """On the states of `model.dynamics`, which a rig measures from its rest and its base."""
    equation = equation_of(model, model.drive)
    inputs = inputs_of(
        model.dynamics, t, None if callable(force) else force, base, model.held_force
    )

    def rates(time: float, state: ArrayLike) -> Array:
        if np.shape(state) != (len(equation.states),):
            wanted = ", ".join(equation.states)
            raise InputError(f"The state has {np.size(state)} values, but it is ({wanted}).")
        values = {name: each.limit(time, from_above=True) for name, each in inputs.items()}
        values |= zip(FORCES, np.atleast_1d(force(time)), strict=False) if callable(force) else ()
        return equation.at(values | dict(zip(equation.states, np.asarray(state), strict=True)))

    return rates
