"""The likely size of each unknown in the user's equations, by dominant balance.

The terms of each sum are taken to be about equally large, and the argument of a function such as
sin or exp about 1.
"""

import ast
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ccpipe.arrays import Array, rms
from ccpipe.model.curve import Range
from ccpipe.model.dynamics import Dynamics
from ccpipe.model.expression import (
    ONE,
    SWITCHES,
    Tree,
    called,
    curves_in,
    evaluate,
    is_root,
    operands,
    subtrees,
    with_real_roots,
)
from ccpipe.model.formula import FUNCTIONS, summands

POINTS = 200
WEAK = 1e-2
"""The pull toward 1 of a size that the terms leave open."""
POSITIVE = Range(0.2, 1.8)
"""The range of a hidden variable that cannot be negative, over its size."""


class Observed(NamedTuple):
    """What the records show before any fit."""

    ranges: Mapping[str, Range]
    """Of the variables that are measured."""
    inputs: Mapping[str, Array]
    """Samples of each."""
    outputs: Mapping[int, float]
    """The RMS of each sensor that reads an expression."""
    frequency: float
    faster: str = ""
    """A variable that is taken to move e times as fast as that."""

    def scattered(self, dynamics: Dynamics, ranges: Mapping[str, Range]) -> dict[str, Array]:
        """Each variable, rate and input, filling its range independently of the others."""
        rng = np.random.default_rng(0)
        spans = self.with_rates(dynamics, ranges)
        values = {name: rng.uniform(*spans[name], POINTS) for name in sorted(spans)}
        return values | {name: rng.choice(each, POINTS) for name, each in self.inputs.items()}

    def with_rates(self, dynamics: Dynamics, ranges: Mapping[str, Range]) -> dict[str, Range]:
        found: dict[str, Range] = {}
        for name in dynamics.orders:
            frequency = self.frequency * (np.e if name == self.faster else 1.0)
            reaches = {name + "'" * n: ranges[name].width / 2 * frequency**n for n in (1, 2)}
            found |= {rate: Range(-reach, reach) for rate, reach in reaches.items()}
        return found | dict(ranges)


def balanced(dynamics: Dynamics, observed: Observed) -> tuple[dict[str, float], dict[str, Range]]:
    """A guess of each number that is not known, and a range for each variable."""
    given = {**dynamics.guesses, **dynamics.known}
    names = [name for name in dynamics.numbers if name not in given]
    hidden = [name for name in dynamics.orders if name not in observed.ranges]
    groups, positive = list(_equally_large(dynamics, observed)), _never_negative(dynamics)

    def unpacked(logarithms: Array) -> tuple[dict[str, float], dict[str, Range]]:
        sizes, ranges = np.exp(logarithms).tolist(), dict(observed.ranges)
        for name, size in zip(hidden, sizes[len(names) :], strict=True):
            low, high = POSITIVE if name in positive else (-1.0, 1.0)
            ranges[name] = Range(low * size, high * size)
        return dict(zip(names, sizes, strict=False)), ranges

    def imbalance(logarithms: Array) -> Array:
        numbers, ranges = unpacked(logarithms)
        values = observed.scattered(dynamics, ranges)
        values |= {name: np.asarray(each) for name, each in (given | numbers).items()}
        found = [WEAK * logarithms]
        for group in groups:
            sizes = np.log([rms(evaluate(tree, values, {})) for tree in group])
            known = np.isfinite(sizes)
            found.append(np.where(known, sizes - sizes[known].sum() / max(known.sum(), 1), 0.0))
        return np.concatenate(found)

    sizes = np.zeros(len(names) + len(hidden))
    with np.errstate(all="ignore"):
        sizes = least_squares(imbalance, sizes, bounds=(-80, 80)).x if sizes.size else sizes
    numbers, ranges = unpacked(sizes)
    numbers = {name: _inside(value, dynamics.bounds.get(name)) for name, value in numbers.items()}
    unknown = (name for name in dynamics.numbers if name not in dynamics.known)
    return {name: (given | numbers)[name] for name in unknown}, ranges


def pace_exponents(dynamics: Dynamics, observed: Observed) -> dict[str, Array]:
    """The power of each variable's own frequency that each number is in proportion to."""
    plain = balanced(dynamics, observed)[0]
    others = [balanced(dynamics, observed._replace(faster=name))[0] for name in dynamics.orders]
    return {
        name: np.log([abs(each[name] / value) if value else 1.0 for each in others])
        for name, value in plain.items()
    }


def _inside(size: float, bounds: tuple[float, float] | None) -> float:
    low, high = bounds or (-np.inf, np.inf)
    if low < (guess := size if high > 0 else -size) < high:
        return guess
    if np.isfinite(high - low):
        return (low + high) / 2
    return low + abs(low) / 2 if np.isfinite(low) else high - abs(high) / 2


def _equally_large(dynamics: Dynamics, observed: Observed) -> Iterator[list[Tree]]:
    """Groups of terms. One with an unknown curve has no size yet, and is left out."""
    trees = [ast.BinOp(left, ast.Sub(), right) for left, right in dynamics.sides]
    trees += [
        ast.BinOp(dynamics.readings[sensor], ast.Sub(), ast.Constant(size))
        for sensor, size in observed.outputs.items()
    ]
    groups = [[ast.Name(name), ast.Constant(value)] for name, value in dynamics.starts.items()]
    for tree in (with_real_roots(dynamics.expanded(each), dynamics.known) for each in trees):
        groups += _groups_in(tree)
    for group in groups:
        if len(known := [tree for tree in group if not any(curves_in(tree))]) > 1:
            yield known


def _groups_in(tree: Tree) -> Iterator[list[Tree]]:
    parts = operands(tree)
    if len(terms := _terms_of(tree)) > 1:
        yield (parts := terms)
    elif isinstance(tree, ast.IfExp):
        yield parts[:-2]
    elif called(tree) in ("min", "max"):
        yield parts
    elif called(tree) in FUNCTIONS and called(tree) not in (*SWITCHES, "sqrt"):
        yield [parts[0], ONE]
    for part in parts:
        yield from _groups_in(part)


def _terms_of(tree: Tree) -> list[Tree]:
    own = [term for _, term in summands(tree)]
    return own if len(own) == 1 else [each for term in own for each in _terms_of(term)]


def _never_negative(dynamics: Dynamics) -> set[str]:
    """The variables that stand under a root or a logarithm, with nothing to take their sign off."""

    def signed(tree: Tree) -> set[str]:
        if isinstance(tree, ast.Name):
            return {tree.id}
        loses_sign = called(tree) == "abs" or isinstance(getattr(tree, "op", None), ast.Pow)
        return set() if loses_sign else set().union(*map(signed, operands(tree)))

    nodes = (node for term in dynamics.terms for node in subtrees(dynamics.expanded(term)))
    arguments = (
        operands(node)[0]
        for node in nodes
        if is_root(node, dynamics.known) or called(node) == "log"
    )
    return set().union(*map(signed, arguments))
