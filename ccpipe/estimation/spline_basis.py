"""The part of a `spline` curve that has no assumed form."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
from scipy.interpolate import BSpline
from scipy.linalg import eigh, null_space

from ccpipe.arrays import Array
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.curve import Range

EDGE = 0.1
POWERS = (0, 1, 3)
"""Of a mode's roughness, in the penalties: about those on the 2nd, 3rd and 5th derivative."""


class SplineBasis:
    """A cubic spline with no straight line in it, which goes on straight past its range.

    Its parameters weigh modes in which every penalty on roughness is diagonal. It is even or odd
    about the middle of the range, as `parity` is 1 or −1. It is zero at `anchor`, if one is given.
    """

    name = "spline"

    def __init__(
        self, curve: str, span: Range, intervals: int, parity: int, anchor: float | None
    ) -> None:
        self.curve, self.span, self.intervals, self.parity = curve, span, intervals, parity
        identity = np.eye(intervals + 3)
        lines = np.vander(np.arange(intervals + 3), 2).T
        allowed = null_space(np.vstack([lines, identity - parity * identity[::-1]]))
        second, third = (np.diff(allowed, order, axis=0) for order in (2, 3))
        roughness, modes = eigh(third.T @ third, second.T @ second)
        modes = allowed @ modes
        # Each mode's sign is arbitrary, and is fixed here so that rounding cannot flip it.
        modes *= np.sign(modes[0]) / np.abs(modes[:, 0]).max()
        self._modes = BSpline(np.arange(-3.0, intervals + 4), modes, 3)
        self._at_anchor: Array | float = 0.0
        if anchor is not None:
            self._at_anchor = self._evaluate(self._modes, np.array([anchor]))[0]
        relative = np.maximum(roughness, 0) / roughness[roughness > 1e-9][0]
        self.penalties = np.array([relative**power for power in POWERS])

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        modes = range(self.penalties.shape[1])
        return tuple(Parameter(f"{self.curve} {self.parity} {mode}") for mode in modes)

    def value(self, z: Array, values: Values) -> Array:
        weights = np.array([values[parameter.name] for parameter in self.parameters])
        spline = BSpline.construct_fast(self._modes.t, self._modes.c @ weights[:, None], 3)
        return self._evaluate(spline, z)[:, 0] - np.sum(self._at_anchor * weights)

    def derivatives(self, z: Array, values: Values) -> Iterable[Array]:
        return (self._evaluate(self._modes, z) - self._at_anchor).T

    def knots(self, values: Values) -> Iterable[float]:
        return self.span.grid(self.intervals + 1)

    def _evaluate(self, spline: BSpline, z: Array) -> Array:
        u = (z - self.span.low) / self.span.width * self.intervals
        inside = np.clip(u, 0, self.intervals)
        # The slope at the very end is barely determined, so a chord's is taken.
        reach = EDGE * self.intervals
        values = spline(
            np.concatenate([[0, reach, self.intervals - reach, self.intervals], inside])
        )
        low, inner_low, inner_high, high = values[:4]
        beyond = np.array([np.minimum(u, 0), np.maximum(u - self.intervals, 0)]) / reach
        return values[4:] + beyond.T @ [inner_low - low, high - inner_high]
