"""WAV, from a sound card or a field recorder. Full scale is 1."""

import io
import warnings

import numpy as np

from ccpipe.records import limits
from ccpipe.records.formats.waveforms import Waveform, timed_columns
from ccpipe.records.table import Origin, Table


def read_wav(content: bytes, source: str) -> Table:
    from scipy.io import wavfile

    # Recorders add chunks of their own, and scipy warns of each.
    with warnings.catch_warnings(action="ignore"):
        rate, counts = wavfile.read(io.BytesIO(content))
    counts = counts.reshape(len(counts), -1)
    limits.check_shapes(source, [counts.shape])
    values = counts.astype(float)
    if counts.dtype.kind != "f":
        full = 2.0 ** (8 * counts.dtype.itemsize - 1)
        values = values / full - (counts.dtype.kind == "u")
    times = np.arange(len(values)) / rate
    waveforms = [Waveform(f"channel {n}", "", each, times) for n, each in enumerate(values.T, 1)]
    return Table(source, "WAV", timed_columns(waveforms, Origin(source)))
