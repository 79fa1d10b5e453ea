"""A model as the right-hand side that scipy's solve_ivp takes."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_times
from ccpipe.errors import InputError
from ccpipe.model.model import Model
from ccpipe.model.terms import BASE, GROUND
from ccpipe.notices import warn_without_memory
from ccpipe.simulation.inputs import Force, TabulatedForce, base_movement, sampled_force
from ccpipe.simulation.simulate import require_mass

Rates = Callable[[float, ArrayLike], Array]


def right_hand_side(model: Model, force: Force = None, t: ArrayLike | None = None) -> Rates:
    """The function (t, (x, v)) ↦ (v, a). `force` is a function of time, samples at `t`, or None."""
    if model.memory:
        warn_without_memory("rhs", "model.full_rhs, on the state (x, v, *z)")
    return full_right_hand_side(replace(model, memory=()), force, t)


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
    require_mass(model)
    times = as_times([0, 1] if t is None else t)
    drive = (
        force
        if force is None or callable(force)
        else sampled_force(times, force, hold=model.held_force)
    )
    moving = base_movement(base, base_acceleration, times)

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
