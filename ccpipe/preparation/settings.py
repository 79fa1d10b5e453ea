"""How derivatives are estimated. This imports nothing heavy, so a config is checked at once."""

from typing import Literal

from pydantic import Field

from ccpipe.settings import Settings


class DerivativeSettings(Settings):
    method: Literal[
        "auto", "exact", "finite_difference", "savitzky_golay", "spline", "smoothing_spline"
    ] = "auto"
    """`auto` takes exact values where the record has them, and a smoothing spline elsewhere."""
    degree: int | None = Field(None, ge=2, le=9)
    """Of the local polynomial (default 4) or of the interpolating spline (default 7)."""
    window: int = Field(11, ge=3, le=1001)
    """Samples in a Savitzky–Golay window."""
    cutoff: float | None = Field(None, ge=2)
    """The period, in samples, that a smoothing spline halves. Unset, the data choose it."""
