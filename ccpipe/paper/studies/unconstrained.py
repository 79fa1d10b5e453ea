"""The paper's baseline: plain SINDy, free to use any product of powers of x, ẋ and F."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from pysindy import STLSQ, PolynomialLibrary
from scipy.integrate import LSODA

from ccpipe.arrays import Array, rms
from ccpipe.paper.studies.case import Case
from ccpipe.paper.systems.excitation import Tones
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.regression.settings import SindySettings

FAR = 1e6
MAX_STEPS = 20_000


def score_unconstrained(
    samples: Samples, validation: Case, settings: SindySettings
) -> Iterator[dict[str, Any]]:
    """A row a run. The result is no Model, since its terms belong to no family."""
    variables = np.column_stack([samples.x, samples.v, samples.force])
    library = PolynomialLibrary(degree=settings.degree).fit(variables)
    optimiser = STLSQ(threshold=settings.threshold, alpha=0.0)
    weights = optimiser.fit(np.asarray(library.transform(variables)), samples.a).coef_[0]
    powers, weights = library.powers_[weights != 0], weights[weights != 0]

    def acceleration(state: Array) -> float:
        return weights @ np.prod(state**powers, axis=1)

    for record, force in zip(validation.records, validation.forces, strict=True):
        rmse, status = _run(acceleration, record, force)
        yield {"run": record.name, "terms": weights.size, "rmse": rmse, "status": status}


def _run(acceleration: Callable[[Array], float], record: Record, force: Tones) -> tuple[float, str]:
    def rates(t: float, state: Array) -> tuple[float, float]:
        with np.errstate(over="ignore", invalid="ignore"):
            return state[1], acceleration(np.append(state, force.at(t)))

    assert record.v is not None
    t, x = record.t, record.signal.copy()
    solver = LSODA(rates, t[0], [x[0], record.v[0]], t[-1], rtol=1e-10, atol=1e-10)
    for _ in range(MAX_STEPS):
        solver.step()
        stalled = solver.status == "failed" or solver.t == solver.t_old
        if stalled or not np.abs(solver.y).max() < FAR:
            return np.inf, "diverged"
        reached = (t > solver.t_old) & (t <= solver.t)
        x[reached] = solver.dense_output()(t[reached])[0]
        if solver.status == "finished":
            return rms(x - record.signal), "ok"
    return np.inf, "step_limit"
