"""The time constants and the gain of a model that does not swing."""

from typing import NamedTuple

import numpy as np

from ccpipe.analysis.equilibrium import central
from ccpipe.analysis.linear import Linearisation
from ccpipe.analysis.modes import UNSEEN
from ccpipe.model.model import Model


class Lags(NamedTuple):
    time_constants: tuple[float, ...]
    """The longest first."""
    gain: float | None
    """The steady change of the first sensor's reading for a unit of the input. Hysteresis has no
    one value."""


def lags(model: Model) -> Lags | None:
    """The linearised model's time constants and gain. None if it oscillates or is unstable."""
    if model.is_one_mass:
        return _of_one_mass(model)
    linear = Linearisation(model)
    if model.drive == "imposed" or not linear.can_be_driven or linear.ringings:
        return None
    poles = np.linalg.eigvals(slopes := linear.slopes()).real
    if (poles >= 0).any() or (model.machine and model.machine.name == "hysteresis"):
        return None
    steady = np.linalg.solve(slopes, -linear.load)[linear.positions]
    gain = None if 0 in model.dynamics.readings else float(model.shapes[0] @ steady)
    return Lags(tuple(sorted((-1 / poles).tolist(), reverse=True)), gain)


def _of_one_mass(model: Model) -> Lags | None:
    """The roots of k·τ² − c·τ + m. A mass that the records do not show leaves one."""
    if model.drive == "imposed" or model.memory or not (rest := central(model)):
        return None
    x, v = np.full(2, rest.x), np.array([0.25, 0.5]) * model.v_range.width
    # A slope at speed leaves dry friction out.
    damping = float(np.diff(model.curve_force(x, v) - model.curve_force(x, -v))[0] / (2 * v[0]))
    mass = model.mass * (model.mass > UNSEEN * (model.mass_error or 0.0))
    if min(rest.stiffness, damping) <= 0 or damping**2 < 4 * mass * rest.stiffness:
        return None
    roots = np.roots([rest.stiffness, -damping, mass]).real
    gain = 1 / rest.stiffness if model.mass_error else None
    return Lags(tuple(sorted(roots[roots > 0].tolist(), reverse=True)), gain)
