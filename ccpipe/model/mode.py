"""One way in which a rig rings."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Mode:
    frequency: float
    """Undamped, in radians per unit of time."""
    damping_ratio: float
    shape: tuple[float, ...] = (1.0,)
    """At each sensor."""
