"""jax-sysid, which also fits by simulation: as a black box, and told the equation.

Both start from a linear oscillator that is fitted to smoothed derivatives, and see ever longer
stretches. Signals are scaled to unit variance, and the unit of time is a radian of the swing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax_sysid.models import Model
from scipy.interpolate import CubicSpline
from scipy.linalg import expm
from scipy.signal import savgol_filter

from .exchange import Array, Outcome, Task, serve
from .tuning import timed

SUBSTEPS = 2
NEURONS = 16
EVALUATIONS = 2000

Rates = Callable[[Any, Any, Any], Any]
"""Of the states, under a force, for some parameters."""


@dataclass(frozen=True)
class Scaled:
    task: Task

    def readings(self, x: Array) -> Array:
        return ((x - self.task.x.mean(axis=0)) / self.task.x.std(axis=0)).reshape(len(x), -1)

    def forces(self, force: Array) -> Array:
        """At each of the points in a step that Runge–Kutta needs."""
        force = (force - self.task.force.mean()) / (self.task.force.std() or 1.0)
        samples, shares = np.arange(force.size), np.linspace(0, 1, 2 * SUBSTEPS + 1)
        return CubicSpline(samples, force)(samples[:, None] + shares)

    @cached_property
    def step(self) -> float:
        x = self.readings(self.task.x)[:, 0]
        return 2 * np.pi * float(np.argmax(np.abs(np.fft.rfft(x)))) / x.size

    @cached_property
    def linear(self) -> tuple[Array, Array]:
        """The gains from x, v and the force to each ẍ; and the first x and v."""
        window = max(7, int(np.pi / self.step) | 1)
        x, v, a = (
            savgol_filter(self.readings(self.task.x), window, 5, order, self.step, axis=0)
            for order in range(3)
        )
        columns = np.column_stack([x, v, self.forces(self.task.force)[:, 0]])
        return np.linalg.lstsq(columns, a)[0].T, np.append(x[0], v[0])

    def trained(self, model: Model, ridge: float) -> Model:
        samples = len(self.task.x)
        model.loss(rho_x0=1e-10, rho_th=ridge)
        for length, evaluations in (
            (samples // 16, 100),
            (samples // 4, 100),
            (samples, EVALUATIONS),
        ):
            model.optimization(adam_epochs=0, lbfgs_epochs=evaluations, iprint=-1)
            model.fit(self.readings(self.task.x)[:length], self.forces(self.task.force)[:length])
        return model

    def run(self, model: Model, force: Array, start: Array) -> Array:
        forces, seen = self.forces(force), self.readings(start)
        first = model.learn_x0(
            forces[: len(seen)], seen, 1e-4, RTS_epochs=10, verbosity=False, LBFGS_refinement=True
        )
        x = np.reshape(model.predict(first, forces)[0], (-1, *start.shape[1:]))
        return x * self.task.x.std(axis=0) + self.task.x.mean(axis=0)


def black_box(data: Scaled) -> Model:
    """The residual network of its README, with a state to spare."""
    (gains, start), rng = data.linear, np.random.default_rng(0)
    sensors, states = len(gains), start.size + 1
    rates = np.zeros((states, states))
    rates[:sensors, sensors:-1], rates[sensors:-1] = np.eye(sensors), gains
    held = expm(data.step * rates)  # Its last column is the force's.
    a, b = held.copy(), np.column_stack([held[:, -1], held[:, -1]]) / 2
    a[:, -1], b[-1] = 0.0, 0.0
    a[-1, -1], a[sensors, -1] = 0.9, 0.01

    # jax-sysid passes these arguments by name.
    def advance(x: Any, u: Any, params: Any) -> Any:
        a, b, inner, bias, outer, drift = params[:6]
        ends = u[:: 2 * SUBSTEPS]
        hidden = jax.nn.sigmoid(inner @ jnp.append(x, ends) + bias) - 0.5
        return a @ x + b @ ends + 0.1 * (outer @ hidden + drift)

    def read(x: Any, u: Any, params: Any) -> Any:
        return params[6] @ x + params[7]

    network = [rng.normal(0, 0.5, (NEURONS, states + 2)), rng.normal(0, 0.5, NEURONS)]
    network += [rng.normal(0, 1e-3, (states, NEURONS)), np.zeros(states)]
    model = Model(states, sensors, 2 * SUBSTEPS + 1, jax.jit(advance), jax.jit(read))
    model.init([a, b, *network, np.eye(sensors, states), np.zeros(sensors)], np.append(start, 0.0))
    return data.trained(model, ridge=1e-9)


def duffing(gains: Array) -> tuple[Rates, Array, int]:
    def rates(state: Any, force: Any, p: Any) -> Any:
        x, v = state
        return jnp.array([v, p @ jnp.array([x, v, force, x**2 / 10, x**3 / 10, 0.1])])

    return rates, np.append(gains, np.zeros(3)), 0


def bouc_wen(gains: Array) -> tuple[Rates, Array, int]:
    def rates(state: Any, force: Any, p: Any) -> Any:
        x, v, z = state
        a = p[:5] @ jnp.array([x, v, force, z, 0.1])
        return jnp.array([v, a, v - p[5] * abs(v) * z - p[6] * v * abs(z)])

    spring, damper, gain = gains[0]
    return rates, np.array([spring / 2, damper / 2, gain, spring / 2, 0, 0.3, 0]), 1


def pendulums(gains: Array) -> tuple[Rates, Array, int]:
    def rates(state: Any, force: Any, p: Any) -> Any:
        return jnp.append(state[2:], p.reshape(2, 5) @ jnp.append(state, 0.1) / 10)

    return rates, 10 * np.column_stack([gains[:, :4], np.zeros(2)]).ravel(), 0


EQUATIONS = {"duffing": duffing, "bouc_wen": bouc_wen, "pendulums": pendulums}
"""Each gives its rates, its first parameters, and the number of its hidden states."""


def told_the_equation(data: Scaled) -> Model:
    gains, start = data.linear
    (rates, guess, hidden), h = EQUATIONS[data.task.equation](gains), data.step / SUBSTEPS

    def advance(x: Any, u: Any, params: Any) -> Any:
        for n in range(0, 2 * SUBSTEPS, 2):
            k1 = rates(x, u[n], *params)
            k2 = rates(x + h / 2 * k1, u[n + 1], *params)
            k3 = rates(x + h / 2 * k2, u[n + 1], *params)
            k4 = rates(x + h * k3, u[n + 2], *params)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        return x

    model = Model(start.size + hidden, len(gains), 2 * SUBSTEPS + 1, jax.jit(advance), y_in_x=True)
    model.init([guess], np.append(start, np.zeros(hidden)))
    return data.trained(model, ridge=0.0)


def solve(task: Task) -> Iterator[Outcome]:
    data = Scaled(task)
    for method, fit, note in (
        ("black box", black_box, f"{NEURONS} neurons"),
        ("told the equation", told_the_equation, task.equation),
    ):
        seconds, model = timed(partial(fit, data))
        yield Outcome(method, note, seconds, [data.run(model, *test) for test in task.tests])


if __name__ == "__main__":
    serve(solve)
