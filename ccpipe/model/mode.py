"""One way in which a rig rings."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Mode:
    frequency: float
    """Undamped, in radians per unit of time."""
    damping_ratio: float
    shape: tuple[float, ...] = (1.0,)
    """At each sensor."""
    frequency_error: float | None = field(default=None, compare=False)
    damping_ratio_error: float | None = field(default=None, compare=False)
    """Standard errors. None if the model does not say how sure it is."""
