"""SysIdentPy's polynomial NARX model. It is discrete in time, so family and mass are of no use."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import comb
from typing import Any

import numpy as np
from sysidentpy.basis_function import Polynomial
from sysidentpy.model_structure_selection import FROLS
from sysidentpy.parameter_estimation import LeastSquares

from .exchange import Array, Outcome, Task, serve
from .tuning import report, tune


@dataclass(frozen=True)
class Narx:
    model: Any

    def curves(self, probes: list[Array]) -> list[Array]:
        return []

    def run(self, step: float, force: Array, start: Array) -> Array:
        """Its own free run, from the last of the samples that it is given."""
        first = start.size - self.model.max_lag
        with np.errstate(all="ignore"):
            x = self.model.predict(X=force[first:, None], y=start[first:, None])
        return np.concatenate([start[:first], x.ravel()])


def fit(task: Task, lags: int, degree: int, terms: int | str, estimator: str) -> Narx:
    model = FROLS(
        xlag=lags,
        ylag=lags,
        basis_function=Polynomial(degree),
        estimator=LeastSquares(unbiased=estimator == "extended"),
        order_selection=terms == "by AIC",
        n_terms=None if terms == "by AIC" else min(int(terms), comb(2 * lags + degree, degree)),
    )
    model.fit(X=task.force[:, None], y=task.x[:, None])
    return Narx(model)


def solve(task: Task) -> Iterator[Outcome]:
    choices: dict[str, Sequence[Any]] = {
        # The default is 2, and its Silverbox tutorial takes 7 and 14.
        "lags": [2, 4, 7, 14],
        "terms": ["by AIC", 40],  # The README's way, and the tutorial's.
        "degree": [3, 2],  # The tutorial's two.
        "estimator": ["plain", "extended"],  # Its guide to extended least squares, for noise.
    }
    if task.x.size > 10_000:
        # 14 lags give 4,495 candidate terms: gigabytes, and minutes a fit.
        choices["lags"] = [2, 4, 7]
    yield report("FROLS", task, tune(task, fit, choices))


if __name__ == "__main__":
    serve(solve)
