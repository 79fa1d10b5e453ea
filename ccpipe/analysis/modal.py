"""The backbone of each mode of a model with several states, by first-harmonic balance.

One mass has exact orbits, from which `backbone` finds it more accurately.
"""

from collections.abc import Callable

import numpy as np

from ccpipe.analysis.harmonic import Balance, Cycles, first_harmonic
from ccpipe.analysis.linear import Linearisation, Ringing
from ccpipe.analysis.swings import SLACK
from ccpipe.analysis.table import Backbone
from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.model import Model

AMPLITUDES, STEPS = 40, 25


def backbone(model: Model, amplitudes: Array | None, mode: int | None) -> Backbone:
    """At the sensor that the mode moves most.

    A negative damping ratio, the same on every coordinate, keeps the swing up (Krack, 2015).
    """
    linear = Linearisation(model)
    if not (linear.is_mechanical and linear.can_be_driven):
        raise InputError("A backbone needs equations of second order. Use simulate to see a run.")
    ringing = _ringing(linear, mode)
    sensor, frequency = int(np.argmax(np.abs(ringing.mode.shape))), ringing.mode.frequency
    balance, reaches = Balance.of(model, sensor=sensor), linear.reaches[linear.positions, None]
    unit = balance.fourier.sine(ringing.shape / (balance.shape @ ringing.shape) + 0j) / reaches

    def cycles_of(points: Array) -> Cycles:
        """A point is each variable's series over its reach, ln ω, and the damping ratio."""
        series = points[:, :-2].reshape(len(points), -1, 3) * reaches
        series[..., 0] += balance.rest
        return Cycles(balance, series, np.exp(points[:, -2]), np.zeros(len(points), dtype=complex))

    def reach_of(points: Array) -> Array:
        """The widest state's amplitude, as a share of its reach in the records."""
        sizes = np.abs([first_harmonic(each) for each in cycles_of(points).states.values()])
        return (sizes.T / linear.reaches).max(axis=1)

    shape = first = np.append(unit, [np.log(frequency), 0.0])
    if amplitudes is None:
        amplitudes = np.linspace(0, 1, AMPLITUDES + 1)[1:] / reach_of(first[None])[0]
    found = np.full((amplitudes.size, first.size), np.nan)
    for n in np.argsort(amplitudes):
        size = amplitudes[n] * np.abs(unit).max()

        def miss(points: Array, amplitude: float = amplitudes[n], size: float = size) -> Array:
            cycles = cycles_of(points)
            own = cycles.imbalance / cycles.frequency[:, None, None] ** 2
            own -= 2 * points[:, -1, None, None] * cycles.series @ balance.fourier.rate
            seen = cycles.seen[:, 1:] / amplitude - [1, 0]
            return np.hstack([(own / reaches).reshape(len(points), -1), size * seen])

        stretch = np.append(np.full(unit.size, amplitudes[n]), [1, 1])
        root = _root(miss, shape * stretch, np.append(np.full(unit.size, size), [0.3, 0.3]))
        # Under dry friction a small swing may not exist, and the root is then another mode's.
        if root is not None and _likest(linear, root[:-2].reshape(-1, 3)) is ringing:
            found[n], shape = root, root / stretch
        else:
            shape = first
    centre = cycles_of(found).seen[:, 0] + model.sensors[sensor].zero
    inside = reach_of(found) <= 1 + SLACK
    return Backbone(amplitudes, np.exp(found[:, -2]), found[:, -1], centre, inside)


def _root(miss: Callable[[Array], Array], guess: Array, scales: Array) -> Array | None:
    """By Newton's method, with unknowns of these scales. `miss` takes many points at once."""
    for _ in range(STEPS):
        with np.errstate(all="ignore"):
            here, *nudged = miss(np.vstack([guess, guess + np.diag(1e-6 * scales)]))
            slopes = 1e6 * (nudged - here).T
        if not np.isfinite(slopes).all():
            return None
        step = np.linalg.lstsq(slopes, -here)[0]
        guess = guess + scales * step / max(np.linalg.norm(step), 1.0)
        if np.linalg.norm(step) < 1e-4:
            return guess if np.abs(here).max() < 1e-2 * scales[0] else None
    return None


def _ringing(linear: Linearisation, mode: int | None) -> Ringing:
    mode = linear.dominant if mode is None else mode
    if mode is None or not 0 <= mode < len(linear.ringings):
        raise InputError(
            f"mode is {mode or 0}, but the model has {len(linear.ringings)}, counted from 0."
        )
    return linear.ringings[mode]


def _likest(linear: Linearisation, series: Array) -> Ringing:
    shapes = np.array([each.shape / linear.reaches[linear.positions] for each in linear.ringings])
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    return linear.ringings[np.argmax(np.abs(np.linalg.lstsq(shapes.T, first_harmonic(series))[0]))]
