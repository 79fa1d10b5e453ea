"""Before any fit: blank the samples that are wrong, and keep the stretches that are a run."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ccpipe.errors import InputError
from ccpipe.model.instrument import Instrument
from ccpipe.preparation import faults
from ccpipe.preparation.ambient import is_ambient
from ccpipe.preparation.clipping import exact_limits
from ccpipe.preparation.derivatives import MIN_SAMPLES
from ccpipe.preparation.pulses import pulses
from ccpipe.preparation.relevance import irrelevant_channels
from ccpipe.preparation.smoothing import smoothed
from ccpipe.preparation.stretches import free_decays
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import MOTIONS, NAMES, Record, channel_name
from ccpipe.records.sensors import drives_of, with_drives
from ccpipe.records.spectrum import dominant_period

GAP = 4.5
"""A step this many times the usual longest is not bridged."""
RARE_JUMPS = 3
"""The periods for each jump in a position. Any that are commoner are the rig's or the sensor's."""


@dataclass(frozen=True)
class Prepared:
    records: list[Record] = field(default_factory=list)
    warnings: list[FitWarning] = field(default_factory=list)
    instruments: list[Instrument] = field(default_factory=list)
    """Those that show without a fit."""
    trimmed: list[Record] = field(default_factory=list)
    """In whole, each record of which a stretch was left out."""

    def note(self, record: Record, code: str, text: str) -> None:
        self.warnings.append(FitWarning(code, f"{record.name}: {text}"))


def prepare(
    records: Sequence[Record], find_release: bool = True, saturates: bool = False
) -> Prepared:
    """If the rig itself `saturates`, a flat top is its motion, and not a sensor's limit."""
    if not records:
        raise InputError("There is no record to identify a model from.")
    prepared = Prepared()
    for record in numbered(records):
        whole = mended(record, prepared, saturates)
        for code, text in (*record.notes, *irrelevant_channels(whole)):
            prepared.note(record, code, text)
        runs = runs_of(whole, prepared, find_release)
        prepared.records.extend(map(with_smooth_motion, numbered(runs)))
    return prepared


def mended(record: Record, prepared: Prepared, saturates: bool = False) -> Record:
    _check(record)
    return _without_faults(with_whole_angle(record, prepared), prepared, saturates)


def runs_of(whole: Record, prepared: Prepared, find_release: bool) -> list[Record]:
    runs = _free_decays(whole, prepared) if find_release else [whole]
    if sum(map(len, runs)) < len(whole):
        prepared.trimmed.append(whole)
    return [replace(each, part_of=whole.name) for run in runs for each in _split(run, prepared)]


def numbered(records: Sequence[Record]) -> Iterator[Record]:
    """A fit tells records apart by their names."""
    counts, seen = Counter(record.name for record in records), Counter[str]()
    for record in records:
        seen[name := record.name] += 1
        yield replace(record, name=f"{name} ({seen[name]})") if counts[name] > 1 else record


def with_whole_angle(record: Record, prepared: Prepared) -> Record:
    if record.x is None or (angle := faults.unwrapped(record.x)) is record.x:
        return record
    prepared.note(record, "unwrapped", "the angle wraps around at a full turn, and was unwrapped.")
    return record.with_channels({"x": angle})


def with_smooth_motion(record: Record) -> Record:
    """An imposed position is differentiated twice, which its noise would not survive."""
    if not record.imposed or len(record) < MIN_SAMPLES:
        return record
    drives = drives_of(record)
    return with_drives(record, drives | {"x": smoothed(record.t, drives["x"])})


def _check(record: Record) -> None:
    known = record.signal[~np.isnan(record.signal)]
    if known.size < MIN_SAMPLES:
        raise InputError(
            f"{record.name}: too few samples: it has {known.size}, and at least {MIN_SAMPLES} "
            "are needed. Record for longer, or widen the window."
        )
    for channel, values in record.drives.items():
        if np.isnan(values).all():
            raise InputError(
                f"{record.name}: the {channel_name(channel)} has no samples. Check its column."
            )
    for channel in (record.measured, record.motion):
        if np.nanmax(values := record.channels[channel]) == np.nanmin(values):
            raise InputError(
                f"{record.name}: the {NAMES[channel]} is constant, so there is no motion to learn "
                f"from. Check the {NAMES[channel]}'s column."
            )
    if not record.imposed and faults.is_ramp(record.t, record.signal):
        name, column = NAMES[record.motion], record.columns.get(record.motion)
        raise InputError(
            f"{record.name}: the {name}{f', column {column!r},' if column else ''} only rises or "
            f"falls evenly, like a counter or a clock. Pick the sensor's column with --{name}."
        )


def _without_faults(record: Record, prepared: Prepared, saturates: bool) -> Record:
    if blanks := np.isnan(list(record.channels.values())).any(axis=0).sum():
        prepared.note(
            record, "missing_samples", f"{blanks} samples have blanks, and were left out."
        )
    # A friction force has flat tops and sudden jumps of its own.
    if record.imposed or all(motion in record.channels for motion in MOTIONS):
        return record
    signal = record.signal.copy()
    if (wild := faults.wild(signal)).any():
        advice = "If they are real, such as impacts, sample faster."
        prepared.note(record, "outliers", f"{wild.sum()} wild samples were left out. {advice}")
        signal[wild] = np.nan
    # A further input, such as a servo's goal, may hold the rig still.
    saturates = saturates or bool(record.inputs)
    if not saturates and (clipped := (limits := exact_limits(signal)).sides(signal) != 0).any():
        advice = "The curves are less sure out there: widen the sensor's range, or drive less hard."
        text = f"{clipped.sum()} samples are clipped, and were left out. {advice}"
        prepared.note(record, "clipping", text)
        prepared.instruments.append(Instrument("clipping", record.measured, limits.described()))
        signal[clipped] = np.nan
    return record.with_channels({record.measured: signal})


def _free_decays(record: Record, prepared: Prepared) -> list[Record]:
    """Of a record that is not driven. Any other is returned whole."""
    advice = "Give --window to choose for yourself."
    if len(hits := pulses(record)) == 1 and hits[0].start == 0:
        text = "the record starts within the force's pulse, so its impulse is unknown, and what "
        text += "follows is fitted as a free decay. To find the mass, record from before the hit."
        prepared.note(record, "short_pulse", text)
        record = record.with_channels({"force": None})[hits[0].stop + 1 :]
    if not record.is_free:
        return [record]
    if is_ambient(record):
        text = "this is no free decay, but a response to a random force that was not measured. "
        text += "Only a linear mode can be told from it, per unit mass, and no run can replay it. "
        prepared.note(record, "ambient", text + "For the curves, record a decay or the force.")
        return [record]
    spans = [each for each in free_decays(record.signal) if each.stop - each.start >= MIN_SAMPLES]
    t, (first, *later) = record.t, spans or [slice(0, len(record))]
    if first.start:
        text = f"the free decay starts at t = {t[first.start]:.6g}, and the {first.start} samples "
        prepared.note(record, "lead_in", f"{text}before it were left out. {advice}")
    if later:
        times = ", ".join(f"{t[each.start]:.6g}" for each in later)
        text = f"it is set swinging again at t = {times}. Each decay is a run of the same rig, "
        prepared.note(record, "several_decays", f"{text}and what lies between was left out.")
    if (end := [first, *later][-1].stop) < len(record):
        text = f"the swings are stopped or disturbed after t = {t[end]:.6g}, and the "
        text += f"{len(record) - end} samples from there on were left out. {advice}"
        prepared.note(record, "caught", text)
    return [record[each] for each in (first, *later)]


def _split(record: Record, prepared: Prepared) -> list[Record]:
    """The stretches between gaps. In each, the inputs' blanks are bridged by leaving out rows."""
    usual = np.quantile(np.diff(record.t), 0.95)
    unbroken = _between_jumps(record, prepared)
    if record.drives:
        unbroken = [r[~np.isnan(sum(r.drives.values(), np.zeros(len(r))))] for r in unbroken]
    pieces = [piece for each in unbroken for piece in _between_gaps(each, usual)]
    kept = [piece for piece in pieces if np.isfinite(piece.signal).sum() >= MIN_SAMPLES]
    if not kept:
        raise InputError(
            f"{record.name}: too few samples: no stretch between its gaps has {MIN_SAMPLES}."
        )
    if gaps := len(pieces) - len(unbroken):
        lost = sum(map(len, pieces)) - sum(map(len, kept))
        short = f" {lost} samples in stretches too short to use were left out." if lost else ""
        prepared.note(record, "gaps", f"it was split at {gaps} gap(s) in time.{short}")
    return kept


def _between_jumps(record: Record, prepared: Prepared) -> list[Record]:
    steps = np.diff(record.t)
    if record.x is None or np.ptp(steps) > 0.5 * steps.min():  # Such a clock shows its own gaps.
        return [record]
    jumps = faults.jumps(record.x)
    if not jumps.size or jumps.size > len(record) / dominant_period(record.x) / RARE_JUMPS:
        return [record]
    times = ", ".join(f"{t:.6g}" for t in record.t[jumps])
    text = f"the position jumps at t = {times}, as if samples were lost, so it was split there. "
    prepared.note(record, "lost_samples", text + "Log the time of each sample.")
    return [record[a:b] for a, b in pairwise([0, *jumps, len(record)]) if b - a > 1]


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
