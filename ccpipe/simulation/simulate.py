"""Run a model on the compiled integrator."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, as_number, as_times, rms
from ccpipe.errors import InputError
from ccpipe.model.equation import equation_of
from ccpipe.model.model import Model
from ccpipe.model.terms import Link
from ccpipe.simulation.inputs import Force, Loading, Movement, base_movement, force_pieces
from ccpipe.simulation.kernels.integrator import integrate
from ccpipe.simulation.tables import Packed, lay_out

Status = Literal["ok", "diverged", "step_limit"]


@dataclass(frozen=True, eq=False)
class Run:
    """A simulated trajectory. If the status is not "ok", it is NaN from where it ended."""

    t: Array
    x: Array
    v: Array
    """Absolute, if the base moves. With several coordinates, they have a column for each."""
    status: Status
    excursion: float
    """How far it left the training ranges, as a share of their width; 0 if it stayed inside."""
    a: Array
    force: Array
    """The one that was applied, or that an imposed motion needs."""
    z: Array
    """A column for the hidden state of each element with memory."""

    def rmse(self, x: Array) -> float:
        """The error against a true position; infinite for a run that did not finish."""
        return rms(self.x - x) if self.status == "ok" else np.inf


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

    `tolerance` bounds a step's error relative to the training ranges, so it has no unit.
    The run may take `max_steps`, and 2,000 more for each sample that it reaches.
    """
    t = as_times(t)
    tolerance = as_number("tolerance", tolerance, positive=True)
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
    count = len(model.coordinates)
    states = np.column_stack([_numbers("x0", x0, count), _numbers("v0", v0, count)])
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
    end = 2 * len(model.coordinates)
    relative = np.array([states[:end:2], states[1:end:2], rows[1:end:2]])
    x, v, a = ((each + base).T for each, base in zip(relative, given, strict=True))
    if end == 2:
        x, v, a = x[:, 0], v[:, 0], a[:, 0]
    across = {link: _across(link, relative[:2], given[:2]) for link in model.links}
    excursion = max(model.excursion(each[0], each[1], link) for link, each in across.items())
    return Run(t, x, v, status, excursion, a, applied.limit(t, from_above=True), z)


def require_mass(model: Model) -> None:
    if not model.mass:
        raise InputError(
            "This model was fitted under imposed motion and showed no mass, so a force cannot move "
            "it. Impose a motion (motion=, or --imposed), or identify it again with a mass."
        )


def _across(link: Link, relative: Array, base: Array) -> Array:
    """A link's x and v, from those of each coordinate relative to the base."""
    own = relative[:, link.coordinate]
    if isinstance(link.against, int):
        return own - relative[:, link.against]
    return own + base if link.against == "ground" else own


def _hidden_start(model: Model, z0: ArrayLike | None) -> Array:
    if not model.memory and np.any(0 if z0 is None else z0):
        raise InputError("z0 is given, but the model has no memory.")
    start = _numbers("z0", 0.0 if z0 is None else z0, len(model.memory))
    for name, each, z in zip(model.hidden_states, model.memory, start, strict=True):
        size = each.size(model.extents[each.link])
        if each.definition.bounded and abs(z) > (1 + 1e-6) * size:
            raise InputError(
                f"z0: the state {name} of {each.law} lies within ±{size:.6g}, not at {z:g}."
            )
    return start


def _numbers(name: str, given: ArrayLike, count: int) -> Array:
    """One number for all, or one for each."""
    values: Any = [given] * count if np.ndim(given) == 0 else given
    if len(values) != count:
        raise InputError(f"{name} has {len(values)} values, but the model has {count} such states.")
    return np.array([as_number(name, value) for value in values])
