"""How a fitted number follows the conditions, such as a temperature or a load."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, to_digits
from ccpipe.model.curve import Range
from ccpipe.model.differences import slopes_of
from ccpipe.model.expression import substituted
from ccpipe.model.formula import Formula, parse

MOST_CONDITIONS = 4


class Condition(NamedTuple):
    name: str
    span: Range
    unit: str = ""


def symbol_of(condition: int) -> str:
    """What stands for a condition in a trend's formula, since its name may be any text."""
    return f"u{condition + 1}"


@dataclass(frozen=True)
class Trend:
    formula: str
    coefficients: Mapping[str, float]
    forms: Mapping[str, str]
    """By the name of each condition that it depends on: "line", "power", "arrhenius" and so on."""
    scatter: float = 0.0
    """The standard deviation of runs about it, beyond their own errors."""
    relative: bool = False
    """Whether that is a share of its value."""

    def parsed(self) -> Formula:
        symbols = map(symbol_of, range(MOST_CONDITIONS))
        return Formula(self.formula, "z", (*self.coefficients, *symbols))

    def tree(self, digits: int = 17) -> ast.expr:
        """With the coefficients' values in their places."""
        values = {name: parse(repr(to_digits(v, digits))) for name, v in self.coefficients.items()}
        return substituted(self.parsed().tree, values)

    def __call__(self, conditions: ArrayLike) -> Array:
        """The conditions run along the first axis."""
        rows = np.asarray(conditions, dtype=float)
        symbols = {symbol_of(n): row for n, row in enumerate(rows)}
        return self.parsed().on_arrays({**self.coefficients, **symbols})(np.zeros(rows.shape[1:]))

    def slopes(self, point: Array, errors: Mapping[str, float]) -> Array:
        """By each coefficient, whose standard errors set the steps."""
        return slopes_of(
            lambda own: replace(self, coefficients=own)(point), self.coefficients, errors
        )

    def spread(self, point: Array) -> float:
        return self.scatter * (abs(float(self(point))) if self.relative else 1.0)
