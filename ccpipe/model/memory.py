"""An element with a hidden state."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array
from ccpipe.errors import DomainError
from ccpipe.model.curve import Extent
from ccpipe.model.dynamics import Dynamics
from ccpipe.model.element import MemoryLaw
from ccpipe.model.elements import MEMORY_LAWS
from ccpipe.model.formula import Formula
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


def state_names(dynamics: Dynamics, count: int) -> list[str]:
    """For so many elements with memory: names that the equations do not use."""
    stem = "z"
    taken = (*dynamics.orders, *dynamics.numbers, *dynamics.expressions, *dynamics.inputs)
    while any(name.rstrip("0123456789") == stem for name in (*taken, *dynamics.curves)):
        stem += "z"
    return [f"{stem}{n + 1}" if count > 1 else stem for n in range(count)]
