"""A model's equations in the one form that is simulated: each rate is a sum of products of curves.

A mass's states are its position and velocity relative to the base. The first input is the force.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from ccpipe.arrays import Array
from ccpipe.model.curve import Curve, Range
from ccpipe.model.formula import Formula, names_in, parse
from ccpipe.model.memory import Memory, constant, separated
from ccpipe.model.model import Drive, Model
from ccpipe.model.terms import Link, Variable

Signal = tuple[tuple[str, float], ...]
"""A linear combination of states and inputs, with a state first if it holds any."""

INPUTS: dict[Drive, tuple[str, ...]] = {
    "force": ("F",),
    "base": ("F", "x base", "v base", "a base"),
    "imposed": ("F", "x 0", "v 0", "a 0"),
}


@dataclass(frozen=True)
class MemoryFactor:
    """One factor of a memory law, with its numbers. Equal ones share a table."""

    formula: Formula
    values: tuple[float, ...]
    knots: tuple[float, ...]

    def __call__(self, z: Array) -> Array:
        return self.formula.on_arrays(dict(zip(self.formula.parameters, self.values, strict=True)))(
            z
        )


class Factor(NamedTuple):
    signal: Signal
    curve: Curve | MemoryFactor | None = None
    """With none, the factor is the signal itself."""
    name: str = ""
    """Where it comes from: a curve's name, or a place in a memory law."""


class Product(NamedTuple):
    weight: float
    factors: tuple[Factor, ...]

    def times(self, gain: float) -> Product:
        return Product(gain * self.weight, self.factors)


class Equation(NamedTuple):
    states: tuple[str, ...]
    """Each mass's x and v, unless the motion is imposed; then the hidden ones."""
    hidden: int
    inputs: tuple[str, ...]
    rows: list[list[Product]]
    """Each state's rate. Under imposed motion, then the force needed, less the first input."""
    ranges: Mapping[str, Range]
    """Of each state and each input that is a motion."""
    velocities: Mapping[Signal, Signal]
    """That of each link's position."""


def equation_of(model: Model, drive: Drive) -> Equation:
    count = len(model.coordinates)
    forces: list[list[Product]] = [[] for _ in range(count)]
    forces[0].append(_plain("F"))
    ranges, rates, velocities = _motion_ranges(model), [], {}

    def act(link: Link, products: list[Product]) -> None:
        forces[link.coordinate] += [each.times(-1) for each in products]
        if isinstance(link.against, int):
            forces[link.against] += products

    for term in model.terms:
        x, v = _signal(term.link, "x", drive), _signal(term.link, "v", drive)
        curve = Factor(x if term.argument == "x" else v, model.curve(term), term.curve)
        act(term.link, [Product(1.0, (curve, Factor(v)) if term.times_velocity else (curve,))])
        velocities[x] = v
    for state, each in zip(model.hidden_states, model.memory, strict=True):
        size = each.size(extent := model.extents[each.link])
        ranges[state] = Range(-size, size)
        rate, force = _memory(each, state, _signal(each.link, "v", drive), extent.v, size)
        act(each.link, force)
        rates.append(rate)

    if drive == "imposed":
        lacking = [_plain("a 0").times(model.mass), *(each.times(-1) for each in forces[0])]
        return Equation(
            tuple(model.hidden_states), len(rates), INPUTS[drive], [*rates, lacking], ranges, {}
        )
    states, rows = [], []
    for n, (mass, _) in enumerate(model.coordinates):
        carried = [_plain("a base").times(-1)] if drive == "base" else []
        states += [f"x {n}", f"v {n}"]
        rows += [[_plain(f"v {n}")], [each.times(1 / mass) for each in forces[n]] + carried]
    return Equation(
        (*states, *model.hidden_states), len(rates), INPUTS[drive], rows + rates, ranges, velocities
    )


def _plain(variable: str) -> Product:
    return Product(1.0, (Factor(((variable, 1.0),)),))


def _signal(link: Link, variable: Variable, drive: Drive) -> Signal:
    own = (f"{variable} {link.coordinate}", 1.0)
    if isinstance(link.against, int):
        return own, (f"{variable} {link.against}", -1.0)
    return (
        (own, (f"{variable} base", 1.0)) if (link.against, drive) == ("ground", "base") else (own,)
    )


def _motion_ranges(model: Model) -> dict[str, Range]:
    ranges: dict[str, Range] = {}
    for n in range(len(model.coordinates)):
        extent = model.extents[Link(n)]
        speed = extent.maxima["v_max"]
        ranges |= {f"x {n}": extent.x, f"v {n}": Range(-speed, speed)}
    return ranges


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
        shape = MemoryFactor(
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
