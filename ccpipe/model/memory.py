"""An element with a hidden state, and its formulas as products of curves of one variable."""

from __future__ import annotations

import ast
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array
from ccpipe.errors import DomainError
from ccpipe.model.curve import Extent
from ccpipe.model.element import MemoryLaw
from ccpipe.model.elements import MEMORY_LAWS
from ccpipe.model.formula import Formula, names_in, parse, summands
from ccpipe.model.terms import BASE, Link
from ccpipe.settings import unknown

VARIABLES = ("v", "z", "dz")


@dataclass(frozen=True, eq=False)
class Memory:
    law: str
    parameters: Mapping[str, float]
    errors: Mapping[str, float] = field(default_factory=dict)
    link: Link = BASE
    established: bool = False

    def __post_init__(self) -> None:
        if self.law not in MEMORY_LAWS:
            raise ValueError(unknown("memory law", self.law, list(MEMORY_LAWS)))
        if set(self.parameters) != set(wanted := self.definition.parameters):
            raise ValueError(f"{self.law} has the parameters {', '.join(wanted)}")
        if not all(map(math.isfinite, self.parameters.values())):
            raise DomainError(f"the parameters of {self.law} must be finite")

    @property
    def definition(self) -> MemoryLaw:
        return MEMORY_LAWS[self.law]

    def formula(self, text: str) -> Formula:
        """The law's rate or force, in which z and dz count as parameters."""
        return Formula(text, "v", (*self.definition.parameters, *VARIABLES[1:]))

    def rate(self, v: ArrayLike, z: ArrayLike) -> Array:
        return self._evaluate(self.definition.rate, v, z=np.asarray(z, dtype=float))

    def force(self, v: ArrayLike, z: ArrayLike) -> Array:
        hidden = {"z": np.asarray(z, dtype=float), "dz": self.rate(v, z)}
        return self._evaluate(self.definition.force, v, **hidden)

    def size(self, extent: Extent) -> float:
        size = constant(self.definition.size, {**self.parameters, **extent.maxima})
        if not 0 < size < math.inf:
            raise DomainError(f"The parameters of {self.law} give its state no positive size")
        return size

    def _evaluate(self, text: str, v: ArrayLike, **hidden: Array) -> Array:
        return self.formula(text).on_arrays({**self.parameters, **hidden})(np.asarray(v, float))


def constant(text: str, values: Mapping[str, float]) -> float:
    """The value of a formula that has no variable; NaN if it has none."""
    try:
        return float(Formula(text, "v", tuple(values)).on_numbers(values)(0.0))
    except (ArithmeticError, ValueError):
        return math.nan


@cache
def separated(text: str) -> list[dict[str, str]]:
    """A formula as a sum of products. Each has a factor a variable, and under "" a constant."""
    products = []
    for sign, summand in summands(parse(text)):
        factors = {"": str(sign)}
        for operator, factor in _factors(summand):
            (variable,) = names_in(factor) & {*VARIABLES} or {""}
            own = f"({ast.unparse(factor)})"
            if variable in factors or operator == "/":
                own = f"{factors.get(variable, '1')} {operator} {own}"
            factors[variable] = own
        products.append(factors)
    return products


def _factors(tree: ast.expr) -> list[tuple[str, ast.expr]]:
    match tree:
        case ast.BinOp(left, ast.Mult() | ast.Div() as op, right):
            return [*_factors(left), ("*" if isinstance(op, ast.Mult) else "/", right)]
    return [("*", tree)]
