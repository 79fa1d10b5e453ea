"""A model as a block in another tool: what goes in, what comes out, and where it can stick."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.conditioned import ConditionedModel
from ccpipe.model.coupled import CoupledModel
from ccpipe.model.curve import Curve
from ccpipe.model.dynamics import TIME
from ccpipe.model.equation import Equation, equation_of, signal_at
from ccpipe.model.model import Model

_HAIR = 1e-9
"""Of a curve's range: how far from 0 its two sides are compared."""


class Port(NamedTuple):
    name: str
    unit: str = ""
    start: float = 0.0
    size: float = 1.0
    """For a state, about how far it moves."""


@dataclass(frozen=True)
class Ports:
    kind: Literal["mass", "imposed", "equations"]
    inputs: list[Port]
    states: list[Port]
    readings: list[Port]
    """The outputs beside the states."""
    surfaces: list[list[float]]
    """Each row, times the state, is a speed at whose zero some friction jumps."""
    time_scale: float
    conditions: int = 0
    """How many of the inputs, at their end, are conditions."""
    has_base: bool = False
    time_input: int | None = None
    """Where equations take the time among their inputs."""

    @property
    def normals(self) -> list[list[float]]:
        """The change of state that moves one surface's speed by 1, and no other's."""
        return np.linalg.pinv(self.surfaces).T.tolist() if self.surfaces else []


def ports_of(model: Model) -> Ports:
    equation = equation_of(model, model.drive)
    if isinstance(model, CoupledModel):
        return _of_equations(model, equation)
    force, x, t = (model.units.get(channel, "") for channel in ("force", "x", "t"))
    v, a = (f"{x}/{t}{power}" if x and t else "" for power in ("", "2"))
    given = model.conditions if isinstance(model, ConditionedModel) else ()
    taken = {"x", "v", "a", "force", *model.hidden_states}
    conditions = [
        Port(name + "_" * (name in taken), unit, float(np.mean(span))) for name, span, unit in given
    ]
    hidden = [Port(name, size=equation.ranges[name].width) for name in model.hidden_states]
    if model.drive == "imposed":
        inputs = [Port("x", x), Port("v", v), Port("a", a), *conditions]
        readings = [Port("force", force)]
        return Ports("imposed", inputs, hidden, readings, [], equation.time_scale, len(given))

    travel, speed = (equation.ranges[name].width for name in ("x 0", "v 0"))
    states = [Port("x", x, size=travel), Port("v", v, size=speed), *hidden]
    inputs, shares = [Port("force", force)], {"v 0": np.eye(len(states))[1]}
    if has_base := model.drive == "base":
        states += [Port("base_x", x, size=travel), Port("base_v", v, size=speed)]
        inputs.append(Port("base_acceleration", a))
        unit = np.eye(len(states))
        shares = {"v 0": unit[1] - unit[-1], "v base": unit[-1]}
    surfaces, scale = _surfaces(equation, shares, states), equation.time_scale
    inputs += conditions
    return Ports("mass", inputs, states, [Port("a", a)], surfaces, scale, len(given), has_base)


def _of_equations(model: CoupledModel, equation: Equation) -> Ports:
    names = list(equation.inputs)
    shares = dict(zip(equation.states, np.eye(len(equation.states)), strict=True))
    states = [Port(_spelled(name), size=equation.ranges[name].width or 1.0) for name in shares]
    return Ports(
        "equations",
        [Port(_spelled(name)) for name in names if name != TIME],
        states,
        [Port(f"sensor{n}", model.units.get("x", "")) for n in range(1, len(model.sensors) + 1)],
        _surfaces(equation, shares, states),
        equation.time_scale,
        time_input=names.index(TIME) if TIME in names else None,
    )


def _spelled(name: str) -> str:
    return name.replace("'", "_dot")


def _surfaces(
    equation: Equation, shares: dict[str, Array], states: list[Port]
) -> list[list[float]]:
    found = {}
    for signal, curve, _ in (f for sums in equation.rows for each in sums for f in each.factors):
        if curve and all(name in shares for name, _ in signal):
            row = signal_at(signal, shares)
            reach = np.abs(row) @ [each.size for each in states]
            low, below, above, high = curve(reach * np.array([-0.5, -_HAIR, _HAIR, 0.5]))
            has_memory = not isinstance(curve, Curve) and equation.hidden
            if abs(above - below) > 1e-5 * max(abs(low), abs(high)) and not has_memory:
                found[signal] = row
    return [each.tolist() for each in found.values()]
