"""Lengthen the simulated segments step by step, so that the phase never slips."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.descent import descend, is_beyond
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, miss_of, shooting, simulated
from ccpipe.records.record import Record
from ccpipe.records.spectrum import dominant_period

GROWTH = 4
SHORTEST = 12
ROUGHLY = 1.0
SLIPPED = 0.1
LOST = 0.4
"""A rise in the NRMSE that means that the runs have lost the record."""


def first_horizon(records: Sequence[Record], motions: Sequence[Record]) -> int:
    """Half a swing, in samples. The spectrum's peak alone would mistake a slow drift for one."""
    record, motion = max(zip(records, motions, strict=True), key=lambda pair: len(pair[0]))
    if record.imposed:  # The phase cannot slip.
        return len(record)
    swing = 2 * np.pi * np.std(motion.channels["x"]) / (np.std(motion.channels["v"]) or np.nan)
    period = np.fmin(dominant_period(record.signal), swing * len(record) / np.ptp(record.t))
    return int(max(min(period / 2, len(record) / 4), SHORTEST))


def longer(estimate: Estimate) -> Estimate:
    return shooting(estimate).with_horizon(estimate, GROWTH * shooting(estimate).horizon)


def leap(estimate: Estimate, longest: float = np.inf) -> Estimate | None:
    """On the longest segments at once, if they already keep in step with the record."""
    first = last = shooting(estimate)
    while not last.whole and GROWTH * last.horizon <= longest:
        last = replace(last, horizon=GROWTH * last.horizon)
    if last.horizon <= GROWTH * first.horizon:
        return None
    far = first.with_horizon(estimate, last.horizon)
    return far if rms(miss_of(far)) < SLIPPED and not chaotic(far) else None


def lengthen(estimate: Estimate, longest: float = np.inf) -> Estimate:
    """The estimate on whole records, or on the longest segments that can be predicted."""
    if far := leap(estimate, longest):
        return descend(far, ROUGHLY, steps=10)
    while not shooting(estimate).whole and GROWTH * shooting(estimate).horizon <= longest:
        if chaotic(trial := longer(estimate)):
            break
        trial = descend(trial, ROUGHLY, steps=10)
        if rms(miss_of(trial)) ** 2 > rms(miss_of(estimate)) ** 2 + LOST**2:
            break
        estimate = trial
    return estimate


def regain(slipped: Estimate, before: Estimate) -> Estimate:
    """If a change of structure has made long runs slip, fit it on short ones along those before."""
    return regain_within(slipped, before, np.inf) or slipped


def regain_within(slipped: Estimate, before: Estimate, goal: float) -> Estimate | None:
    """None if even short runs cannot come down to a cost of `goal`, since long ones cost more."""
    objective = slipped.objective
    if not isinstance(objective, SimulationError) or objective.imposed:
        return slipped
    if objective.longest < SHORTEST * GROWTH**2:
        return slipped
    if rms(miss_of(slipped)) < max(SLIPPED, 3 * rms(miss_of(before))):
        return slipped
    short = replace(objective, horizon=objective.horizon // GROWTH**2)
    begun = short.attempt(
        slipped.structure, short.starts_along(slipped.structure, simulated(before))
    )
    for steps, horizon in ((5, GROWTH * short.horizon), (4, objective.horizon)):
        if is_beyond(begun := descend(begun, ROUGHLY, steps, goal=goal), goal):
            return None
        begun = shooting(begun).with_horizon(begun, horizon)
    return begun


def chaotic(estimate: Estimate) -> bool:
    """Whether a change of start grows faster than a drift in phase could explain."""
    objective = shooting(estimate)
    if all(record.is_free for record in objective.records):  # A plane has no room for chaos.
        return False
    linear = (
        replace(objective, colour=()).rescored(estimate) if objective.colour else estimate
    ).linear
    half_widths = linear.widths[:2] / 2
    squares = np.add.reduceat(linear.jacobian[:, :2] ** 2, linear.cuts[:-1])
    growth = np.sqrt(squares / np.diff(linear.cuts)[:, None]) * half_widths
    track = max(objective.tracks, key=lambda track: track.t.size)
    duration = track.t[min(objective.horizon, track.t.size - 1)]
    radians = duration * half_widths[1] / half_widths[0]
    return bool(np.quantile(growth.max(axis=1), 0.8, method="higher") > 10 + radians)
