"""A system whose law is known."""

import math
from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from pydantic import ConfigDict, PositiveFloat, model_validator

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.formula import Formula
from ccpipe.model.terms import FAMILIES, FamilyName, Term
from ccpipe.paper.systems.excitation import Drawn, draw
from ccpipe.settings import Settings

SHARPNESS = 500.0


class System(Settings):
    """The curves are formulas in x or v, as the family has it, and in the parameters."""

    model_config = ConfigDict(coerce_numbers_to_str=True)

    family: FamilyName
    damping: str
    restoring: str
    parameters: dict[str, Drawn] = {}
    """Each is a number, or [low, high] to draw it uniformly. So are a run's numbers."""
    mass: PositiveFloat = 1.0
    friction: Literal["smooth", "sticking"] = "smooth"
    """`smooth` reads sign(v) in the damping as tanh(500·v). With `sticking` it is a true jump."""

    @model_validator(mode="after")
    def _check_formulas(self) -> Self:
        for term in self.terms:
            self._formula(term)
        return self

    @property
    def terms(self) -> tuple[Term, ...]:
        return FAMILIES[self.family].terms

    def drawn(self, rng: np.random.Generator) -> Self:
        """This system with one value for each parameter."""
        values = {name: draw(value, rng) for name, value in sorted(self.parameters.items())}
        return self.model_copy(update={"parameters": values})

    def curve(self, term: Term) -> Callable[[Array], Array]:
        return self._formula(term).on_arrays(self._values(term, np.tanh))

    def internal_force(self, x: Array, v: Array) -> Array:
        forces = [self.curve(t)(t.argument_at(x, v)) * t.factor_at(v) for t in self.terms]
        return np.sum(forces, axis=0)

    def acceleration(
        self, force: Callable[[float], float]
    ) -> Callable[[float, float, float], float]:
        """ẍ as a function of t, x and v, for one number at a time."""
        mass = self.mass
        terms = [
            (self._formula(t).on_numbers(self._values(t, math.tanh)), t.argument, t.times_velocity)
            for t in self.terms
        ]

        def acceleration(t: float, x: float, v: float) -> float:
            net = force(t)
            try:
                for curve, argument, times_velocity in terms:
                    value = curve(x if argument == "x" else v)
                    net -= value * v if times_velocity else value
            except (ArithmeticError, ValueError) as error:
                raise InputError(
                    f"A formula has no value at x = {x:g}, v = {v:g} (t = {t:g}): {error}."
                ) from None
            return net / mass

        return acceleration

    def _formula(self, term: Term) -> Formula:
        return Formula(getattr(self, term.curve), term.argument, tuple(self.parameters))

    def _values(self, term: Term, tanh: Callable[[Any], Any]) -> dict[str, Any]:
        if term.argument == "v" and self.friction == "smooth":
            return {**self.parameters, "sign": lambda v: tanh(SHARPNESS * v)}
        return dict(self.parameters)
