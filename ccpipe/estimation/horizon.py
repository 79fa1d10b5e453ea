"""Lengthen the simulated segments step by step, so that the phase never slips."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation.descent import descend, is_beyond
from ccpipe.estimation.motion import Motion
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import miss_of, shooting, simulated
from ccpipe.records.record import Record
from ccpipe.records.sensors import channels_of
from ccpipe.records.spectrum import dominant_period

GROWTH = 4
SHORTEST = 12
ROUGHLY = 1.0
SLIPPED = 0.1
LOST = 0.4
"""A rise in the NRMSE that means that the runs have lost the record."""


def first_horizon(records: Sequence[Record], motions: Sequence[Motion]) -> int:
    """Half a swing, in samples. The spectrum's peak alone would mistake a slow drift for one."""
    record, motion = max(zip(records, motions, strict=True), key=lambda pair: len(pair[0]))
    record = channels_of(record)[0]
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
    if not slipped.objective.simulates or (objective := shooting(slipped)).imposed:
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
    count = len(objective.free_states(estimate.structure))
    # An autonomous planar system cannot be chaotic (Poincaré–Bendixson).
    if not count or (count <= 2 and all(record.is_free for record in objective.records)):
        return False
    linear = (
        replace(objective, colour=()).rescored(estimate) if objective.colour else estimate
    ).linear
    squares = np.add.reduceat(linear.jacobian[:, :count] ** 2, linear.cuts[:-1])
    growth = np.sqrt(squares / np.diff(linear.cuts)[:, None]) * linear.widths[:count] / 2
    t = max((each.t for each in objective.experiments), key=len)
    radians = t[min(objective.horizon, t.size - 1)] * estimate.structure.frequency
    return bool(np.quantile(growth.max(axis=1), 0.8, method="higher") > 10 + radians)
