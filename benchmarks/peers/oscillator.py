"""A peer's equation of motion, run by scipy's LSODA.

The peers' own simulators call the same solver, but through sympy or scikit-learn at every step,
which would take minutes on Silverbox.
"""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint
from scipy.interpolate import PPoly, splrep
from scipy.optimize import least_squares

from .exchange import Array, times

Curve = Callable[[Any], Any]
"""Takes a number or an array."""
TOLERANCE = 1e-8


def polynomial(coefficients: Sequence[float] | Array, centre: float = 0, unit: float = 1) -> Curve:
    """In rising powers of (z − centre)/unit. On one number it is far quicker than numpy's."""
    falling, centre, unit = [float(c) for c in coefficients[::-1]], float(centre), float(unit)

    def curve(z: Any) -> Any:
        z, value = (z - centre) / unit, 0.0
        for coefficient in falling:
            value = value * z + coefficient
        return value

    return curve


def tabulated(grid: Array, values: Array) -> Curve:
    """Straight lines over an even grid. On one number it is far quicker than np.interp."""
    first, step, table = float(grid[0]), float(grid[1] - grid[0]), values.tolist()

    def curve(z: Any) -> Any:
        if not isinstance(z, float):
            return np.interp(z, grid, values)
        place = (z - first) / step
        i = int(min(place, len(table) - 2)) if place > 0 else 0
        return table[i] + (place - i) * (table[i + 1] - table[i])

    return curve


def smooth_force(t: Array, force: Array) -> Callable[[float], float]:
    """A quintic spline, since straight lines between samples would dominate Silverbox's error."""
    spline, step = PPoly.from_spline(splrep(t, force, k=5)), float(t[1])
    holders = np.searchsorted(spline.x, t[:-1] + step / 2) - 1
    pieces = [polynomial(spline.c[::-1, i], spline.x[i]) for i in holders]
    return lambda time: pieces[min(int(time / step), len(pieces) - 1)](time)


@dataclass(frozen=True)
class Oscillator:
    family: str
    mass: float
    damping: Curve
    restoring: Curve
    tolerance: float = TOLERANCE

    def curves(self, probes: list[Array]) -> list[Array]:
        return [self.damping(probes[0]), self.restoring(probes[1])]

    def run(self, step: float, force: Array, start: Array) -> Array:
        """As in ccpipe.validate, x0 and v0 are fitted to the first samples."""
        t = times(step, force)
        drive, units = smooth_force(t, force), np.ptp(start) * np.array([1, 1 / step])
        guess = np.array([start[0], (start[1] - start[0]) / step])

        def rates(state: Array, time: float) -> tuple[float, float]:
            x, v = state.tolist()
            damping = self.damping(v) if self.family == "velocity" else self.damping(x) * v
            return v, (drive(time) - damping - self.restoring(x)) / self.mass

        def solve(change: Array, at: Array) -> Array:
            state, atol = guess + units * (change - 1), self.tolerance * units / 100
            with warnings.catch_warnings(action="ignore", category=ODEintWarning):
                states, log = odeint(
                    rates, state, at, rtol=self.tolerance, atol=atol, mxstep=5000, full_output=True
                )
            # What precedes a failure is kept, since a shorter test may end there.
            reached = np.logical_and.accumulate(np.append(True, log["tcur"] >= at[1:]))
            return np.where(reached, states[:, 0], np.nan)

        def miss(change: Array) -> Array:
            return np.nan_to_num((solve(change, t[: start.size]) - start) / units[0], nan=1e3)

        return solve(least_squares(miss, np.ones(2), diff_step=1e-5, max_nfev=20).x, t)
