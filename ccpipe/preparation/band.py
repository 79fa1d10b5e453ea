"""Keep one range of frequency of a record.

The filter has a finite response and no phase, and only the samples that it covers whole are kept.
So the drive and the response of a linear rig obey the same equation afterwards, and a free decay
keeps its poles exactly.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy  # Its `signal` is slow to import, and is loaded only when a band is asked for.

from ccpipe.arrays import Array, columns_of
from ccpipe.errors import InputError
from ccpipe.model.curve import Range
from ccpipe.preparation.derivatives import MIN_SAMPLES
from ccpipe.preparation.pulses import pulses
from ccpipe.records.record import Record
from ccpipe.records.spectrum import bridged

REJECTION = 60.0
"""Decibels."""
PERIODS = 12.0
"""The filter's length, in periods of the band's lower end or of its width. Each edge of the band
is then about a third of that frequency wide."""
LONGEST = 0.2
"""The same, as a share of the record."""
SAMPLES_A_PERIOD = 10
"""Of the band's upper end, in a record that is thinned."""


@dataclass(frozen=True, eq=False)
class Passband:
    band: Range
    """In cycles per unit of time."""
    rate: float
    taps: int

    @classmethod
    def of(cls, record: Record, band: Range) -> "Passband":
        rate, duration = (len(record) - 1) / np.ptp(record.t), np.ptp(record.t)
        if band.low >= rate / 2:
            raise InputError(
                f"{record.name}: the band starts at {band.low:g}, but its samples show nothing "
                f"above {rate / 2:.4g}. A band is in cycles per unit of the record's time."
            )
        if band.width * duration * LONGEST < 1 or len(record) < 2 * MIN_SAMPLES:
            raise InputError(
                f"{record.name}: it lasts {duration:.4g}, which is too short to tell a band of "
                f"{band.width:g} from the rest. Widen the band, or record for longer."
            )
        length = min(PERIODS / min(band.low or np.inf, band.width), LONGEST * duration)
        return cls(band, rate, int(length * rate / 2) * 2 + 1)

    @property
    def margin(self) -> int:
        """The samples that are lost at each end."""
        return self.taps // 2

    @property
    def step(self) -> int:
        return max(int(self.rate / (SAMPLES_A_PERIOD * self.band.high)), 1)

    @property
    def unaliased(self) -> "Passband":
        """One that lets through all that a thinned record can hold."""
        return replace(
            self, band=Range(0.0, self.rate / self.step / 2.5 if self.step > 1 else np.inf)
        )

    @cached_property
    def _weights(self) -> Array:
        ends = [end for end in self.band if 0 < end < self.rate / 2]
        if not ends:
            return np.eye(1, self.taps, self.margin)[0]
        window = ("kaiser", scipy.signal.kaiser_beta(REJECTION))
        return scipy.signal.firwin(
            self.taps, ends, window=window, pass_zero=not self.band.low, fs=self.rate, scale=False
        )

    def __call__(self, signals: Array) -> Array:
        """About their means, which are kept. A blank stays one."""
        whole = np.column_stack([bridged(each) for each in columns_of(signals).T])
        means = whole.mean(axis=0)
        passed = means + scipy.signal.fftconvolve(
            whole - means, self._weights[:, None], "valid", axes=0
        )
        own = signals[self.margin : len(signals) - self.margin]
        return np.where(np.isnan(own), np.nan, passed.reshape(own.shape))

    def filtered(self, record: Record, step: int = 1) -> Record:
        kept = record[self.margin : len(record) - self.margin]
        channels: Mapping[str, Array] = {
            name: self(each) for name, each in record.channels.items() if name != "t"
        }
        return kept.with_channels(channels)[::step]


def with_quiet_lead(record: Record, samples: int) -> Record:
    """A rig is at rest before a blow, so the filter may reach back past the record's start."""
    if record.is_multichannel or not ((hits := pulses(record)) and 0 < hits[0].start < samples):
        return record
    t, rest = record.t, slice(hits[0].start)
    channels = {
        name: np.append(np.full(samples, np.nanmedian(each[rest])), each)
        for name, each in record.channels.items()
    }
    before = t[0] - np.ptp(t) / (t.size - 1) * np.arange(samples, 0, -1)
    return replace(record, conditions={}).with_channels(channels | {"t": np.append(before, t)})
