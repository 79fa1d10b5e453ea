"""One rig, solved by SciPy on a fine grid, and records of it through flawed instruments."""

from functools import cache

import numpy as np
from scipy import signal
from scipy.integrate import solve_ivp

from ccpipe import Record
from tests.helpers import with_noise

FINE, EVERY = np.arange(8000) * 1.25e-3, 10
T = FINE[::EVERY]
TRUE = {"m": 0.5, "c": 0.8, "k": 80, "k3": 12000}
UNITS = {"t": "s", "x": "m", "force": "N"}


def sweep(t):
    return 2.5 * np.sin(4 * t + 1.1 * t**2) * (t > 0)


@cache
def position(force=sweep, x0=0.0):
    def rates(t, state):
        x, v = state
        return v, (force(t) - 0.8 * v - 80 * x - 12000 * x**3) / 0.5

    return solve_ivp(rates, FINE[[0, -1]], [x0, 0], t_eval=FINE, rtol=1e-7, max_step=0.01).y[0]


def filtered(values, hertz, order=1, kind="low"):
    return signal.lfilter(*signal.butter(order, hertz, kind, fs=1 / FINE[1]), values)


def taken(x=None, force=None, seed=0):
    x, force = position() if x is None else x, sweep(FINE) if force is None else force
    return Record(T, with_noise(x[::EVERY], 50, seed), force[::EVERY], units=UNITS)


def decay(t, hertz, ratio, amplitude=1.0):
    """A linear oscillator that is let go from rest at t = 0."""
    pole = 2 * np.pi * hertz * complex(-ratio, np.sqrt(1 - ratio**2))
    return amplitude * (np.exp(pole * np.maximum(t, 0)) * (1 + 1j * pole.real / pole.imag)).real


def found(model):
    return {"m": model.mass} | {
        name: value
        for each in model.elements
        for name, value in each.parameters.items()
        if name != "x0"
    }
