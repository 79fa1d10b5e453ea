"""What a fit's instruments were, and the records as ideal ones would have taken them."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.errors import InputError
from ccpipe.estimation.following import followed
from ccpipe.estimation.instruments.filters import Filter
from ccpipe.estimation.instruments.part import Inputs, InstrumentPart
from ccpipe.estimation.instruments.tones import FurtherMode
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import shooting, shots_of
from ccpipe.estimation.structure import Finished, Structure
from ccpipe.model.instrument import Instrument
from ccpipe.model.mode import Mode
from ccpipe.preparation.derivatives import MIN_SAMPLES
from ccpipe.records.record import Record

CHUNK = 30_000
FAINT = 0.005
CERTAIN = 4.0
"""The standard errors by which a rate sensor's bias, which is always fitted, counts as found."""


def instruments_of(structure: Structure, covariance: Array) -> list[Instrument]:
    groups: dict[str, list[InstrumentPart]] = {}
    for part in structure.instruments:
        if not isinstance(part, FurtherMode):
            groups.setdefault(part.group, []).append(part)
    found = [
        Instrument(
            group[0].kind,
            group[0].channel,
            *structure.with_errors(partial(group[0].describe, group=group), covariance),
        )
        for group in groups.values()
    ]
    return [*found, *_bias(structure, covariance)]


def further_modes(estimate: Estimate) -> dict[Mode, float]:
    """Each with its share of the signal. The faintest only take up what else the fit misses."""
    structure, found = estimate.structure, {}
    for part in (each for each in structure.instruments if isinstance(each, FurtherMode)):
        tracks = shooting(estimate).tracks
        rings = [part.added(each.record, structure.values) / each.unit for each in tracks]
        if (share := rms(np.hstack(rings))) > FAINT:
            pole = part.pole(structure.values)
            found[Mode(abs(pole), -pole.real / abs(pole))] = share
    return found


def _bias(structure: Structure, covariance: Array) -> Iterator[Instrument]:
    if structure.biases and structure.setup and structure.setup.response in ("v", "a"):
        name = max((each.name for each in structure.biases), key=lambda n: abs(structure.values[n]))
        own, errors = structure.with_errors(lambda values: {"bias": values[name]}, covariance)
        if abs(own["bias"]) > CERTAIN * errors.get("bias", np.inf):
            yield Instrument("bias", structure.setup.response, own, errors)


def corrected(
    estimate: Estimate, records: Sequence[Record], motions: Sequence[Record]
) -> list[Record]:
    """Further modes are taken out too, and clipped samples are blank."""
    if not estimate.structure.instruments:
        return list(records)
    return [_corrected(estimate, *pair) for pair in zip(records, motions, strict=True)]


def _corrected(estimate: Estimate, record: Record, motion: Record) -> Record:
    chain = estimate.structure.chain
    if any(isinstance(part, Filter) for part in chain.parts):
        signal = np.concatenate(list(_unfiltered(estimate, record, motion)))
    else:  # What is left can only scale each sample.
        rest, gain = chain.rest(record), chain.passed(np.ones(len(record)), record)
        signal = (record.signal - chain.added(record) - rest) / gain + rest
    for part in chain.parts:
        signal[part.blanks(record, chain.values)] = np.nan
    if (left := np.isfinite(signal).sum()) < MIN_SAMPLES:
        raise InputError(
            f"{record.name}: the response lies at two flat limits in all but {left} samples, as a "
            "square wave or a sensor that is far out of its range does. Pick another column, or "
            "widen the sensor's range."
        )
    t, inputs = chain.applied(Inputs(record.t, record.inputs), record)
    return record.with_channels({"t": t, record.measured: signal, **inputs})


def _unfiltered(estimate: Estimate, record: Record, motion: Record) -> Iterator[Array]:
    """A filter cannot be undone, so this is the model's response plus what its reading misses."""
    own = [shot for shot in shots_of(estimate) if np.array_equal(shot.logged.record.t, record.t)]
    own = [shot for shot in own if shot.logged.record.name == record.name]
    structure = estimate.structure
    frozen = Finished.of(structure.model(shooting(estimate).tolerance), structure.chain)
    chunks = (
        record[s[0] : s[-1] + 1]
        for s in np.array_split(range(len(record)), 1 + len(record) // CHUNK)
    )
    for shot in own or (shots_of(followed(frozen, [chunk], [motion]))[0] for chunk in chunks):
        missed = shot.logged.record.signal - shot.reading.signal
        yield np.nan_to_num(shot.response) + shot.bias + missed
