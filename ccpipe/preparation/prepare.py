"""Before any fit: blank the samples that are wrong, split at gaps, and drop a lead-in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ccpipe.errors import InputError
from ccpipe.preparation import faults
from ccpipe.preparation.clipping import exact_limits
from ccpipe.preparation.derivatives import MIN_SAMPLES
from ccpipe.preparation.smoothing import smoothed
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import MOTIONS, NAMES, Record
from ccpipe.records.spectrum import dominant_period

GAP = 4.5
"""A step this many times the usual longest is not bridged."""


@dataclass(frozen=True)
class Prepared:
    records: list[Record] = field(default_factory=list)
    warnings: list[FitWarning] = field(default_factory=list)


def prepare(records: Sequence[Record], find_release: bool = True) -> Prepared:
    if not records:
        raise InputError("There is no record to identify a model from.")
    prepared = Prepared()
    for record in records:
        _check(record)
        notes: list[tuple[str, str]] = []
        record = _without_faults(record, notes)
        if find_release and record.is_free:
            record = _from_release(record, notes)
        prepared.records.extend(map(with_smooth_motion, _split(record, notes)))
        prepared.warnings.extend(FitWarning(code, f"{record.name}: {text}") for code, text in notes)
    return prepared


def with_smooth_motion(record: Record) -> Record:
    """An imposed position is differentiated twice, which its noise would not survive."""
    if not record.imposed or len(record) < MIN_SAMPLES:
        return record
    return record.with_channels({"x": smoothed(record.t, record.channels["x"])})


def _check(record: Record) -> None:
    known = record.signal[~np.isnan(record.signal)]
    if known.size < MIN_SAMPLES:
        raise InputError(
            f"{record.name}: too few samples: it has {known.size}, and at least {MIN_SAMPLES} "
            "are needed. Record for longer, or widen the window."
        )
    for channel, values in record.inputs.items():
        if np.isnan(values).all():
            raise InputError(
                f"{record.name}: the {NAMES[channel]} has no samples. Check its column."
            )
    for channel in (record.measured, record.motion):
        if np.nanmax(values := record.channels[channel]) == np.nanmin(values):
            raise InputError(
                f"{record.name}: the {NAMES[channel]} is constant, so there is no motion to learn "
                f"from. Check the {NAMES[channel]}'s column."
            )


def _without_faults(record: Record, notes: list[tuple[str, str]]) -> Record:
    blanks = np.isnan(list(record.channels.values())).any(axis=0)
    if blanks.any():
        notes.append(("missing_samples", f"{blanks.sum()} samples have blanks, and were left out."))
    # A friction force has flat tops and sudden jumps of its own.
    if record.imposed or all(motion in record.channels for motion in MOTIONS):
        return record
    signal = record.signal.copy()
    if (wild := faults.wild(signal)).any():
        advice = "If they are real, such as impacts, sample faster."
        notes.append(("outliers", f"{wild.sum()} wild samples were left out. {advice}"))
        signal[wild] = np.nan
    if (clipped := exact_limits(signal).sides(signal) != 0).any():
        advice = "The curves are less sure out there: widen the sensor's range, or drive less hard."
        notes.append(
            ("clipping", f"{clipped.sum()} samples are clipped, and were left out. {advice}")
        )
        signal[clipped] = np.nan
    return record.with_channels({record.measured: signal})


def _from_release(record: Record, notes: list[tuple[str, str]]) -> Record:
    release = faults.release(record.signal)
    if not release or len(record) - release < MIN_SAMPLES:
        return record
    notes.append(
        (
            "lead_in",
            f"the free decay starts at t = {record.t[release]:.6g}, and the {release} samples "
            "before it were left out. Give --window to choose for yourself.",
        )
    )
    return record[release:]


def _split(record: Record, notes: list[tuple[str, str]]) -> list[Record]:
    """The stretches between gaps. In each, the inputs' blanks are bridged by leaving out rows."""
    usual = np.quantile(np.diff(record.t), 0.95)
    if record.inputs:
        record = record[~np.isnan(sum(record.inputs.values(), np.zeros(len(record))))]
    pieces = list(_between_gaps(record, usual))
    kept = [piece for piece in pieces if np.isfinite(piece.signal).sum() >= MIN_SAMPLES]
    if not kept:
        raise InputError(
            f"{record.name}: too few samples: no stretch between its gaps has {MIN_SAMPLES}."
        )
    if len(pieces) == 1:
        return kept
    lost = sum(map(len, pieces)) - sum(map(len, kept))
    short = f" {lost} samples in stretches too short to use were left out." if lost else ""
    notes.append(("gaps", f"it was split at {len(pieces) - 1} gap(s) in time.{short}"))
    return [replace(piece, name=f"{piece.name} ({n})") for n, piece in enumerate(kept, start=1)]


def _between_gaps(record: Record, usual: float) -> Iterator[Record]:
    """A run can cross a stretch where only the motion is unknown, if that is under a swing long."""
    seen = np.flatnonzero(~np.isnan(record.signal))
    if seen.size < 2:
        return
    gaps_so_far = np.append(0, np.cumsum(np.diff(record.t) > GAP * usual))
    blind = np.diff(seen) > max(dominant_period(record.signal) / 2, GAP)
    cuts = np.flatnonzero(blind | (np.diff(gaps_so_far[seen]) > 0)) + 1
    for first, last in pairwise([0, *cuts, seen.size]):
        if last - first > 1:
            yield record[seen[first] : seen[last - 1] + 1]
