"""A model as a block in another tool: what goes in, what comes out, and where it can stick."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.dynamics import BASE_ACCELERATION, BASE_MOTION, TIME
from ccpipe.model.equation import Equation, equation_of
from ccpipe.model.model import Model
from ccpipe.model.system import IMPOSED
from ccpipe.records.units import seconds_in, time_unit
from ccpipe.simulation.program import Signal, Table, program_of

_HAIR = 1e-9
"""Of a curve's range: how far from 0 its two sides are compared."""


class Port(NamedTuple):
    name: str
    unit: str = ""
    start: float = 0.0
    size: float = 1.0
    """For a state, about how far it moves."""
    scale: float = 1.0
    """What it shows over what the model holds: a rate is shown per second."""
    description: str = ""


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
    seconds: float
    """In the model's unit of time; 1 if that is not known."""
    conditions: int = 0
    """How many of the inputs, at their end, are conditions."""
    has_base: bool = False
    time_input: int | None = None
    """Where equations take the time among their inputs."""

    @cached_property
    def variables(self) -> list[Port]:
        """The inputs, the states' starts, the states and the readings, each with its own name.

        A user may call a state `sensor1` or `u_start`. The fixed names then come first, the user's
        next and the starts last, and one that is taken gets an underscore.
        """
        taken: set[str] = set()

        def named(port: Port) -> Port:
            name = _printable(port.name)
            while name in taken:
                name += "_"
            taken.add(name)
            return port._replace(name=name)

        given = len(self.inputs) - self.conditions
        readings, inputs, states, conditions = (
            list(map(named, ports))
            for ports in (self.readings, self.inputs[:given], self.states, self.inputs[given:])
        )
        starts = [
            named(port._replace(name=f"{port.name}_start", description=f"{port.name} at the start"))
            for port in states
        ]
        return [*inputs, *conditions, *starts, *states, *readings]

    @property
    def normals(self) -> list[list[float]]:
        """The change of state that moves one surface's speed by 1, and no other's."""
        return np.linalg.pinv(self.surfaces).T.tolist() if self.surfaces else []


def ports_of(model: Model) -> Ports:
    equation, known = equation_of(model), seconds_in(time_unit(model.units))
    conditions = [
        Port(n, _printable(unit), float(np.mean(span))) for n, span, unit in model.conditions
    ]
    if not model.is_one_mass:
        return _of_equations(model, equation, conditions, known or 1.0)
    seconds, force = known or 1.0, Port("force", _printable(model.units.get("force", "")))
    length = _printable(model.units.get("x", ""))
    time = "s" if known else _printable(model.units.get("t", ""))

    def motion(name: str, order: int, size: float = 1.0) -> Port:
        rate = f"{length}/{time}{'2' * (order == 2)}" if length and time else ""
        return Port(name, rate if order else length, size=size, scale=seconds**-order)

    hidden = [Port(name, size=equation.ranges[name].width) for name in model.hidden_states]
    times = equation.time_scale, seconds
    if model.drive == "imposed":
        inputs = [motion("x", 0), motion("v", 1), motion("a", 2), *conditions]
        return Ports("imposed", inputs, hidden, [force], [], *times, len(conditions))

    travel, speed = (equation.ranges[name].width for name in ("x", "x'"))
    states = [motion("x", 0, travel), motion("v", 1, speed), *hidden]
    inputs, shares = [force], {"x'": np.eye(len(states))[1]}
    if has_base := model.drive == "base":
        states += [motion("base_x", 0, travel), motion("base_v", 1, speed)]
        inputs.append(motion("base_acceleration", 2))
        unit = np.eye(len(states))
        shares = {"x'": unit[1] - unit[-1], BASE_MOTION[1]: unit[-1]}
    surfaces, readings = _surfaces(equation, shares, states), [motion("a", 2)]
    return Ports(
        "mass", inputs + conditions, states, readings, surfaces, *times, len(conditions), has_base
    )


def _of_equations(
    model: Model, equation: Equation, conditions: list[Port], seconds: float
) -> Ports:
    def port(name: str, size: float = 1.0) -> Port:
        orders = {BASE_ACCELERATION: 2} | {each: n for n, each in enumerate(IMPOSED)}
        spelled = name.replace("'", "_dot").replace(" ", "_")
        scale = seconds ** -orders.get(name, name.count("'"))
        start = scale * model.dynamics.starts.get(name, 0.0)
        return Port(spelled, "", start, size, scale, name * (name != spelled))

    system, length = equation.system, _printable(model.units.get("x", ""))
    shares = dict(zip(system.states, np.eye(len(system.states)), strict=True))
    states = [port(name, equation.ranges[name].width or 1.0) for name in shares]
    force = [Port("force", _printable(model.units.get("force", "")))] * (model.drive == "imposed")
    return Ports(
        "equations",
        [port(name) for name in system.inputs if name != TIME] + conditions,
        states,
        [Port(f"sensor{n}", length) for n in range(1, len(model.sensors) + 1)] + force,
        _surfaces(equation, shares, states),
        equation.time_scale,
        seconds,
        len(conditions),
        time_input=system.inputs.index(TIME) if TIME in system.inputs else None,
    )


def _printable(text: str) -> str:
    """XML has no place for a control character."""
    return "".join(each if each.isprintable() else " " for each in text)


def _surfaces(
    equation: Equation, shares: dict[str, Array], states: list[Port]
) -> list[list[float]]:
    """Those of the curves and the switches that jump where a sum of states is zero."""
    found: dict[Signal, list[float]] = {}
    hidden = equation.system.memory_states
    for table in program_of(equation.system).slots.values():
        if isinstance(table, Table) and all(
            n in shares and n not in hidden for n, _ in table.signal
        ):
            signal, function = table
            row = sum((gain * shares[name] for name, gain in signal), np.zeros(len(states)))
            if isinstance(function, str):
                reach = np.abs(row) @ [each.size for each in states]
                points = reach * np.array([-0.5, -_HAIR, _HAIR, 0.5])
                low, below, above, high = equation.curves[function](points)
                jumps = abs(above - below) > 1e-5 * max(abs(low), abs(high))
            else:
                jumps = function.level == 0 and function.below[0] != function.above[0]
            found |= {signal: row.tolist()} if jumps else {}
    return list(found.values())
