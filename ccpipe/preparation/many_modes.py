"""A record that rings in many modes is fitted in the band of its strongest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array, to_digits
from ccpipe.model.curve import Range
from ccpipe.preparation.pulses import pulses
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import Record
from ccpipe.records.spectrum import bridged
from ccpipe.records.units import cycles, time_unit
from ccpipe.signals import power_spectrum, prominent_peaks

MANY = 5
"""Fewer modes are all fitted, each as a coordinate."""
PROMINENCE, FAINTEST = 20.0, 50.0
"""Of a mode's peak, in decibels: over the valleys beside it, and under the highest."""
APART = 1.6
"""A band reaches so many times beyond its modes, so those within the square of it share one."""
HARMONIC = 0.003
"""A peak within this share of a multiple of the highest is its harmonic, and no mode."""
DRIFT = 0.04
"""The share by which a frequency may differ between wide swings and the peak."""
DRIVEN = 0.01
"""Of the drive's greatest power. Where it has less, the response shows nothing."""
SEGMENTS = 8


class DominantBand(NamedTuple):
    band: Range
    """In cycles per unit of time."""
    warning: FitWarning
    """It names the modes outside the band."""


def dominant_band(records: Sequence[Record]) -> DominantBand | None:
    record = max(records, key=len)
    if record.is_multichannel or record.imposed or record.inputs:
        return None
    is_free = bool(record.is_free or pulses(record))
    frequencies, decibels = _spectrum(record, is_free)
    peaks = prominent_peaks(decibels, PROMINENCE)
    peaks = peaks[decibels[peaks] >= decibels.max() - FAINTEST]
    if peaks.size < MANY:
        return None
    top = frequencies[peaks[np.argmax(decibels[peaks])]]
    modes = frequencies[peaks]
    is_hum = is_free and _are_steady(record, modes) & (modes != top)
    modes = modes[~(_are_harmonics(modes, top) | is_hum)]
    groups = np.split(modes, 1 + np.flatnonzero(modes[1:] > APART**2 * modes[:-1]))
    own = next(each for each in groups if top in each)
    if modes.size < MANY or len(groups) == 1:
        return None
    band = Range(to_digits(own[0] / APART, 2), to_digits(own[-1] * APART, 2))
    others = [
        cycles(2 * np.pi * each, time_unit(record.units)) for each in np.setdiff1d(modes, own)
    ]
    text = (
        f"The signal also rings at {', '.join(f'{to_digits(value, 3):g}' for value, _ in others)} "
        f"{others[0][1]}. With so many modes, only the strongest one's band was fitted and scored, "
        f"as by --band {band.low:g}:{band.high:g}. Give another band, or --coordinates auto."
    )
    return DominantBand(band, FitWarning("further_modes", text))


def _are_harmonics(peaks: Array, top: float) -> np.ndarray:
    """Of the frequency near the top that has the most. They are of its widest swings alone."""
    multiples = peaks / (top * np.linspace(1 - DRIFT, 1 + DRIFT, 41)[:, None])
    are_whole = (multiples > 1.5) & (np.abs(multiples / multiples.round().clip(1) - 1) < HARMONIC)
    # High multiples alone match by chance. A true series has its second or its third.
    are_whole &= (are_whole & (multiples < 3.5)).any(axis=1, keepdims=True)
    return are_whole[np.argmax(are_whole.sum(axis=1))]


def _are_steady(record: Record, peaks: Array) -> np.ndarray:
    """Whether each keeps half its power, which is 3 dB, from the first half to the second."""
    halves = record[: len(record) // 2], record[len(record) // 2 :]
    early, late = (np.interp(peaks, *_spectrum(each, is_free=True)) for each in halves)
    return late > early - 3


def _spectrum(record: Record, is_free: bool) -> tuple[Array, Array]:
    """Of the response, over that of any drive that lasts."""
    rate, length = (len(record) - 1) / np.ptp(record.t), max(len(record) // SEGMENTS, 8)
    frequencies, power = power_spectrum(bridged(record.signal), rate, length, padding=4)
    if not is_free:
        drive = max(record.drives.values(), key=np.std)
        of_drive = power_spectrum(drive, rate, length, padding=4)[1]
        is_driven = of_drive > DRIVEN * of_drive.max()
        frequencies, power = frequencies[is_driven], power[is_driven] / of_drive[is_driven]
    return frequencies, 10 * np.log10(power + 1e-300)
