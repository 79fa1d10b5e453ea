"""The settings of each method that searches, and a user's own terms for it."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ccpipe.model.formula import Formula, variable_of
from ccpipe.model.separation import separated
from ccpipe.regression.settings import (
    NetworkSettings,
    PlainMethod,
    PolySettings,
    SindySettings,
    as_mapping,
)
from ccpipe.settings import Settings, unknown


class OwnTerm(Settings):
    """A user's addition to the dictionary of laws. A weight is fitted to multiply it.

    One in both x and v is a product, f(x)·g(v), with any fitted parameters in f.
    """

    curve: str
    """damping or restoring. Of several coordinates, also the name of any one curve."""
    formula: str
    parameters: dict[str, float | tuple[float, float]] = {}
    """Each is a fixed number, or the range [low, high] within which it is fitted."""
    name: str | None = None

    @property
    def variable(self) -> str:
        return "x" if self.is_mixed else variable_of(self.formula)

    @property
    def is_mixed(self) -> bool:
        return all(re.search(rf"\b{name}\b", self.formula) for name in "xv")

    @property
    def factors(self) -> tuple[str, str]:
        """Its formula in its own variable, and any in v that multiplies that."""
        fixed = {k: v for k, v in self.parameters.items() if not isinstance(v, tuple)}
        return separated(self.formula, fixed) if self.is_mixed else (self.formula, "")

    @model_validator(mode="after")
    def _check_formula(self) -> Self:
        variable = "x" if self.curve == "restoring" else self.variable
        Formula(self.factors[0], variable, tuple(self.parameters))
        for name, given in self.parameters.items():
            if isinstance(given, tuple) and not given[0] < given[1]:
                raise ValueError(f"the range of {name} must run from low to high.")
        return self


class LawSettings(Settings):
    method: Literal["law"] = "law"
    terms: list[OwnTerm] = []
    start: PlainMethod | None = None
    """A method whose curves are found first, and then refitted."""


class SplineSettings(Settings):
    method: Literal["spline"] = "spline"
    intervals: int = Field(32, ge=6, le=200)
    """They only limit the detail: the data choose the smoothness."""
    start: PlainMethod | None = None
    """A method whose curves are found first, and then refined."""


class AutoSettings(Settings):
    method: Literal["auto"] = "auto"
    terms: list[OwnTerm] = []

    @property
    def rivals(self) -> "list[MethodSettings]":
        """The simplest first. `law` is a sparse fit over more terms than `sindy` has."""
        return [LawSettings(terms=self.terms), SplineSettings(), PolySettings()]


MethodSettings = (
    PolySettings | SindySettings | NetworkSettings | LawSettings | SplineSettings | AutoSettings
)
METHODS = ["auto", "poly", "sindy", "nn", "law", "spline"]


def _check_method(given: Any) -> Any:
    given = as_mapping(given)
    if isinstance(given, dict) and str(given.get("method")) not in METHODS:
        raise ValueError(unknown("method", given.get("method"), METHODS))
    return given


AnyMethod = Annotated[MethodSettings, Field(discriminator="method"), BeforeValidator(_check_method)]
"""A method's name, or a mapping of its name and settings."""
