"""Run a model of several coordinates, or of the user's own equations."""

from typing import Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_numbers, as_signals, columns_of, squeezed
from ccpipe.errors import InputError
from ccpipe.model.coupled import CoupledModel
from ccpipe.model.dynamics import BASE_ACCELERATION, FORCES, TIME, Dynamics
from ccpipe.model.equation import equation_of, signal_at
from ccpipe.model.piecewise import Piecewise
from ccpipe.simulation.inputs import Force, Movement, force_pieces
from ccpipe.simulation.kernels.integrator import integrate
from ccpipe.simulation.run import Run, Status
from ccpipe.simulation.tables import Packed, lay_out


def inputs_of(
    dynamics: Dynamics, t: Array, force: Force, base: Movement | None, hold: bool
) -> dict[str, Piecewise]:
    """Several forces are columns of samples, or a list of functions. Any left out are 0."""
    forces: list[Any] = [force]
    if isinstance(force, list | tuple) and any(map(callable, force)):
        forces = list(force)
    elif not (force is None or callable(force)):
        forces = list(columns_of(as_signals("force", force)).T)
    taken = max(n for n, name in enumerate(FORCES, start=1) if name in dynamics.inputs)
    if len(forces) > taken:
        raise InputError(f"{len(forces)} forces are given, but the model takes {taken}.")
    if base and BASE_ACCELERATION not in dynamics.inputs:
        raise InputError("The model was not fitted on a moving base, so no base can move it.")
    given = {name: force_pieces(each, t, hold) for name, each in zip(FORCES, forces, strict=False)}
    given[TIME] = Piecewise.polynomial([0.0, 1.0])
    given |= {BASE_ACCELERATION: base.a} if base else {}
    return {name: given.get(name, Piecewise.polynomial([0.0])) for name in dynamics.inputs}


def start_of(
    model: CoupledModel, x0: ArrayLike, v0: ArrayLike, z0: ArrayLike | None, base: Array | None
) -> Array:
    """From the sensors' readings, or from the coordinates themselves if there are more of those."""
    if z0 is not None and np.any(z0):
        raise InputError("z0 is given, but the model has no memory. Give x0 for each coordinate.")
    (sensors, count), start = model.shapes.shape, []
    zeros = np.array([each.zero for each in model.sensors])
    for order, (name, given) in enumerate({"x0": x0, "v0": v0}.items()):
        if np.size(given) == count != sensors and np.ndim(given):
            start.append(as_numbers(name, given, count))
            continue
        read = as_numbers(name, given, sensors) - (0 if order else zeros)
        read -= 0.0 if base is None else base[order]
        seen = np.linalg.lstsq(model.shapes[:, :sensors], read)[0]
        start.append(np.pad(seen, (0, count - seen.size)))
    orders = model.dynamics.orders.values()
    return np.array([start[k][n] for n, order in enumerate(orders) for k in range(order)])


def run_under(
    model: CoupledModel,
    t: Array,
    inputs: dict[str, Piecewise],
    base: Movement | None,
    start: Array,
    tolerance: float,
    max_steps: int = 1_000_000,
) -> Run:
    dynamics, cuts = model.dynamics, np.array([0, t.size])
    system = lay_out(equation_of(model, model.drive)).driven_by(Packed.of([*inputs.values()], t[0]))
    out, (code,), _ = integrate(system, t - t[0], cuts, start[None], tolerance, int(max_steps))

    def read(order: int) -> Array:
        lines = [
            out[dynamics.line(name, order)] if order <= own else np.zeros(t.size)
            for name, own in dynamics.orders.items()
        ]
        readings = np.transpose(lines) @ model.shapes.T
        lacking = np.array([own < order for own in dynamics.orders.values()])
        readings[:, model.shapes[:, lacking].any(axis=1)] = np.nan
        readings += [each.zero * (not order) for each in model.sensors]
        return squeezed(readings + (base.at(t)[order][:, None] if base else 0.0))

    values = dict(zip(dynamics.states, out, strict=False))
    values |= {name: each.limit(t, from_above=True) for name, each in inputs.items()}
    excursions = [
        model.training_range(term).excursion(signal_at(signal, values))
        for term in model.terms
        for signal in dynamics.curves[term.curve]
    ]
    forces = squeezed(np.transpose([values[name] for name in inputs if name in FORCES]))
    status, states = get_args(Status)[code], out[: len(dynamics.states)].T
    excursion = max(excursions, default=0.0)
    return Run(t, read(0), read(1), status, excursion, read(2), forces, states[:, :0], states)
