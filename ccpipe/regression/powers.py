"""Curves as sums of powers, which makes fitting them a linear problem."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.least_squares import least_squares
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import Term
from ccpipe.regression.problem import Problem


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
        if self.about_zero and abs(middle) <= half and not self.problem.priors.parity(term):
            return 0.0, half + abs(middle)
        return middle, half

    def powers(self, term: Term) -> list[int]:
        """Where curves could trade a constant, the restoring curve holds it if it may."""
        problem, parity = self.problem, self.problem.priors.parity(term)
        held = "restoring" not in (*problem.priors.known, *problem.priors.odd)
        lowest = int(problem.family.shares_constant and term.curve != "restoring" and held)
        return [n for n in range(lowest, self.degree + 1) if parity in (0, (-1) ** n)]

    @cached_property
    def columns(self) -> Array:
        blocks = []
        for term in self.problem.terms:
            origin, scale = self.scaling(term)
            u = (self.problem.argument(term) - origin) / scale
            powers = np.vander(u, self.degree + 1, increasing=True)[:, self.powers(term)]
            blocks.append(powers * self.problem.factor(term)[:, None])
        return np.hstack(blocks)

    @cached_property
    def regression(self) -> tuple[Array, Array]:
        """The columns, with the acceleration last if the mass is unknown, and their target."""
        samples, mass = self.problem.samples, self.problem.mass
        if mass is None:
            return np.column_stack([self.columns, samples.a]), self.problem.force
        return self.columns, self.problem.force - mass * samples.a

    def curves(self, weights: Array) -> list[Piecewise]:
        """The curves that the columns' weights stand for."""
        curves = []
        for term in self.problem.terms:
            powers, coefficients = self.powers(term), np.zeros(self.degree + 1)
            coefficients[powers], weights = np.split(weights, [len(powers)])
            curves.append(Piecewise.polynomial(coefficients, *self.scaling(term)))
        return curves

    def solve(self) -> tuple[float, list[Piecewise]]:
        """The mass and the curves by least squares."""
        weights = least_squares(*self.regression)
        return self.problem.mass_or(weights[-1]), self.curves(weights)
