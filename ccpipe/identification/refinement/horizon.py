"""Lengthen the simulated segments step by step, so that the phase never slips."""

from collections.abc import Callable, Sequence

import numpy as np

from ccpipe.arrays import rms
from ccpipe.identification.refinement.descent import descend
from ccpipe.identification.refinement.objective import STARTS, Estimate
from ccpipe.identification.refinement.shooting import SimulationError
from ccpipe.records.record import Record
from ccpipe.records.spectrum import dominant_period

GROWTH = 4
SHORTEST = 12
LOST = 0.4
"""A rise in the NRMSE that means that the runs have lost the record."""


def first_horizon(records: Sequence[Record]) -> int:
    """Half a swing, in samples."""
    longest = max(records, key=len)
    return int(max(min(dominant_period(longest.signal) / 2, len(longest) / 4), SHORTEST))


def shooting(estimate: Estimate) -> SimulationError:
    assert isinstance(estimate.objective, SimulationError)
    return estimate.objective


def lengthen(
    estimate: Estimate, fit: Callable[[Estimate], Estimate] = descend, longest: float = np.inf
) -> Estimate:
    """The estimate on whole records, or on the longest segments that can be predicted."""
    while not shooting(estimate).whole and shooting(estimate).horizon < longest:
        longer = shooting(estimate).lengthened(estimate, GROWTH)
        if chaotic(longer):
            break
        longer = fit(longer)
        if rms(longer.residual) ** 2 > rms(estimate.residual) ** 2 + LOST**2:
            break
        estimate = longer
    return estimate


def chaotic(estimate: Estimate) -> bool:
    """Whether a change of start grows faster than a drift in phase could explain."""
    objective, sketch, linear = shooting(estimate), estimate.sketch, estimate.linear
    half_widths = np.array([sketch.x_range.width, sketch.v_range.width]) / 2
    squares = np.add.reduceat(linear.jacobian[:, :STARTS] ** 2, linear.cuts[:-1])
    growth = np.sqrt(squares / np.diff(linear.cuts)[:, None]) * half_widths
    track = max(objective.tracks, key=lambda track: track.t.size)
    duration = track.t[min(objective.horizon, track.t.size - 1)]
    radians = duration * half_widths[1] / half_widths[0]
    return bool(np.quantile(growth.max(axis=1), 0.8, method="higher") > 10 + radians)
