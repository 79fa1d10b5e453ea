"""SysIdentPy's polynomial NARX model. It is discrete in time, so family and mass are of no use."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
from sysidentpy.basis_function import Polynomial
from sysidentpy.model_structure_selection import FROLS
from sysidentpy.parameter_estimation import LeastSquares

from .exchange import Array, Outcome, Task, serve
from .tuning import Choices, compete

README: Choices = {"lags": [2], "terms": ["by AIC"], "degree": [2]}
# From the README's settings to those of its Silverbox tutorial. Its guides advise extended least
# squares for noise.
SHORT_RECORD: Choices = {
    "lags": [2, 4, 7, 14],
    "terms": ["by AIC", 40],
    "degree": [3, 2],
    "estimator": ["plain", "extended"],
    "lead": [1, 0],
}
# The tutorial's degree and number of terms, with no search, since a fit is slow. On the training
# record 4 lags with a lead do within 3% as well as its 7, and both diverge without one.
LONG_RECORD: Choices = {"lags": [4], "terms": [40], "degree": [3], "lead": [1]}


def advanced(force: Array, lead: int) -> Array:
    """Its lags start at 1. A lead of 1 shows it the present force, which the other rows see."""
    return np.pad(force, (0, lead), "edge")[lead:, None]


@dataclass(frozen=True)
class Narx:
    model: Any
    lead: int

    def curves(self, probes: list[Array]) -> list[Array]:
        return []

    def run(self, step: float, force: Array, start: Array) -> Array:
        """Its own free run, from the last of the samples that it is given."""
        first = start.size - self.model.max_lag
        with np.errstate(all="ignore"):
            x = self.model.predict(X=advanced(force[first:], self.lead), y=start[first:, None])
        return np.concatenate([start[:first], x.ravel()])


def fit(
    task: Task, lags: int, degree: int, terms: int | str, estimator: str = "plain", lead: int = 0
) -> Narx:
    model = FROLS(
        xlag=lags,
        ylag=lags,
        basis_function=Polynomial(degree),
        estimator=LeastSquares(unbiased=estimator == "extended"),
        order_selection=terms == "by AIC",
        n_terms=None if terms == "by AIC" else min(int(terms), comb(2 * lags + degree, degree)),
    )
    model.fit(X=advanced(task.force, lead), y=task.x[:, None])
    return Narx(model, lead)


def solve(task: Task) -> Iterator[Outcome]:
    yield compete("FROLS, as in its README", task, fit, README)
    yield compete("FROLS", task, fit, LONG_RECORD if task.x.size > 10_000 else SHORT_RECORD)


if __name__ == "__main__":
    serve(solve)
