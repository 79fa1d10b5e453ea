"""ASAM MDF, as vehicle and test-bench loggers write it."""

import io

from ccpipe.errors import InputError
from ccpipe.records import limits
from ccpipe.records.formats.waveforms import Waveform, timed_columns
from ccpipe.records.table import Origin, Table


def read_mdf(content: bytes, source: str) -> Table:
    try:
        from asammdf import MDF
    except ImportError:
        raise InputError(
            f"{source}: it is an MDF file, which needs asammdf. Install ccpipe[mdf]."
        ) from None

    with MDF(io.BytesIO(content)) as file:
        shapes = [(each.channel_group.cycles_nr, len(each.channels)) for each in file.groups]
        limits.check_shapes(source, shapes)
        waveforms = [
            Waveform(each.name, each.unit, each.samples, each.timestamps)
            for each in file.iter_channels(skip_master=True)
            if each.samples.ndim == 1 and each.samples.size and each.samples.dtype.kind in "fiub"
        ]
    return Table(source, "ASAM MDF", timed_columns(waveforms, Origin(source)))
