"""Run a rig of one mass from a known start."""

from typing import get_args

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.equation import equation_of
from ccpipe.model.model import Model
from ccpipe.model.terms import BASE, GROUND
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
