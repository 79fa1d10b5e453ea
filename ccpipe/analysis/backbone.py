"""Frequency and damping ratio against amplitude.

Each swing is an exact orbit of the model without its damping, found from the potential energy.
The damping ratio is that of the viscous damper which would take as much energy from that orbit.
Memory counts as the spring and the damper that have its first harmonic.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize.elementwise import find_root

from ccpipe.analysis import modal
from ccpipe.analysis.equilibrium import resting_damping, springs, swing_about
from ccpipe.analysis.loops import with_memory
from ccpipe.analysis.swings import half_cycle, within_training
from ccpipe.analysis.table import Backbone
from ccpipe.arrays import Array, as_signal
from ccpipe.errors import InputError
from ccpipe.model.model import Model

AMPLITUDES = 100
NODES = 256
HILL_GRID = 4001
SYMMETRIC = 1e-10
"""The share by which the two sides of a well may differ from the rounding of its middle."""


def backbone(
    model: Model, amplitudes: ArrayLike | None = None, *, mode: int | None = None
) -> Backbone:
    """The free swings of the given amplitudes; by default, out to the training range's far end.

    Of several coordinates, `mode` picks one of `model.modes`, from 0. By default it is the one
    that `natural_frequency` is of.
    """
    given = None if amplitudes is None else as_signal("amplitudes", np.atleast_1d(amplitudes))
    if given is not None and (not given.size or given.min() <= 0):
        raise InputError("amplitudes must hold one or more positive numbers.")
    if not model.is_one_mass:
        return modal.backbone(model, given, mode)
    if mode:
        raise InputError(f"mode is {mode}, but the model has one coordinate. Leave it out.")
    rest, reach = swing_about(model)
    amplitude = reach * np.linspace(0, 1, AMPLITUDES + 1)[1:] if given is None else given

    energies, load = [each.pieces.integral(rest) for each in springs(model)], resting_damping(model)

    def potential(x: Array) -> Array:
        return np.sum([energy(x) for energy in energies], axis=0) + load * (x - rest)

    centre = _centres(potential, rest, amplitude)
    angle = half_cycle(NODES)
    x = centre[:, None] + np.outer(amplitude, np.cos(angle))
    dx = np.outer(amplitude, np.sin(angle)) * np.pi / NODES
    low, high = potential(centre - amplitude), potential(centre + amplitude)
    kinetic = np.minimum(low, high)[:, None] - potential(x)
    closed = (kinetic > 0).all(axis=1) & np.isclose(low, high, rtol=1e-6, atol=0)
    v = np.sqrt(2 * np.where(closed[:, None], kinetic, np.nan) / model.mass)

    frequency = np.pi / np.sum(dx / v, axis=1)
    loss = np.zeros(amplitude.size)
    if model.memory:
        alone = frequency
        frequency, loss = with_memory(model, amplitude, model.mass * alone**2)
        v *= (frequency / alone)[:, None]
    drag = (model.curve_force(x, v) - model.curve_force(x, -v)) / 2
    viscous = np.sum(drag * dx, axis=1) / np.sum(v * dx, axis=1) + loss / frequency
    return Backbone(
        amplitude,
        frequency,
        damping_ratio=viscous / (2 * model.mass * frequency),
        centre=np.where(closed, centre, np.nan),
        inside=closed & within_training(model, centre, amplitude, v.max(axis=1)),
    )


def _centres(potential: Callable[[Array], Array], rest: float, amplitude: Array) -> Array:
    """The middle of each swing whose two ends take the same energy to reach."""
    distances = np.linspace(0, 2 * amplitude.max(), HILL_GRID)
    hills = {side: np.maximum.accumulate(potential(rest + side * distances)) for side in (-1, 1)}

    def energy_to_reach(side: int, distance: Array) -> Array:
        passed = np.searchsorted(distances, distance, side="right") - 1
        return np.maximum(potential(rest + side * distance), hills[side][passed])

    def imbalance(shift: Array, size: Array) -> Array:
        return energy_to_reach(1, size * (1 + shift)) - energy_to_reach(-1, size * (1 - shift))

    left, right = (energy_to_reach(side, amplitude) for side in (-1, 1))
    if np.allclose(left, right, rtol=SYMMETRIC, atol=0):
        return np.full(amplitude.shape, rest)
    shift = find_root(imbalance, (-1.0, 1.0), args=(amplitude,), tolerances={"xatol": 1e-13}).x
    return rest + shift * amplitude
