"""Run a model from a known start, and read its sensors."""

from collections.abc import Mapping
from typing import get_args

import numpy as np

from ccpipe.arrays import Array, squeezed
from ccpipe.errors import InputError
from ccpipe.model.dynamics import FORCES
from ccpipe.model.equation import equation_of
from ccpipe.model.model import Model
from ccpipe.model.system import output_name
from ccpipe.simulation.inputs import Loading
from ccpipe.simulation.kernels.integrator import integrate
from ccpipe.simulation.run import Run, Status
from ccpipe.simulation.tables import Packed, lay_out


def run_under(
    model: Model,
    t: Array,
    loading: Loading,
    start: Array,
    tolerance: float,
    max_steps: int = 1_000_000,
) -> Run:
    """`start` holds the states of the model's system under that loading."""
    if loading.drive != "imposed":
        require_mass(model)
    system = (equation := equation_of(model, loading.drive)).system
    driven = lay_out(equation).driven_by(Packed.of(loading.functions(system), t[0]))
    cuts = np.array([0, t.size])
    out, (code,), _ = integrate(driven, t - t[0], cuts, start[None], tolerance, int(max_steps))

    values = {name: out[line] for name, line in system.lines.items()} | loading.at(system, t)
    x, v, a = (
        read_sensors(model, values, order) + base for order, base in enumerate(loading.base_at(t))
    )
    excursions = [
        model.training_range(term).excursion(equation.arguments(term.curve, values))
        for term in model.terms
    ]
    states = np.transpose(
        [values[name] for name in (*model.dynamics.states, *system.memory_states)]
    )
    return Run(
        t,
        x=squeezed(x.T),
        v=squeezed(v.T),
        status=get_args(Status)[code],
        excursion=max(excursions, default=0.0),
        a=squeezed(a.T),
        force=squeezed(np.transpose([values[name] for name in FORCES if name in values])),
        z=states[:, len(model.dynamics.states) :],
        states=states,
    )


def read_sensors(model: Model, values: Mapping[str, Array], order: int) -> Array:
    """A row for each sensor: its position, or a rate of that. NaN where a run has no such rate."""
    blank, rows = np.full_like(values[model.dynamics.states[0]], np.nan), []
    for n, sensor in enumerate(model.sensors):
        gains = dict(zip(model.dynamics.orders, sensor.shape, strict=True))
        gains = {output_name(n): 1.0} if n in model.dynamics.readings else gains
        parts = (g * values.get(name + "'" * order, blank) for name, g in gains.items() if g)
        rows.append(sum(parts, np.full_like(blank, 0.0 if order else sensor.zero)))
    return np.array(rows)


def require_mass(model: Model) -> None:
    if model.coordinates and not model.mass:
        raise InputError(
            "This model was fitted under imposed motion and showed no mass, so a force cannot move "
            "it. Impose a motion (motion=, or --imposed), or identify it again with a mass."
        )
