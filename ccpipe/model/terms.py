"""Where a curve acts, and how it enters the equation of motion. A family is two such terms."""

import ast
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.expression import substituted
from ccpipe.model.formula import Formula

FamilyName = Literal["position", "velocity"]
CurveName = Literal["damping", "restoring"]
"""The curves that every model has."""
Variable = Literal["x", "v"]


class Link(NamedTuple):
    """What an element joins. Its x and v are the coordinate's, less the other end's."""

    coordinate: int = 0
    against: Literal["base", "ground"] | int = "base"
    """Or another coordinate. A base that does not move is the ground."""


BASE, GROUND = Link(), Link(against="ground")


@dataclass(frozen=True)
class Term:
    """One curve, its argument and what multiplies it."""

    curve: str
    argument: Variable
    times_velocity: bool = False
    link: Link = BASE
    factor: str = ""
    """A formula in v that multiplies it, if it is a user's term in both x and v."""

    @property
    def is_spring(self) -> bool:
        return self.argument == "x" and not (self.times_velocity or self.factor)

    @property
    def form(self) -> str:
        return f"f({self.argument})" + "·v" * self.times_velocity + "·g(v)" * bool(self.factor)

    @property
    def symbol(self) -> str:
        return {"x": "x", "v": "ẋ"}[self.argument]

    def argument_at(self, x: Array, v: Array) -> Array:
        return x if self.argument == "x" else v

    def factor_at(self, v: Array) -> Array:
        if self.factor:
            return Formula(self.factor, "v").on_arrays({})(v)
        return v if self.times_velocity else np.ones_like(v)

    def factor_in(self, velocity: ast.expr) -> ast.expr | None:
        """What multiplies it, written in another expression of the velocity."""
        if self.factor:
            return substituted(Formula(self.factor, "v").tree, {"v": velocity})
        return velocity if self.times_velocity else None


def mixed_term(number: int, factor: str) -> Term:
    """The curve f of a user's term f(x)·g(v)."""
    Formula(factor, "v")
    return Term(f"mixed_{number}", "x", factor=factor)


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

    @property
    def other_damping(self) -> Term:
        """The other family's damping, for a rig that has both."""
        if self.name == "velocity":
            return Term("position_damping", "x", times_velocity=True)
        return Term("velocity_damping", "v")

    def term(self, curve: str) -> Term:
        return next(term for term in self.terms if term.curve == curve)


FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Family("position", (Term("damping", "x", times_velocity=True), Term("restoring", "x"))),
        Family("velocity", (Term("damping", "v"), Term("restoring", "x"))),
    )
}


GROUND_TERMS = (
    Term("ground_damping", "v", link=GROUND),
    Term("ground_restoring", "x", link=GROUND),
)
"""What may act beside a family's terms when the base moves."""


ALL_TERMS = (
    *(term for family in FAMILIES.values() for term in (*family.terms, family.other_damping)),
    *GROUND_TERMS,
)
