"""pycc.id, the library of the method's authors."""

import sys
from collections.abc import Iterator
from importlib import import_module
from typing import Any
from unittest.mock import Mock

import numpy as np
import pandas as pd
import torch
from scipy.interpolate import make_interp_spline
from scipy.signal import savgol_filter

from .exchange import Array, Outcome, Task, serve
from .oscillator import TOLERANCE, Curve, Oscillator, polynomial, smooth_force, tabulated
from .tuning import compete

# pycc imports pysr even where it is not used, and pysr downloads Julia when it is imported.
sys.modules["pysr"] = Mock()
pycc = import_module("pycc")

SHARPNESS = 500
"""The paper, and pycc's README, write sign(v) as tanh(500·v)."""
NETWORK_SAMPLES = 1000
"""The size of the README's example. Each epoch takes every sample, so long records are thinned."""


def states(task: Task, derivative: str) -> list[Array]:
    """x, v and a. pycc estimates none: a spline suits coarse samples, and a filter noisy ones."""
    if task.v is not None and task.a is not None:
        return [task.x, task.v, task.a]
    if derivative == "spline":
        spline = make_interp_spline(task.t, task.x, k=7)
        return [spline(task.t, order) for order in range(3)]
    window = int(derivative.removeprefix("Savitzky–Golay "))
    return [savgol_filter(task.x, window, 4, order, task.step) for order in range(3)]


def table(x: Array, v: Array, a: Array, force: Array) -> pd.DataFrame:
    return pd.DataFrame({"x1": x, "x2": v, "x1_dot": v, "x2_dot": a, "F_ext": force})


def as_curve(model: Any, z: Array) -> Curve:
    if isinstance(model, dict):
        return polynomial(model["coeffs"], model["A0"], model["A1"])
    # Tabulated as for pycc's `Interp` simulator, but far enough to keep the network's own edges.
    # In single precision, rounding would roughen the table and slow the solver.
    grid = np.linspace(-5, 5, 100_001) * np.abs(z).max()
    with torch.no_grad():
        return tabulated(grid, model.double()(torch.tensor(grid[:, None])).numpy().ravel())


def fit_curves(task: Task, method: str, derivative: str, every: int, **params: Any) -> Oscillator:
    """No constraints: symmetry is knowledge that no other row has, and the gauge is set later."""
    x, v, a, force = (each[::every] for each in (*states(task, derivative), task.force))
    if task.mass is None:
        # The networks scale nothing and the gain a1 starts at 1, so choose units that suit both.
        mass = np.linalg.lstsq(np.column_stack([a, v, x]), force)[0][0]
        x_unit, v_unit, a_unit = (float(each.std()) for each in (x, v, a))
    else:
        mass, x_unit, v_unit, a_unit = task.mass, 1.0, 1.0, 1.0
    data = table(x / x_unit, v / v_unit, a / a_unit, force / (mass * a_unit))
    drive = "F_ext" if task.mass else "a1*F_ext"
    by_velocity = task.family == "velocity"
    equation = f"x2_dot = {drive} - {'f1(x2)' if by_velocity else 'f1(x1)*x2'} - f2(x1)"
    models, _, scalars = pycc.train(data, [equation], method, params)

    mass = float(mass) / (1.0 if task.mass else float(scalars["a1"]))
    f1 = as_curve(models["f1"], v / v_unit if by_velocity else x / x_unit)
    f2, unit = as_curve(models["f2"], x / x_unit), mass * a_unit

    def damping(z: Any) -> Any:
        return unit * (f1(z / v_unit) if by_velocity else f1(z / x_unit) / v_unit)

    # A network's kinks make a tight tolerance slow, so it runs at the one in pycc's README.
    tolerance = 1e-6 if method == "NN" else TOLERANCE
    return Oscillator(task.family, mass, damping, lambda z: unit * f2(z / x_unit), tolerance)


def fit_poly(task: Task, derivative: str, degree: int) -> Oscillator:
    # The fit is linear, so one full step reaches what the default 1,000 steps of 0.01 approach.
    return fit_curves(task, "Poly", derivative, 1, N_order=degree, learning_rate=1, n_iter=1)


def fit_networks(task: Task, derivative: str, rate: float, epochs: int = 2000) -> Oscillator:
    """The README's epochs, and its networks, which are the default: `layers` 3, `neurons` 100."""
    torch.manual_seed(10)  # The seed that pycc sets on import.
    torch.set_flush_denormal(True)  # Adam's moments decay to denormals, which are slow.
    every = max(1, task.x.size // NETWORK_SAMPLES)
    # The default penalty on scalars would bias the mass.
    return fit_curves(task, "NN", derivative, every, lr=rate, epochs=epochs, weight_loss_param=0)


def fit_law(task: Task, derivative: str) -> Oscillator:
    """Workflow 3 of its practical tips: a known law, fitted and then tuned by simulation."""
    assert task.mass is not None
    x, v, a = states(task, derivative)
    force = task.force / task.mass
    equations = ["x1_dot = x2", f"x2_dot = F_ext - a1*x2 - a2*tanh({SHARPNESS}*x2) - a3*x1"]
    simulation = {
        "t_span": task.t[[0, -1]],
        "t_eval": task.t,
        "y0": [x[0], v[0]],
        "local_funcs": {"F_ext": smooth_force(task.t, force)},
    }
    # Exact derivatives leave nothing to tune. Each step takes four slow runs, hence the cap.
    tuning = {"fitting_forw_sim": task.a is None, "params_simul": [simulation], "n_iter_outer": 8}
    params = {"learning_rate": 1, "n_iter": 1, **tuning}
    scalars = pycc.train(table(x, v, a, force), equations, "Poly", params)[2]
    c, friction, k = (task.mass * scalars[name] for name in ("a1", "a2", "a3"))
    return Oscillator(
        "velocity", task.mass, lambda v: c * v + friction * np.tanh(SHARPNESS * v), lambda x: k * x
    )


def solve(task: Task) -> Iterator[Outcome]:
    estimates = ["spline", *(f"Savitzky–Golay {window}" for window in (11, 21, 31, 41))]
    derivatives = estimates if task.a is None else ["exact"]
    # Degree 10 is the default and 20 the second-order tutorial's. The search starts lower, where
    # runs stay finite and can tell the derivatives apart.
    poly = compete("Poly", task, fit_poly, {"derivative": derivatives, "degree": [3, 5, 10, 20]})
    yield poly

    # The other rows take the derivative that served the polynomials best.
    chosen = {"derivative": [poly.settings["derivative"]]}
    # Degree 10 can diverge on the training run, and so lose above, yet predict a gentler one well.
    yield compete("Poly, default degree", task, fit_poly, chosen | {"degree": [10]})

    fit_networks(task, poly.settings["derivative"], 1e-4, epochs=1)  # Loads torch's optimiser.
    every = task.x.size // NETWORK_SAMPLES
    note = f"one sample in {every}, to save time" if every > 1 else ""
    # The second-order tutorial's rate, and where time allows the README's too.
    rates = [1e-3] if every > 1 else [1e-3, 1e-4]
    yield compete("NN", task, fit_networks, chosen | {"rate": rates}, note)
    if task.family == "velocity":
        yield compete("Poly, told the whole law", task, fit_law, chosen)
    yield Outcome("SymbR", "not run: it needs pysr, which downloads Julia")


if __name__ == "__main__":
    serve(solve)
