"""A system with a value for each of its numbers and curves."""

import ast
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.curve import Curve, Extent, Range
from ccpipe.model.dynamics import BASE_MOTION, Dynamics
from ccpipe.model.elements import MEMORY_LAWS
from ccpipe.model.expression import Tree, evaluate, substituted
from ccpipe.model.formula import parse
from ccpipe.model.memory import Memory, state_names
from ccpipe.model.model import Model
from ccpipe.model.system import (
    IMPOSED,
    Attachment,
    Drive,
    System,
    share_name,
    system_of,
    zero_name,
)
from ccpipe.model.terms import Link

UNIT = Range(-1.0, 1.0)
"""The range of an input that no record has shown."""


class Equation(NamedTuple):
    system: System
    numbers: Mapping[str, Any]
    curves: Mapping[str, Curve]
    ranges: Mapping[str, Range]
    """Of each state and each input."""
    time_scale: float
    """About the time of a radian of the motion."""

    def value(self, tree: Tree, motion: Mapping[str, Any]) -> Array:
        """Of any expression, from the states and the inputs."""
        quantities = self.system.quantities({**self.numbers, **motion}, self.curves)
        with np.errstate(all="ignore"):
            return evaluate(tree, quantities, self.curves)

    def at(self, motion: Mapping[str, Any]) -> Array:
        """The rows: each state's rate, then each output."""
        quantities = self.system.quantities({**self.numbers, **motion}, self.curves)
        zero = np.zeros(np.broadcast_shapes(*map(np.shape, motion.values())))
        return np.array([quantities[name] + zero for name in self.system.rows])

    def arguments(self, curve: str, motion: Mapping[str, Any]) -> Array:
        """All that a curve takes in the course of a motion."""
        trees = self.system.dynamics.curves[curve]
        return np.concatenate([np.ravel(self.value(tree, motion)) for tree in trees])


def equation_of(model: Model, drive: Drive | None = None) -> Equation:
    """By default, under the drive that the model was fitted with."""
    first = model.sensors[0]
    numbers = {share_name(n): share for n, share in enumerate(first.shape)}
    numbers |= {**model.parameters, zero_name(0): first.zero}
    rig = model.dynamics, drive or model.drive, model.memory, numbers, model.curves
    return bound(*rig, model.ranges, model.extents, model.time_scale)


def bound(
    dynamics: Dynamics,
    drive: Drive,
    memory: Sequence[Memory],
    numbers: Mapping[str, Any],
    curves: Mapping[str, Curve],
    ranges: Mapping[str, Range],
    extents: Mapping[Link, Extent],
    time_scale: float,
    probed: tuple[Link, ...] = (),
) -> Equation:
    """`probed` are the links on which the effect of a further force is wanted."""
    system = _with_memory(dynamics, drive, tuple((m.law, m.link) for m in memory), probed)
    # An imposed motion, or that of a base, is taken to be of the first coordinate's size.
    first = [ranges[state] for state in dynamics.states[:2]]
    numbers = dict(numbers)
    ranges = dict(zip(IMPOSED, first, strict=False)) | dict(ranges)
    ranges = dict(zip(BASE_MOTION, first, strict=False)) | ranges
    for state, each in zip(system.memory_states, memory, strict=True):
        size = each.size(extents[each.link])
        ranges[state] = Range(-size, size)
        numbers |= {f"{name} of {state}": value for name, value in each.parameters.items()}
    return Equation(system, numbers, curves, ranges, time_scale)


def scattered(equation: Equation, points: int) -> dict[str, Array]:
    """The states and the inputs, each filling its range independently of the others."""
    names = (*equation.system.states, *equation.system.inputs)
    spans = (equation.ranges.get(name, UNIT) for name in names)
    shares = _shares(len(names), points)
    return {n: s.low + s.width * own for n, s, own in zip(names, spans, shares, strict=True)}


@cache
def _shares(count: int, points: int) -> Array:
    rng = np.random.default_rng(0)
    return np.array([rng.permutation(np.linspace(0, 1, points)) for _ in range(count)])


def probe_name(link: Link) -> str:
    return f"probe {link.coordinate} {link.against}"


def probed_system(dynamics: Dynamics, drive: Drive, links: tuple[Link, ...]) -> System:
    """With no memory, but a further force on each of these links."""
    return _with_memory(dynamics, drive, (), links)


@lru_cache(maxsize=512)
def _with_memory(
    dynamics: Dynamics, drive: Drive, memory: tuple[tuple[str, Link], ...], probed: tuple[Link, ...]
) -> System:
    attachments = []
    for state, (name, link) in zip(state_names(dynamics, len(memory)), memory, strict=True):
        law = MEMORY_LAWS[name]
        trees = {each: ast.Name(f"{each} of {state}") for each in law.parameters}
        force, rate = (substituted(parse(text), trees) for text in (law.force, law.rate))
        attachments.append(Attachment(link, force, state, rate))
    attachments += [Attachment(link, ast.Name(probe_name(link))) for link in probed]
    return system_of(dynamics, drive, attachments)
