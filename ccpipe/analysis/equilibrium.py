"""Where a model rests, and how stiff it is there."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ccpipe.analysis.linear import Linearisation
from ccpipe.analysis.loops import Loops, usual_frequency
from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.curve import Curve, Range
from ccpipe.model.model import Model
from ccpipe.model.notation import position_trees
from ccpipe.model.terms import BASE

Stability = Literal["stable", "unstable", "neutral"]

GRID = 4001
SMALL_SWING = 0.025
"""A small swing's amplitude, as a share of the training range."""
MARGINS = (0.002, 0.05)
"""How far past the range to look: a little, then more, since a decay can stop short of rest."""
HAIR = 1e-7
"""A step just clear of a kink, as a share of the training range."""
ROUNDING = 1e-12
FEW_PIECES = 8
RIPPLE = 0.002


@dataclass(frozen=True)
class Equilibrium:
    """A position at which the model can rest with no force."""

    x: float
    stability: Stability
    """Unstable on a hilltop, and where damping feeds small swings. Neutral where there is play."""
    stiffness: float
    """The springs' slope, without any memory; at a kink, the slope that gives the same period."""
    restores: bool
    """Whether the force on either side points back here, so that the model can swing about it."""


def equilibria(model: Model) -> list[Equilibrium]:
    """Every equilibrium in the training range, from low x to high."""
    return list(_equilibria(model))


@lru_cache(maxsize=4)
def _equilibria(model: Model) -> Sequence[Equilibrium]:
    if not model.is_one_mass:
        return [_of_first_sensor(linear)] if (linear := Linearisation(model)).can_be_driven else []
    for margin in MARGINS:
        found = _equilibria_in(model, model.x_range.widened(margin))
        if any(each.restores for each in found):
            return found
    return _equilibria_in(model, model.x_range.widened(MARGINS[0]))


def equilibrium(model: Model) -> float | None:
    """The position that the model swings about; of several, the nearest to mid-range."""
    rest = central(model)
    return rest.x if rest else None


def swing_about(model: Model) -> tuple[float, float]:
    """The equilibrium, and the distance from it to the far end of the training range."""
    rest = equilibrium(model)
    if not model.mass:
        raise InputError("The model has no mass, so it does not swing. Identify it with a mass.")
    if rest is None:
        raise InputError(
            "The model does not swing: no restoring force pulls it back to an equilibrium in its "
            "training range. Use simulate to see how it moves."
        )
    return rest, max(rest - model.x_range.low, model.x_range.high - rest)


def springs(model: Model) -> list[Curve]:
    """With the base at rest, one to the ground acts beside the restoring curve."""
    return [model.curve(term) for term in model.terms if term.is_spring]


def force_at_rest(model: Model, x: ArrayLike) -> Array:
    """The springs' force, with any constant that the gauge has left in the damping."""
    return np.sum([spring(x) for spring in springs(model)], axis=0) + resting_damping(model)


def resting_damping(model: Model) -> float:
    return sum(float(model.curve(term)(0.0)) for term in model.terms if term.argument == "v")


def central(model: Model) -> Equilibrium | None:
    wells = [each for each in equilibria(model) if each.restores]
    return min(wells, key=lambda each: abs(each.x - model.x_range.middle), default=None)


def _of_first_sensor(linear: Linearisation) -> Equilibrium:
    """The rest that several states swing about. Its stiffness is with the other states held."""
    model, slopes = linear.model, linear.slopes()
    x = float(linear.at_rest(position_trees(model)[0]))
    growth = np.linalg.eigvals(slopes).real.max() * model.time_scale
    stiffness = -slopes[int(linear.is_mechanical), 0] * (model.mass if model.coordinates else 1)
    stability: Stability = "unstable" if growth > HAIR else "stable"
    return Equilibrium(x, stability, float(stiffness), bool(linear.ringings) or growth < 0)


def _equilibria_in(model: Model, span: Range) -> list[Equilibrium]:
    x = span.grid(GRID)
    force = force_at_rest(model, x)
    x, force = x[np.isfinite(force)], force[np.isfinite(force)]
    signs = np.sign(force) * (np.abs(force) > ROUNDING * np.abs(force).max())
    # Each run of zeros, and each change of sign, lies between two neighbours in this list.
    pushed = np.hstack([-1, np.flatnonzero(signs), x.size])
    signs = np.append(signs, 0)  # No sign is known past either end.
    found, changes = [], np.flatnonzero((np.diff(pushed) > 1) | (np.diff(signs[pushed]) != 0))
    for left, right in zip(pushed[changes], pushed[changes + 1], strict=True):
        zeros, crosses = x[left + 1 : right], signs[left] * signs[right] < 0
        restores = bool(crosses and signs[right] > 0)
        if zeros.size > 2:
            found.append(Equilibrium(float(zeros.mean()), "neutral", 0.0, restores))
        elif crosses:
            root = brentq(partial(force_at_rest, model), x[left], x[right], xtol=1e-13 * span.width)
            found.append(_classified(model, root, restores))
        elif zeros.size:
            found.append(_classified(model, float(zeros.mean()), restores))
    return found


def _classified(model: Model, x: float, restores: bool) -> Equilibrium:
    speed = SMALL_SWING * model.v_range.width
    backward, forward = model.curve_force(np.full(2, x), np.array([-speed, speed]))
    if model.memory:
        loops, frequency = Loops(model.memory, model.extents[BASE]), usual_frequency(model)
        forward += 2 * speed / frequency * loops.harmonics(speed / frequency, frequency)[1]
    stable = restores and forward >= backward
    grounded = sum(float(each.pieces.slope()(x)) for each in springs(model)[1:])
    stiffness = _stiffness(model, x) + grounded
    return Equilibrium(x, "stable" if stable else "unstable", stiffness, restores)


def _stiffness(model: Model, x: float) -> float:
    curve, span = model.restoring, model.x_range
    if not curve.law and curve.pieces.breaks.size > FEW_PIECES:
        if (slope := _slope_of_cubic(model, x)) is not None:
            return slope
        if curve.pieces.degree == 1:
            return _fitted_slope(model, x)
    slopes = curve.pieces.slope()(x + HAIR * span.width * np.array([-1, 1]))
    typical = np.ptp(curve(span.grid(9))) / span.width
    slopes[np.abs(slopes) < HAIR * typical] = 0.0
    if (slopes > 0).all():
        # Half of each period is spent on each slope.
        return float(np.mean(slopes**-0.5) ** -2)
    return float(slopes.min())


def _slope_of_cubic(model: Model, x: float) -> float | None:
    """A spline or a network has ripples, which its slope at one point would magnify. So the slope
    is that of a cubic, fitted over the widest swing that a cubic describes.
    """
    swing, room = np.linspace(-1, 1, 201), min(x - model.x_range.low, model.x_range.high - x)
    for amplitude in room / 2.0 ** np.arange(1, 4) if room > 0 else ():
        force = model.restoring(x + amplitude * swing)
        cubic = np.polyfit(swing, force, deg=3)
        if np.std(force - np.polyval(cubic, swing)) < RIPPLE * np.std(force):
            return float(cubic[2] / amplitude)
    return None


def _fitted_slope(model: Model, x: float) -> float:
    """A network's slope at one point is that of one short piece, so a line is fitted to several."""
    (low, high), amplitude = model.x_range, SMALL_SWING * model.x_range.width
    middle = np.clip(x, low + amplitude, high - amplitude)
    swing = np.linspace(-1, 1, 101)
    rise, _ = np.polyfit(swing, model.restoring(middle + amplitude * swing), deg=1)
    return float(rise / amplitude)
