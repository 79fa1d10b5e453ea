"""A characteristic curve: what a method fitted, and how it goes on past the data."""

from __future__ import annotations

from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array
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

    def widened(self, share: float) -> Range:
        return Range(self.low - share * self.width, self.high + share * self.width)

    def excursion(self, values: Array) -> float:
        """How far the values go outside, as a share of the width."""
        beyond = max(self.low - np.nanmin(values), np.nanmax(values) - self.high, 0.0)
        return float(beyond / self.width)


@dataclass(frozen=True)
class LinearEdge:
    """The straight line that continues a curve past its training range."""

    start: float
    value: float
    slope: float

    def __post_init__(self) -> None:
        if not np.isfinite(astuple(self)).all():
            raise ValueError("an edge must be finite")

    @property
    def line(self) -> Piecewise:
        return Piecewise.polynomial([self.value, self.slope], origin=self.start)


@dataclass(frozen=True, eq=False)
class Curve:
    fitted: Piecewise
    edges: tuple[LinearEdge, LinearEdge] | None = None

    def __post_init__(self) -> None:
        if self.edges and not self.edges[0].start < self.edges[1].start:
            raise ValueError("the lower edge must start below the upper one")

    def __call__(self, z: ArrayLike) -> Array:
        return self.pieces(z)

    @cached_property
    def pieces(self) -> Piecewise:
        """The whole curve, edges included."""
        if self.edges is None:
            return self.fitted
        low, high = self.edges
        return Piecewise.spliced([low.line, self.fitted, high.line], [low.start, high.start])

    def shifted(self, offset: float) -> Curve:
        fitted = self.fitted.plus_line(offset)
        if self.edges is None:
            return Curve(fitted)
        low, high = (replace(edge, value=edge.value + offset) for edge in self.edges)
        return Curve(fitted, (low, high))
