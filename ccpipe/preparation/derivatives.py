"""The first stage: fill in a record's position, velocity and acceleration. Steps may be uneven."""

import numpy as np
from scipy.interpolate import make_interp_spline

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.preparation.base import relative
from ccpipe.preparation.integration import integrated
from ccpipe.preparation.settings import DerivativeSettings
from ccpipe.preparation.smoothing import (
    Differentiator,
    choose_cutoff,
    smoothing_differentiator,
)
from ccpipe.records.record import MOTIONS, Record
from ccpipe.records.sensors import alone, sensors_of

MIN_SAMPLES = 30


def estimate_derivatives(record: Record, settings: DerivativeSettings | None = None) -> Record:
    """The record with v and a, less the samples at each end where the estimate is one-sided.

    They, and x, are relative to a base that moves. Of several sensors, they are the first one's.
    """
    record = alone(record, sensors_of(record)[0]) if record.is_multichannel else record
    settings = settings or DerivativeSettings()
    record = relative(record) if record.has_base else record
    if all(motion in record.channels for motion in MOTIONS) and settings.method in (
        "auto",
        "exact",
    ):
        return _complete_rows(record)
    if settings.method == "exact":
        raise InputError(
            f"{record.name}: exact derivatives need a velocity and an acceleration in the record. "
            "Give both, or choose another way to estimate derivatives."
        )
    if settings.method != "auto":
        record = record.with_channels({m: None for m in MOTIONS if m != record.motion})
    record = _complete_rows(record)

    t = (record.t - record.t[0]) / (step := np.ptp(record.t) / (len(record) - 1))
    differentiated = next(m for m in (record.v, record.x, record.a) if m is not None)
    differentiate, reach = _differentiator(t, differentiated, settings)
    # Each of x, v and ẍ comes from the measured channel that needs the least differentiating.
    motion: dict[str, Array] = {}
    for order, name in enumerate(MOTIONS):
        if name in record.channels:
            found = differentiate(record.channels[name])
            motion |= {m: found[n] / step**n for n, m in enumerate(list(MOTIONS)[order:])}
    # The force passes through the same filter, so the equation's linear terms still balance.
    force, base = (
        differentiate(each)[0] if each is not None and np.ptp(each) else each
        for each in (record.force, record.base)
    )
    if "x" not in motion:
        motion = integrated(record.t, motion, force)
    margin = min(reach, len(record) // 10)
    return record.with_channels({**motion, "force": force, "base": base})[margin:-margin]


def _complete_rows(record: Record) -> Record:
    complete = ~np.isnan(np.sum(list(record.channels.values()), axis=0))
    if complete.sum() < MIN_SAMPLES:
        raise InputError(
            f"{record.name}: too few samples: {complete.sum()} have a value in every column, and "
            f"at least {MIN_SAMPLES} are needed. Record for longer, or widen the window."
        )
    return record if complete.all() else record[complete]


def _differentiator(
    t: Array, signal: Array, settings: DerivativeSettings
) -> tuple[Differentiator, int]:
    """A method, and how many samples its end effects reach."""
    if settings.method == "finite_difference":
        return _local_polynomials(t, window=3, degree=2), 1
    if settings.method == "savitzky_golay":
        return _local_polynomials(t, settings.window, settings.degree or 4), settings.window // 2
    if settings.method == "spline":
        degree = settings.degree or 7
        return _interpolating(t, degree), degree
    cutoff = settings.cutoff or choose_cutoff(t, signal)
    return smoothing_differentiator(t, cutoff), max(round(cutoff), 7)


def _interpolating(t: Array, degree: int) -> Differentiator:
    def differentiate(samples: Array) -> tuple[Array, Array, Array]:
        spline = make_interp_spline(t, samples, k=degree)
        return spline(t), spline(t, nu=1), spline(t, nu=2)

    return differentiate


def _local_polynomials(t: Array, window: int, degree: int) -> Differentiator:
    """Savitzky–Golay on the true times: a least-squares polynomial around each sample."""
    if not degree < window <= t.size:
        raise InputError(
            f"A Savitzky–Golay window of {window} must exceed the degree, {degree}, "
            f"and fit within the record's {t.size} samples."
        )

    def differentiate(samples: Array) -> tuple[Array, Array, Array]:
        taylor = np.empty((t.size, 3))
        for centres in np.array_split(np.arange(t.size), 1 + t.size * window // 200_000):
            near = np.clip(centres - window // 2, 0, t.size - window)[:, None] + np.arange(window)
            offsets = (t[near] - t[centres, None]) / window
            q, r = np.linalg.qr(np.polynomial.polynomial.polyvander(offsets, degree))
            taylor[centres] = np.linalg.solve(r, q.mT @ samples[near][..., None])[:, :3, 0]
        return taylor[:, 0], taylor[:, 1] / window, 2 * taylor[:, 2] / window**2

    return differentiate
