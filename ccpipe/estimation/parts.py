"""The parts of a model in the making, and their parameters."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from types import MappingProxyType
from typing import Any, Protocol, TypeVar

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.element import KNOWN, MemoryLaw
from ccpipe.model.formula import Formula
from ccpipe.model.memory import Memory, constant
from ccpipe.model.prior_odds import COMMON
from ccpipe.model.terms import Link

Value = TypeVar("Value", float, Array)
Values = Mapping[str, float]
UNCHANGED: Values = MappingProxyType({})
CENTRE = "x0"
"""The parameter that the parts of x share."""
DIFFERENCE = 1e-6
"""The share of a parameter's stride over which a derivative is taken."""


@dataclass(frozen=True)
class Parameter:
    name: str
    low: float = -np.inf
    high: float = np.inf
    stride: float = np.inf
    """The longest step over which its effect is about linear."""
    logarithmic: bool = False
    """Whether steps are taken in its logarithm."""
    usual: float | None = None
    """A value that it is held at, unless the data need another."""
    growth: float = 0.0
    """The stride is longer by so many times the present value."""

    def moved(self, value: Value, step: float) -> Value:
        return value * float(np.exp(step)) if self.logarithmic else value + float(step)

    def clipped(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def within(self, low: float, high: float) -> "Parameter":
        """With a user's bounds, each of which takes the place of its own."""
        if self.logarithmic and high <= 0:
            raise InputError(f"parameters: {self.name} can only be positive.")
        has_low = low > 0 if self.logarithmic else low > -np.inf
        low = low if has_low else min(self.low, high)
        return replace(self, low=low, high=high if high < np.inf else max(self.high, low))

    def room(self, value: float) -> tuple[float, float]:
        """The steps that it may take."""
        if self.logarithmic:
            down, up = np.log(self.low / value), np.log(self.high / value)
        else:
            down, up = self.low - value, self.high - value
        stride = self.stride + self.growth * abs(value)
        return max(down, -stride), min(up, stride)


class Part(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def curve(self) -> str: ...
    @property
    def parameters(self) -> tuple[Parameter, ...]: ...
    def value(self, z: Array, values: Values) -> Array: ...
    def derivatives(self, z: Array, values: Values) -> Iterable[Array]: ...
    def knots(self, values: Values) -> Iterable[float]: ...


@dataclass(frozen=True, eq=False)
class Shape:
    """A formula that is linear in its first parameter, the weight, unless it is a known curve."""

    name: str
    curve: str
    formula: Formula
    parameters: tuple[Parameter, ...]
    constants: Values
    knots: Callable[[Values], Iterable[float]]
    """Its kinks and jumps, and points that resolve a narrow bend."""
    rarity: float = 0.0
    """How much more evidence it needs than the commonest laws do, in units of χ²."""
    permanent: bool = False

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def has_weight(self) -> bool:
        return self.name != KNOWN

    @property
    def bends(self) -> bool:
        """Whether it has inner parameters of its own, which change its form."""
        return any(not name.startswith(CENTRE) for name in self.names[1:])

    @property
    def screened(self) -> tuple[Parameter, ...]:
        """The parameters that a linearisation can judge before the part is added."""
        return self.parameters

    def value(self, z: Array, values: Mapping[str, Any]) -> Array:
        return self.formula.on_arrays({**self.constants, **{n: values[n] for n in self.names}})(z)

    def derivatives(self, z: Array, values: Mapping[str, Any]) -> Iterable[Array]:
        """Values that are columns give a row for each of their entries."""
        own = {name: values[name] for name in self.names}
        if self.has_weight:
            yield (unit := self.value(z, own | {self.names[0]: 1.0}))
        before = own[self.names[0]] * unit if self.has_weight else self.value(z, own)
        for each in self.parameters[self.has_weight :]:
            moved = each.moved(own[each.name], step := DIFFERENCE * each.stride)
            yield (self.value(z, own | {each.name: moved}) - before) / step


@dataclass(frozen=True, eq=False)
class MemoryPart:
    """An element with memory. Its first parameter, the weight, scales only its force."""

    name: str
    law: MemoryLaw
    link: Link
    parameters: tuple[Parameter, ...]
    """F, then the law's inner ones."""
    maxima: Values
    permanent: bool = False
    bends = True

    @property
    def curve(self) -> str:
        return f"memory on {self.link.coordinate} against {self.link.against}"

    @property
    def rarity(self) -> float:
        return COMMON

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def screened(self) -> tuple[Parameter, ...]:
        return self.parameters[:1]

    def element(self, values: Values) -> Memory:
        own = dict(zip(("F", *self.law.inner), (values[name] for name in self.names), strict=True))
        own.update(self.maxima)
        found = {name: constant(text, own) for name, text in self.law.parameters.items()}
        return Memory(self.law.name, found, link=self.link)
