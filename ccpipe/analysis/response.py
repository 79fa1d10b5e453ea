"""The steady response to a harmonic force, with every branch of a jump.

The curve is traced as a contour over amplitude and phase. Over frequency it would fold back on
itself, and a lightly damped peak would slip between the points of any grid.
"""

import numpy as np
from numpy.typing import NDArray

from ccpipe.analysis import modal
from ccpipe.analysis.balance import Balance
from ccpipe.analysis.contour import zero_lines
from ccpipe.analysis.equilibrium import swing_about
from ccpipe.analysis.swings import within_training
from ccpipe.analysis.table import ForcedResponse
from ccpipe.arrays import Array, as_number
from ccpipe.errors import InputError
from ccpipe.model.curve import Range
from ccpipe.model.model import Model

PER_DECADE = 120
PHASES = np.linspace(-np.pi / 2, 3 * np.pi / 2, 240)
"""The ends meet where the motion leads the force, which only negative damping brings about."""
FARTHEST = 50.0
"""Amplitudes are followed to this many times the training range's reach."""
LEAST_LOSS = 0.002
"""The damping force that an undamped model is taken to have, over its spring force."""


# Far outside its training range a curve may overflow. Those swings are NaN, and are left out.
@np.errstate(over="ignore", invalid="ignore")
def forced_response(
    model: Model,
    force: float | None = None,
    frequencies: tuple[float, float] | None = None,
    *,
    sensor: int = 0,
) -> ForcedResponse:
    """The response to a force of this amplitude, between two frequencies.

    By default the resonance nearly fills the training range, and the frequencies surround it.
    The result is empty if dry friction holds the mass still. Of several sensors, `sensor` picks
    the one whose position is given, from 0.
    """
    force = None if force is None else as_number("force", force, positive=True)
    span = None if frequencies is None else _checked(frequencies)
    if not model.is_one_mass:
        return modal.forced_response(model, force, span, sensor)
    if sensor:
        raise InputError(f"sensor is {sensor}, but the model has one. Leave it out.")
    rest, reach = swing_about(model)
    force, span = force or resonant_force(model, 0.8), span or _around_resonance(model)

    smallest = min(force / (model.mass * span.high**2), reach) / 100
    points = int(PER_DECADE * np.log10(FARTHEST * reach / smallest))
    balance = Balance.of(model, rest, np.geomspace(smallest, FARTHEST * reach, points))
    pieces = _trace(balance, force, span)
    amplitude, phase, frequency = np.concatenate([np.empty((3, 0)), *pieces], axis=1)
    centre = balance.centre(amplitude)
    return ForcedResponse(
        force,
        frequency,
        amplitude,
        phase,
        centre,
        stable=_stable(balance, amplitude, frequency),
        inside=within_training(model, centre, amplitude, amplitude * frequency),
        branch=np.repeat(np.arange(len(pieces)), [piece.shape[1] for piece in pieces]),
    )


@np.errstate(over="ignore", invalid="ignore")
def resonant_force(model: Model, share: float) -> float:
    """The force whose resonance has this share of the largest swing in the training range."""
    if not model.is_one_mass:
        return modal.resonant_force(model, share)
    balance = _across_training(model)
    amplitudes, frequencies = balance.amplitudes, balance.frequency(balance.amplitudes)
    swings = frequencies > 0
    inside = swings & within_training(model, balance.centres, amplitudes, amplitudes * frequencies)
    wanted = share * amplitudes[inside if inside.any() else swings].max()
    nearest = np.flatnonzero(swings)[np.argmin(np.abs(amplitudes[swings] - wanted))]
    spring = balance.stiffnesses[nearest] * amplitudes[nearest]
    return float(max(abs(balance.drag(amplitudes, frequencies)[nearest]), LEAST_LOSS * spring))


def _across_training(model: Model) -> Balance:
    rest, reach = swing_about(model)
    return Balance.of(model, rest, reach * np.linspace(0.02, 1, 50))


def _around_resonance(model: Model) -> Range:
    balance = _across_training(model)
    resonances = balance.frequency(balance.amplitudes)
    low, high = Range.of(resonances[resonances > 0])
    return Range(low / 5, 2 * high)


def _checked(frequencies: tuple[float, float]) -> Range:
    if np.shape(frequencies) != (2,) or not 0 <= frequencies[0] < frequencies[1] < np.inf:
        raise InputError("frequencies must be the lowest and the highest, as in (0.5, 20).")
    return Range(*frequencies)


def _trace(balance: Balance, force: float, span: Range) -> list[Array]:
    """Rows of amplitude, phase and frequency, for each piece of the curve within the span."""
    rows, columns = np.arange(balance.amplitudes.size), np.arange(PHASES.size)

    def state(row: Array, column: Array) -> tuple[Array, Array, Array]:
        """At each amplitude and phase, the balance in phase with x fixes the frequency."""
        amplitude, phase = (
            np.interp(row, rows, balance.amplitudes),
            np.interp(column, columns, PHASES),
        )
        return amplitude, phase, balance.frequency(amplitude, force * np.cos(phase))

    def excess(row: Array, column: Array) -> Array:
        """The curve is where the balance in phase with ẋ holds too."""
        amplitude, phase, frequency = state(row, column)
        return balance.drag(amplitude, frequency) / force - np.sin(phase)

    pieces = []
    for row, column in zero_lines(excess, rows.size, columns.size):
        amplitude, phase, frequency = state(row, column)
        kept = np.flatnonzero((span.low < frequency) & (frequency <= span.high))
        for run in np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1):
            if run.size > 1:
                rising = run if frequency[run[0]] <= frequency[run[-1]] else run[::-1]
                pieces.append(np.array([amplitude, phase, frequency])[:, rising])
    return sorted(pieces, key=lambda piece: piece[2, 0])


def _stable(balance: Balance, amplitude: Array, frequency: Array) -> NDArray[np.bool_]:
    """A steady swing is stable if a larger one would need more force, and would lose more power."""
    sizes = np.outer([0.999, 1.001], amplitude)
    smaller, larger = balance.force(sizes, frequency).swapaxes(0, 1)
    needs_more = np.sum(larger**2 - smaller**2, axis=0) > 0
    rounding = 1e-12 * np.hypot(*larger) * amplitude
    return needs_more & (larger[1] * sizes[1] - smaller[1] * sizes[0] >= -rounding)
