"""PySINDy, plain and in the weak form, over the terms that the family allows."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import pysindy as ps

from .exchange import Array, Outcome, Task, serve
from .oscillator import Oscillator, polynomial
from .tuning import compete

MAX_WINDOWS = 1000
"""K of the weak form. More than the default of 100 lowers the error, but each window costs time."""


def states(task: Task, derivative: str) -> list[Array]:
    """x, v and a, by PySINDy's own differences: of high order, or after its smoothing."""
    if task.v is not None and task.a is not None:
        return [task.x, task.v, task.a]
    kind, size = derivative.split()
    if kind == "order":
        method = ps.FiniteDifference(order=int(size))
    else:
        method = ps.SmoothedFiniteDifference(smoother_kws={"window_length": int(size)})
    v = method(task.x[:, None], task.step)
    x = method.smoothed_x_
    return [np.asarray(each).ravel() for each in (x, v, method(v, task.step))]


def library(family: str, degree: int, sharpness: int) -> Any:
    """Columns: the force, powers for the restoring curve, powers for the damping, dry friction."""

    def term(of_x: int, of_v: int) -> Callable[[Array, Array, Array], Array]:
        return lambda x, v, force: x**of_x * v**of_v

    terms = [lambda x, v, force: force, *(term(j, 0) for j in range(degree + 1))]
    terms += [term(0, j + 1) if family == "velocity" else term(j, 1) for j in range(degree)]
    if sharpness:
        terms.append(lambda x, v, force: np.tanh(sharpness * v))
    return ps.CustomLibrary(terms)


def fit(
    task: Task, derivative: str, degree: int, threshold: float, sharpness: int = 0, window: int = 0
) -> Oscillator:
    """The parts of `SINDy.fit`, called in turn so that a known mass can be imposed."""
    x, v, a = states(task, derivative)
    terms = library(task.family, degree, sharpness)
    if window:
        np.random.seed(0)  # noqa: NPY002 (the windows are drawn from numpy's global generator)
        reach, count = window * task.step / 2, min(x.size // 2, MAX_WINDOWS)
        terms = ps.WeakPDELibrary(terms, spatiotemporal_grid=task.t, K=count, H_xt=reach)
        a = terms.convert_u_dot_integral(v[:, None]).ravel()
    columns = np.asarray(terms.fit_transform(np.column_stack([x, v, task.force])))
    if task.mass:
        a, columns = a - columns[:, 0] / task.mass, columns[:, 1:]
    # One threshold serves every term, so the terms need one scale.
    scales = np.sqrt(np.mean(columns**2, axis=0)) / a.std()
    optimiser = ps.STLSQ(threshold).fit(columns / scales / a.std(), a / a.std())
    weights = optimiser.coef_.ravel() / scales

    # Without the force's term the model is not driven, which a vast mass would also give.
    mass = task.mass or 1 / (float(weights[0]) or 1e-30)
    forces = -mass * (weights if task.mass else weights[1:])
    restoring, powers = forces[: degree + 1], forces[degree + 1 : 2 * degree + 1]
    smooth = polynomial([0, *powers] if task.family == "velocity" else powers)
    damping = (lambda v: smooth(v) + forces[-1] * np.tanh(sharpness * v)) if sharpness else smooth
    return Oscillator(task.family, mass, damping, polynomial(restoring))


def solve(task: Task) -> Iterator[Outcome]:
    # Its default smoothing, wider ones for more noise, and high orders for coarse samples.
    estimates = ["smoothed 11", "smoothed 7", "smoothed 21", "order 2", "order 10"]
    plain: dict[str, Sequence[Any]] = {
        "derivative": estimates if task.a is None else ["exact"],
        "threshold": [0.01, 0.1, 0.001, 1e-5],  # From STLSQ's default, 0.1, to the paper's.
        # Up to the paper's degree. A linear start could not tell the derivatives apart.
        "degree": [3, 1, 5, 10],
    }
    # In samples. The default window is a tenth of the record: 50 samples of stick-slip.
    weak = plain | {"window": [20, 10, 50]}
    # A custom library lets a user who suspects dry friction say so. 500 is the true sharpness,
    # and a blunter step may suit a noisy velocity.
    friction = {"sharpness": [500, 50, 15]}
    for name, choices in ("STLSQ", plain), ("weak form", weak):
        yield compete(name, task, fit, choices)
        if task.family == "velocity":
            yield compete(f"{name}, told the friction term", task, fit, choices | friction)


if __name__ == "__main__":
    serve(solve)
