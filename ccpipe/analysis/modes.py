"""How fast a model swings and how soon it dies down: in small swings, and over the record's."""

from typing import NamedTuple

import numpy as np

from ccpipe.analysis.backbone import backbone
from ccpipe.analysis.equilibrium import SMALL_SWING, central, force_at_rest
from ccpipe.analysis.linear import Linearisation
from ccpipe.analysis.loops import with_memory
from ccpipe.model.curve import Range
from ccpipe.model.mode import Mode
from ccpipe.model.model import Model

HYSTERETIC_SWING = 0.001
"""The amplitude at which memory's stiffness is taken: about the least that a sensor resolves."""
UNSEEN = 4.0
"""A mass within so many standard errors of zero is not seen, and gives no frequency."""
FEATURE, WIDEST_FEATURE = 0.01, 0.08
"""A tiny feature changes the stiffness by this share, within this share of the range."""


class OverSwings(NamedTuple):
    frequency: Range
    damping_ratio: Range


def natural_frequency(model: Model) -> float | None:
    """Of small swings about the equilibrium, in radians per unit of time.

    That is √(stiffness / mass). If the stiffness is that of a feature which is finer than any
    swing that the records resolve, it is the frequency of the smallest that they do. Of
    several masses it is the lowest mode's, and of several modes the strongest one's.
    """
    if not model.is_one_mass:
        return mode.frequency if (mode := own_mode(model)) else None
    if model.mass <= UNSEEN * (model.mass_error or 0.0) or not (rest := central(model)):
        return None
    if _never_springs_back(model):
        return None
    if model.memory:
        swing = np.array(HYSTERETIC_SWING * model.x_range.width)
        small = float(with_memory(model, swing, np.array(rest.stiffness))[0])
    else:
        small = float(np.sqrt(max(rest.stiffness, 0) / model.mass))
    # A spline's slope at the rest is that of a smooth curve already.
    swings = model.swings if model.restoring.law else None
    if swings and _has_a_tiny_feature(model, rest.x, small, swings.low):
        resolved = float(backbone(model, swings.low).frequency[0])
        return resolved if resolved > 0 else small or None
    return small or None


def _never_springs_back(model: Model) -> bool:
    """Whether friction holds the mass wherever it is left, so that the curve of x is no spring."""
    x, slow = model.x_range.grid(101), SMALL_SWING * model.v_range.width
    friction = model.curve_force(x, np.full(x.size, slow)) - model.curve_force(
        x, np.full(x.size, -slow)
    )
    return bool(np.ptp(force_at_rest(model, x)) < friction.min() and not model.memory)


def _has_a_tiny_feature(model: Model, rest: float, frequency: float, swing: float) -> bool:
    """Whether the stiffness at rest is not the one that a smooth curve through a swing gives."""
    shares, swing = np.linspace(-1, 1, 101), min(swing, WIDEST_FEATURE * model.x_range.width)
    smooth = np.polyfit(shares, force_at_rest(model, rest + swing * shares), 3)[2] / swing
    if model.memory:
        smooth = model.mass * with_memory(model, np.array(swing), np.array(smooth))[0] ** 2
    return bool(abs(model.mass * frequency**2 - smooth) > FEATURE * abs(smooth))


def own_mode(model: Model) -> Mode | None:
    """Its damping ratio is that of the smallest swings that the records resolve."""
    if not model.is_one_mass:
        linear = Linearisation(model)
        return None if linear.dominant is None else linear.ringings[linear.dominant].mode
    if not (frequency := natural_frequency(model)):
        return None
    smallest = model.swings.low if model.swings else SMALL_SWING * model.x_range.width
    ratio = float(backbone(model, smallest).damping_ratio[0])
    return Mode(frequency, ratio) if np.isfinite(ratio) else None


def modes(model: Model) -> list[Mode]:
    """The model's own, and any that rang beside it, the slowest first."""
    if not model.is_one_mass:
        return [each.mode for each in Linearisation(model).ringings]
    found = filter(None, (own_mode(model), *model.further_modes))
    return sorted(found, key=lambda mode: mode.frequency)


def over_swings(model: Model) -> OverSwings | None:
    """From the smallest swing that the records resolve to the widest."""
    if not (model.is_one_mass and model.swings and model.mass and central(model)):
        return None
    free = backbone(model, model.swings.grid(12))
    if not (closed := np.isfinite(free.damping_ratio)).any():
        return None
    return OverSwings(Range.of(free.frequency[closed]), Range.of(free.damping_ratio[closed]))
