"""Curves as sums of powers, which makes fitting them a linear problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.identification.problem import Problem
from ccpipe.model.family import Term
from ccpipe.model.piecewise import Piecewise


@dataclass(frozen=True)
class PowerBasis:
    """Powers of each curve's scaled argument, times the curve's factor."""

    problem: Problem
    degree: int
    about_zero: bool = False
    """Scale without shifting where the range holds zero, so that a sparse law stays sparse."""

    def __post_init__(self) -> None:
        unknowns = len(self.problem.terms) * (self.degree + 1) + 1
        if len(self.problem.samples) < unknowns:
            raise InputError(
                f"Too few samples: {len(self.problem.samples)} cannot determine curves of degree "
                f"{self.degree}, which need {unknowns}. Record for longer, or lower the degree."
            )

    def scaling(self, term: Term) -> tuple[float, float]:
        middle, half = self.problem.scaling(term)
        if self.about_zero and abs(middle) <= half:
            return 0.0, half + abs(middle)
        return middle, half

    def lowest_power(self, term: Term) -> int:
        """Where curves could trade a constant, the restoring curve holds it."""
        return int(self.problem.family.shares_constant and term.curve != "restoring")

    @cached_property
    def columns(self) -> Array:
        blocks = []
        for term in self.problem.terms:
            origin, scale = self.scaling(term)
            u = (self.problem.argument(term) - origin) / scale
            powers = np.vander(u, self.degree + 1, increasing=True)[:, self.lowest_power(term) :]
            blocks.append(powers * self.problem.factor(term)[:, None])
        return np.hstack(blocks)

    @cached_property
    def regression(self) -> tuple[Array, Array]:
        """The columns, with the acceleration last if the mass is unknown, and their target."""
        samples, mass = self.problem.samples, self.problem.mass
        if mass is None:
            return np.column_stack([self.columns, samples.a]), samples.force
        return self.columns, samples.force - mass * samples.a

    def curves(self, weights: Array) -> list[Piecewise]:
        """The curves that the columns' weights stand for."""
        curves = []
        for term in self.problem.terms:
            lowest = self.lowest_power(term)
            own, weights = np.split(weights, [self.degree + 1 - lowest])
            curves.append(Piecewise.polynomial(np.pad(own, (lowest, 0)), *self.scaling(term)))
        return curves

    def solve(self) -> tuple[float, list[Piecewise]]:
        """The mass and the curves by least squares."""
        weights = least_squares(*self.regression)
        return self.problem.mass or weights[-1], self.curves(weights)


def unit_columns(columns: Array) -> tuple[Array, Array]:
    """The columns scaled to an RMS of 1, so that no cut-off depends on units, and their sizes."""
    sizes = np.sqrt(np.mean(columns**2, axis=0))
    sizes[sizes == 0] = 1.0
    return columns / sizes, sizes


def least_squares(columns: Array, target: Array) -> Array:
    scaled, sizes = unit_columns(columns)
    return np.linalg.lstsq(scaled, target)[0] / sizes
