"""How well the saved model does by itself, on the records as they were taken."""

from collections.abc import Sequence

import numpy as np

from ccpipe.assessment.judgement import judge, of_worst_record
from ccpipe.assessment.validation import sensed
from ccpipe.model.instrument import Instrument
from ccpipe.model.model import Model
from ccpipe.records.record import Record
from ccpipe.records.sensors import drives_of, with_drives, with_signals


def raw_nrmse(
    model: Model,
    given: Sequence[Record],
    used: Sequence[Record],
    derived: Sequence[Record],
    instruments: Sequence[Instrument],
) -> float | None:
    """On the samples that were `used`, allowing for a bias alone. None if there is no more."""
    if all(each.kind in ("bias", "quantisation", "gain") for each in instruments):
        return None
    biases = {each.channel: each.parameters["bias"] for each in instruments if each.kind == "bias"}
    scores = []
    for whole, own, motion in zip(given, used, derived, strict=True):
        raw = whole[np.isin(whole.t, own.t)]
        signals = [
            np.where(np.isnan(kept.signal), np.nan, logged.signal)
            for logged, kept in zip(sensed(model, raw), sensed(model, own), strict=True)
        ]
        if "x" in biases:  # Each record's own zero.
            pairs = zip(signals, sensed(model, own), strict=True)
            signals = [each - np.nanmean(each - kept.signal) for each, kept in pairs]
        drives = {
            name: each - biases.get(name, 0.0) * (name == "force")
            for name, each in drives_of(raw).items()
        }
        scores.append(
            judge(model, with_drives(with_signals(raw, signals), drives), motion).replay.nrmse
        )
    return of_worst_record(model, used, scores)
