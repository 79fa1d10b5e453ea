"""A family is data: the terms that stand beside m·ẍ in the equation of motion."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ccpipe.arrays import Array

FamilyName = Literal["position", "velocity"]
CurveName = Literal["damping", "restoring"]
Variable = Literal["x", "v"]


@dataclass(frozen=True)
class Term:
    """One curve, its argument and what multiplies it."""

    curve: CurveName
    argument: Variable
    times_velocity: bool = False

    @property
    def symbol(self) -> str:
        return {"x": "x", "v": "ẋ"}[self.argument]

    def argument_at(self, x: Array, v: Array) -> Array:
        return x if self.argument == "x" else v

    def factor_at(self, v: Array) -> Array:
        return v if self.times_velocity else np.ones_like(v)


@dataclass(frozen=True)
class Family:
    name: FamilyName
    terms: tuple[Term, ...]

    @property
    def shares_constant(self) -> bool:
        """Whether a constant can move between the curves, so that a gauge must fix it."""
        return sum(not term.times_velocity for term in self.terms) > 1

    @property
    def equation(self) -> str:
        terms = (f"{t.curve}({t.symbol}){'·ẋ' * t.times_velocity}" for t in self.terms)
        return f"m·ẍ + {' + '.join(terms)} = F(t)"

    def term(self, curve: CurveName) -> Term:
        return next(term for term in self.terms if term.curve == curve)


FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Family("position", (Term("damping", "x", times_velocity=True), Term("restoring", "x"))),
        Family("velocity", (Term("damping", "v"), Term("restoring", "x"))),
    )
}
