"""The backbone of each mode, and the forced response, of a model with several states.

One mass has exact orbits, from which `backbone` and `response` find both more accurately.
"""

import numpy as np

from ccpipe.analysis.harmonic import Harmonics, solved, traced
from ccpipe.analysis.linear import Linearisation, Ringing
from ccpipe.analysis.swings import SLACK
from ccpipe.analysis.table import Backbone, ForcedResponse
from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.curve import Range
from ccpipe.model.model import Model

AMPLITUDES = 40
RESTART = 0.03
"""How far on the frequency is taken up again, where dry friction has ended a curve of swings."""


def backbone(model: Model, amplitudes: Array | None, mode: int | None) -> Backbone:
    """At the sensor that the mode moves most."""
    linear = Linearisation(model)
    if not (linear.is_mechanical and linear.can_be_driven):
        raise InputError("A backbone needs equations of second order. Use simulate to see a run.")
    ringing, harmonics = _ringing(linear, mode), Harmonics(linear)
    sensor, frequency = int(np.argmax(np.abs(ringing.mode.shape))), ringing.mode.frequency
    unit = harmonics.swing_of(np.outer(ringing.shape, [1, 1j * frequency]).ravel())
    unit /= harmonics.at_sensor(unit[None], sensor)[1, 0]
    if amplitudes is None:
        amplitudes = np.linspace(0, 1, AMPLITUDES + 1)[1:] / _reach(unit[None])[0]
    found = np.full((amplitudes.size, unit.size + 2), np.nan)
    shape = first = np.append(unit, [np.log(frequency), 0.0])
    for n in np.argsort(amplitudes):
        size = amplitudes[n] * np.abs(unit).max()

        def balance(points: Array, amplitude: float = amplitudes[n], size: float = size) -> Array:
            swings, logarithm, ratio = points[:, :-2], points[:, -2], points[:, -1]
            _, cosine, sine = harmonics.at_sensor(swings, sensor) / amplitude
            own = harmonics.imbalance(swings, np.exp(logarithm), 0.0, ratio)
            return np.column_stack([own, size * (cosine - 1), size * sine])

        stretch = np.append(np.full(unit.size, amplitudes[n]), [1, 1])
        root = solved(balance, shape * stretch, np.append(np.full(unit.size, size), [0.3, 0.3]))
        # Under dry friction a small swing may not exist, and the root is then another mode's.
        if root and _likest(linear, root[0][:-2]) is ringing:
            found[n], shape = root[0], root[0] / stretch
        else:
            shape = first
    swings, logarithm, ratio = found[:, :-2], found[:, -2], found[:, -1]
    centre, inside = harmonics.at_sensor(swings, sensor)[0], _reach(swings) <= 1 + SLACK
    return Backbone(amplitudes, np.exp(logarithm), ratio, centre, inside)


def forced_response(
    model: Model, force: float | None, span: Range | None, sensor: int
) -> ForcedResponse:
    """To the first force; or to the base's acceleration, if that is what drove the rig."""
    linear = _driven(model)
    if not 0 <= sensor < len(model.sensors):
        raise InputError(
            f"sensor is {sensor}, but the model has {len(model.sensors)}, counted from 0."
        )
    harmonics, rates = Harmonics(linear), np.abs(np.linalg.eigvals(linear.slopes()))
    rates = np.array([each.mode.frequency for each in linear.ringings] or rates)
    span = span or Range(rates.min() / 2, 1.6 * rates.max())
    amplitude = force or resonant_force(model, 0.8)

    def balance(points: Array) -> Array:
        return harmonics.imbalance(points[:, :-1], np.exp(points[:, -1]), amplitude, 0.0)

    pieces, start, end = [], np.log(max(span.low, 1e-3 * span.high)), np.log(span.high)
    while start < end:
        guess = harmonics.swing_of(amplitude * _receptance(linear, np.exp(start)))
        if len(piece := list(traced(balance, np.append(guess, start), end))) > 1:
            pieces.append(np.array(piece))
        start = max([start, *(point[-1] for point in piece)]) + RESTART
    points = np.concatenate([np.empty((0, harmonics.size + 1)), *pieces])
    branch = np.repeat(np.arange(len(pieces)), [len(piece) for piece in pieces])
    rising = np.concatenate([np.empty(0), *(np.gradient(piece[:, -1]) for piece in pieces)]) > 0
    kept = (np.log(span.low + 1e-300) <= points[:, -1]) & (points[:, -1] <= end)
    swings, frequency = points[kept, :-1], np.exp(points[kept, -1])
    centre, cosine, sine = harmonics.at_sensor(swings, sensor) if kept.any() else np.empty((3, 0))
    phase, inside = np.unwrap(np.arctan2(sine, cosine)), _reach(swings) <= 1 + SLACK
    size = np.hypot(cosine, sine)
    return ForcedResponse(
        amplitude, frequency, size, phase, centre, rising[kept], inside, branch[kept]
    )


def resonant_force(model: Model, share: float) -> float:
    """About the force whose highest resonance has this share of the records' reach."""
    linear = _driven(model)
    poles = np.linalg.eigvals(linear.slopes(share))
    peaks = (_receptance(linear, abs(pole), share) / linear.reaches for pole in poles if pole)
    return share / max(float(np.abs(each).max()) for each in peaks)


def _driven(model: Model) -> Linearisation:
    if not ((linear := Linearisation(model)).can_be_driven and linear.load.any()):
        raise InputError("No force acts in this model's equations, so it has no forced response.")
    return linear


def _receptance(linear: Linearisation, frequency: float, share: float = 0.3) -> np.ndarray:
    """A trace of damping keeps an undamped resonance finite."""
    slopes = linear.slopes(share)
    return np.linalg.solve((1e-4 + 1j) * frequency * np.eye(len(slopes)) - slopes, linear.load)


def _ringing(linear: Linearisation, mode: int | None) -> Ringing:
    mode = linear.dominant if mode is None else mode
    if mode is None or not 0 <= mode < len(linear.ringings):
        raise InputError(
            f"mode is {mode or 0}, but the model has {len(linear.ringings)}, counted from 0."
        )
    return linear.ringings[mode]


def _likest(linear: Linearisation, swing: Array) -> Ringing:
    _, cosine, sine = (part[linear.positions] for part in np.split(swing, 3))
    shapes = np.array([each.shape / linear.reaches[linear.positions] for each in linear.ringings])
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    return linear.ringings[np.argmax(np.abs(np.linalg.lstsq(shapes.T, cosine + 1j * sine)[0]))]


def _reach(swings: Array) -> Array:
    """The widest state's amplitude, as a share of its reach in the records."""
    _, cosine, sine = np.split(swings, 3, axis=1)
    return np.hypot(cosine, sine).max(axis=1)
