"""A characteristic curve: what a method fitted, and how it goes on past the data."""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array
from ccpipe.errors import DomainError
from ccpipe.model.law import Law
from ccpipe.model.piecewise import Piecewise


class Range(NamedTuple):
    low: float
    high: float

    @classmethod
    def of(cls, values: Array) -> Range:
        return cls(float(values.min()), float(values.max()))

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2

    @property
    def width(self) -> float:
        return self.high - self.low

    def grid(self, points: int) -> Array:
        return np.linspace(self.low, self.high, points)

    def widened(self, share: float) -> Range:
        return Range(self.low - share * self.width, self.high + share * self.width)

    def symmetric_about(self, centre: float) -> Range:
        reach = max(self.high - centre, centre - self.low)
        return Range(centre - reach, centre + reach)

    def excursion(self, values: Array) -> float:
        """How far the values go outside, as a share of the width."""
        beyond = max(self.low - np.nanmin(values), np.nanmax(values) - self.high, 0.0)
        return float(beyond / self.width)


class Extent(NamedTuple):
    """The training ranges of a position and of its velocity."""

    x: Range
    v: Range

    @classmethod
    def of(cls, x: Array, v: Array) -> Extent:
        return cls(Range.of(x), Range.of(v))

    @property
    def maxima(self) -> dict[str, float]:
        return {"x_max": self.x.width / 2, "v_max": max(map(abs, self.v))}

    @property
    def of_states(self) -> dict[str, Range]:
        """As those of one mass."""
        return {"x": self.x, "x'": self.v.symmetric_about(0.0)}

    @property
    def time_scale(self) -> float:
        """About the time of a radian of the motion."""
        return self.maxima["x_max"] / self.maxima["v_max"]


@dataclass(frozen=True)
class LinearEdge:
    """The straight line that continues a curve past its training range."""

    start: float
    value: float
    slope: float

    def __post_init__(self) -> None:
        if not np.isfinite(astuple(self)).all():
            raise DomainError("an edge must be finite")

    @property
    def line(self) -> Piecewise:
        return Piecewise.polynomial([self.value, self.slope], origin=self.start)


@dataclass(frozen=True, eq=False)
class Band:
    """Half the width of a curve's 95% confidence band, across its training range."""

    z: Array
    half_width: Array

    def __post_init__(self) -> None:
        if self.z.ndim != 1 or self.z.size < 2 or self.z.shape != self.half_width.shape:
            raise ValueError("a band needs one width for each of its points")

    def __call__(self, z: ArrayLike) -> Array:
        return np.interp(np.asarray(z, dtype=float), self.z, self.half_width, np.nan, np.nan)


@dataclass(frozen=True, eq=False)
class Curve:
    fitted: Piecewise | Law
    edges: tuple[LinearEdge, LinearEdge] | None = None
    band: Band | None = None

    def __post_init__(self) -> None:
        if self.edges and not self.edges[0].start < self.edges[1].start:
            raise DomainError("the lower edge must start below the upper one")

    def __call__(self, z: ArrayLike) -> Array:
        return self.pieces(z) if self.edges else self.fitted(z)

    @property
    def law(self) -> Law | None:
        return self.fitted if isinstance(self.fitted, Law) else None

    @property
    def polynomial(self) -> Piecewise | None:
        """What was fitted, if that is one polynomial."""
        return None if isinstance(self.fitted, Law) or self.fitted.breaks.size else self.fitted

    @cached_property
    def pieces(self) -> Piecewise:
        """The whole curve, edges included."""
        fitted = self.fitted.table if isinstance(self.fitted, Law) else self.fitted
        if self.edges is None:
            return fitted
        low, high = self.edges
        return Piecewise.spliced([low.line, fitted, high.line], [low.start, high.start])

    def shifted(self, offset: float) -> Curve:
        if offset == 0:
            return self
        if isinstance(self.fitted, Law):
            moved = replace(self, fitted=replace(self.fitted, offset=self.fitted.offset + offset))
        else:
            moved = replace(self, fitted=self.fitted.plus_line(offset))
        if self.edges is None:
            return moved
        low, high = (replace(edge, value=edge.value + offset) for edge in self.edges)
        return replace(moved, edges=(low, high))
