"""A model's equations in the one form that is simulated: each rate is a sum of products of curves.

A mass's states are its position and velocity relative to the base. The first input is the force.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.coupled import CoupledModel
from ccpipe.model.curve import Curve, Range
from ccpipe.model.dynamics import Dynamics
from ccpipe.model.expansion import Operand, Signal
from ccpipe.model.formula import Formula, names_in, parse
from ccpipe.model.memory import Memory, constant, separated
from ccpipe.model.model import Drive, Model
from ccpipe.model.terms import BASE, GROUND, Link, Variable

INPUTS: dict[Drive, tuple[str, ...]] = {
    "force": ("F",),
    "base": ("F", "x base", "v base", "a base"),
    "imposed": ("F", "x 0", "v 0", "a 0"),
}


@dataclass(frozen=True)
class KnownFactor:
    """A formula with its numbers, as in a memory law. Equal ones share a table."""

    formula: Formula
    values: tuple[float, ...]
    knots: tuple[float, ...]

    def __call__(self, z: Array) -> Array:
        return self.formula.on_arrays(dict(zip(self.formula.parameters, self.values, strict=True)))(
            z
        )


class Factor(NamedTuple):
    signal: Signal
    curve: Curve | KnownFactor | None = None
    """With none, the factor is the signal itself."""
    name: str = ""
    """Where it comes from: a curve's name, or a place in a memory law."""

    def at(self, values: Mapping[str, Array]) -> Array:
        z = signal_at(self.signal, values)
        return self.curve(z) if self.curve else z


class Product(NamedTuple):
    weight: float
    factors: tuple[Factor, ...]

    def times(self, gain: float) -> Product:
        return Product(gain * self.weight, self.factors)

    def at(self, values: Mapping[str, Array]) -> Array:
        return math.prod((each.at(values) for each in self.factors), start=np.array(self.weight))


class Equation(NamedTuple):
    states: tuple[str, ...]
    """The mass's x and v, unless the motion is imposed; then the hidden ones."""
    hidden: int
    inputs: tuple[str, ...]
    rows: list[list[Product]]
    """Each state's rate. Under imposed motion, then the force needed, less the first input."""
    ranges: Mapping[str, Range]
    """Of each state and each input that is a motion."""
    velocities: Mapping[Signal, Signal]
    """That of each link's position."""
    time_scale: float
    """About the time of a radian of the motion."""

    def at(self, values: Mapping[str, Array]) -> Array:
        """The rows, from the states and the inputs. It is slow, and knows nothing of sticking."""
        zero = np.zeros(np.broadcast_shapes(*map(np.shape, values.values())))
        return np.array([sum((each.at(values) for each in row), zero) for row in self.rows])


def signal_at(signal: Signal, values: Mapping[str, Array]) -> Array:
    return sum((gain * values[name] for name, gain in signal), np.array(0.0))


def equation_of(model: Model, drive: Drive) -> Equation:
    if isinstance(model, CoupledModel):
        return bound(model.dynamics, model.parameters, model.curves, model.ranges, model.time_scale)
    forces, rates, velocities = [_plain("F")], [], {}
    own, speed = model.extents[BASE], model.extents[BASE].maxima["v_max"]
    ranges, time_scale = {"x 0": own.x, "v 0": Range(-speed, speed)}, own.x.width / (2 * speed)

    for term in model.terms:
        x, v = _signal(term.link, "x", drive), _signal(term.link, "v", drive)
        curve = Factor(x if term.argument == "x" else v, model.curve(term), term.curve)
        forces.append(Product(-1.0, (curve, Factor(v)) if term.times_velocity else (curve,)))
        velocities[x] = v
    for state, each in zip(model.hidden_states, model.memory, strict=True):
        size = each.size(extent := model.extents[each.link])
        ranges[state] = Range(-size, size)
        rate, force = _memory(each, state, _signal(each.link, "v", drive), extent.v, size)
        forces += [product.times(-1) for product in force]
        rates.append(rate)

    states, hidden = tuple(model.hidden_states), len(rates)
    if drive == "imposed":
        lacking = [_plain("a 0").times(model.mass), *(each.times(-1) for each in forces)]
        return Equation(states, hidden, INPUTS[drive], [*rates, lacking], ranges, {}, time_scale)
    carried = [_plain("a base").times(-1)] if drive == "base" else []
    rows = [[_plain("v 0")], [each.times(1 / model.mass) for each in forces] + carried, *rates]
    states = ("x 0", "v 0", *states)
    return Equation(states, hidden, INPUTS[drive], rows, ranges, velocities, time_scale)


def bound(
    dynamics: Dynamics,
    numbers: Mapping[str, float],
    curves: Mapping[str, Curve],
    ranges: Mapping[str, Range],
    time_scale: float,
) -> Equation:
    """Equations with a value for each number and each curve."""

    def of(formula: Formula) -> tuple[float, ...]:
        return tuple(numbers[name] for name in formula.parameters)

    def factor(operand: Operand) -> Factor:
        signal, curve, formula = operand
        if not formula:
            return Factor(signal, curves[curve] if curve else None, curve)
        ends = np.sum([sorted(gain * np.array(ranges[name])) for name, gain in signal], axis=0)
        knots = (*ends.tolist(), *[0.0] * bool(ends[0] < 0 < ends[1]))
        return Factor(signal, KnownFactor(formula, of(formula), knots), f"{signal}: {formula.text}")

    rows = []
    for summands, divisor in dynamics.rates.values():
        below = _constant(divisor, of(divisor)) or math.nan
        rows.append(
            [
                Product(_constant(weight, of(weight)) / below, tuple(map(factor, operands)))
                for weight, operands, _ in summands
            ]
        )
    return Equation(dynamics.states, 0, dynamics.inputs, rows, ranges, {}, time_scale)


@lru_cache(maxsize=4096)
def _constant(formula: Formula, values: tuple[float, ...]) -> float:
    return constant(formula.text, dict(zip(formula.parameters, values, strict=True)))


def _plain(variable: str) -> Product:
    return Product(1.0, (Factor(((variable, 1.0),)),))


def _signal(link: Link, variable: Variable, drive: Drive) -> Signal:
    own = (f"{variable} 0", 1.0)
    return (own, (f"{variable} base", 1.0)) if (link, drive) == (GROUND, "base") else (own,)


def _memory(
    element: Memory, state: str, velocity: Signal, speeds: Range, size: float
) -> tuple[list[Product], list[Product]]:
    """The products in an element's rate, and those in its force."""
    law, values = element.definition, element.parameters
    signals = {"v": velocity, "z": ((state, 1.0),)}
    # A power of two does not change with each small step of a fit, so its tables can be reused.
    ends = {"v": max(map(abs, speeds)), "z": 2.0 ** math.ceil(math.log2(size))}

    def factor(variable: str, text: str) -> Factor:
        if text == f"({variable})":
            return Factor(signals[variable])
        used = tuple(name for name in values if name in _names(text))
        kinks = [constant(kink, values) for kink in law.kinks.get(variable, ()) if used]
        knots = tuple(side * knot for knot in (0.0, ends[variable], *kinks) for side in (-1, 1))
        shape = KnownFactor(
            Formula(text, variable, used), tuple(values[name] for name in used), knots
        )
        return Factor(signals[variable], shape, f"{state}: {text}")

    def products(text: str, rate: list[Product]) -> list[Product]:
        found = []
        for parts in separated(text):
            weight = constant(parts[""], values)
            own = tuple(factor(name, parts[name]) for name in signals if name in parts)
            rest = rate if "dz" in parts else [Product(1.0, ())]
            found += [Product(weight * each.weight, own + each.factors) for each in rest]
        return found

    rate = products(law.rate, [])
    return rate, products(law.force, rate)


@cache
def _names(text: str) -> set[str]:
    return names_in(parse(text))
