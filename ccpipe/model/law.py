"""A curve in closed form."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array
from ccpipe.errors import DomainError
from ccpipe.model.approximate import tabulate
from ccpipe.model.formula import Formula, names_in, summands
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import Variable

TABLE_REACH = 32.0
TABLE_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Law:
    """The curve is `formula` plus `offset`, the constant that the gauge has moved to it."""

    formula: str
    variable: Variable
    parameters: Mapping[str, float]
    knots: tuple[float, ...]
    """The ends of the training range, and the kinks and jumps that are known."""
    terms: tuple[str, ...] = ()
    """The names of the dictionary's entries that the formula is a sum of."""
    errors: Mapping[str, float] = field(default_factory=dict)
    """The standard errors of the parameters that were fitted."""
    offset: float = 0.0
    established: tuple[str, ...] = ()
    """The terms that every near rival has too."""

    def __post_init__(self) -> None:
        if not np.isfinite([*self.parameters.values(), *self.knots, self.offset]).all():
            raise DomainError("a law's numbers must be finite")
        if len(set(self.knots)) < 2:
            raise ValueError("a law needs two knots")

    def __call__(self, z: ArrayLike) -> Array:
        return self.parsed().on_arrays(self.parameters)(np.asarray(z, dtype=float)) + self.offset

    def parsed(self) -> Formula:
        return Formula(self.formula, self.variable, tuple(self.parameters))

    def by_term(self) -> dict[str, list[str]]:
        """The names of each term's parameters. A sum that `terms` does not itemise is one term."""
        parts = [part for _, part in summands(self.parsed().tree)]
        if len(parts) != len(self.terms):
            whole = {" + ".join(self.terms) or "formula": list(self.parameters)}
            return {} if self.formula == "0" else whole
        return {
            term: [name for name in self.parameters if name in names_in(part)]
            for term, part in zip(self.terms, parts, strict=True)
        }

    @cached_property
    def table(self) -> Piecewise:
        """What the integrator runs: the law to near rounding, far beyond its training range."""
        return tabulate(self, np.array(self.knots), TABLE_TOLERANCE, TABLE_REACH)
