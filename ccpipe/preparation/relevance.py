"""Channels that hold nothing of the rig's motion, which no search could make sense of."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import uniform_filter1d

from ccpipe.arrays import Array
from ccpipe.least_squares import least_squares
from ccpipe.preparation.pulses import pulses
from ccpipe.records.record import Record
from ccpipe.records.sensors import sensors_of
from ccpipe.records.spectrum import bridged, dominant_period, noise_level

NOISE = 0.9
"""A channel is dead if white noise is this share of its standard deviation."""
UNRELATED = 0.25
"""The share of a force's variance that the motion explains at least, if that is its response."""
LAGS = np.linspace(-1, 1, 17)
"""In periods of the motion."""
MOST_ROWS = 20_000
"""Of the regression. More would cost memory, and hardly change the share that it explains."""


def irrelevant_channels(record: Record) -> Iterator[tuple[str, str]]:
    """A warning's code and text for each."""
    for sensor in (each for each in sensors_of(record) if _is_noise(each.values)):
        text = f"the channel {sensor.name!r} holds nothing but noise. Check its sensor and its "
        text += "column, or leave it out."
        yield "dead_sensor", text
    if _has_unrelated_force(record):
        name = f" {record.columns['force']!r}" if "force" in record.columns else ""
        text = f"the motion does not follow the force{name}. Check its column and its clock, or "
        text += "give --force none for a free decay."
        yield "unrelated_force", text


def is_nonsense(record: Record) -> bool:
    return all(_is_noise(each.values) for each in sensors_of(record)) or _has_unrelated_force(
        record
    )


def _is_noise(signal: Array) -> bool:
    values = bridged(signal) - np.nanmean(signal)
    power = np.abs(np.fft.rfft(values)) ** 2
    # The largest of n lines of white noise is about log n times their mean.
    flat = power.max() < 3 * np.log(power.size) * power.mean()
    return bool(flat and noise_level(signal) > NOISE * values.std() > 0)


def _has_unrelated_force(record: Record) -> bool:
    """By regression on the motion around each moment. A blow is too brief to be told so."""
    if record.is_multichannel or [*record.drives] != ["force"] or record.is_free or pulses(record):
        return False
    signal = bridged(record.signal)
    period = min(dominant_period(signal), signal.size / 4)
    # What is far faster than the rig hardly moves it.
    whole = uniform_filter1d(bridged(record.channels["force"]), max(int(period / 8), 1))
    lags = np.unique([*np.rint(LAGS * period).astype(int), -2, -1, 1, 2])
    rows = np.arange(lags[-1], signal.size - lags[-1], 1 + signal.size // MOST_ROWS)
    columns, force = signal[rows[:, None] + lags] - signal.mean(), whole[rows] - whole[rows].mean()
    if np.var(force) < np.var(whole) / 2:  # It acts at an end, where there is no motion around it.
        return False
    # A self-excited swing is no linear response, and a weak force shows only beside these terms.
    near = columns[:, np.abs(lags) <= 2] / (signal.std() or 1.0)
    columns = np.hstack([columns, near**2, near**3, np.diff(near) ** 3])
    return bool(np.var(columns @ least_squares(columns, force)) < UNRELATED * np.var(force))
