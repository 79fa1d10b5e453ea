"""The instruments that a user gives, and those that a search may add to an estimate."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.fft import next_fast_len, rfft

from ccpipe.estimation.instruments.clipping import ClippedForce, ClippedResponse
from ccpipe.estimation.instruments.creep import Creep
from ccpipe.estimation.instruments.drift import DEGREES, Bias, Settling, Trend
from ccpipe.estimation.instruments.filters import HighPass, LowPass
from ccpipe.estimation.instruments.part import InstrumentPart, Setup, mean_step
from ccpipe.estimation.instruments.timing import ActuatorLag, Delay
from ccpipe.estimation.instruments.tones import MOST, FurtherMode, Hum
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, shooting
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.least_squares import least_squares
from ccpipe.preparation.clipping import Limits, suspected_limits, top_level
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.records.spectrum import bridged
from ccpipe.selection.settings import InstrumentChoice, KnownInstruments

SLIGHT = 1e-3
"""A weight so small that its effect is linear."""
FIRST_TURN = 0.1
"""Radians: a first guess of what a filter does to the phase of the rig's swing."""
FADINGS = (1, 5, 25, 125)
"""How many time constants of a further mode the longest record may last."""
PADDING = 4


def is_sprung(records: Sequence[Record], s: Samples, mass: float | None) -> bool:
    """Whether a spring holds the rig to its place, by swinging it twice in a record."""
    if s.hides_mass or any(record.imposed or record.has_base for record in records):
        return True
    columns = np.column_stack([s.a, s.x, s.v, np.sign(s.v), np.ones(len(s))])
    inertia, stiffness, *_ = least_squares(columns, s.force)
    duration = max(np.ptp(record.t) for record in records)
    return bool(abs(stiffness) * duration**2 > (4 * np.pi) ** 2 * (mass or inertia))


def with_instruments(structure: Structure, choice: InstrumentChoice, setup: Setup) -> Structure:
    """With those that are known, and open to others unless they are ideal."""
    structure = replace(structure, setup=None if choice == "ideal" else setup)
    for part in _given(choice, setup) if isinstance(choice, KnownInstruments) else ():
        values = {each.name: each.clipped(0.0) for each in part.parameters}
        if isinstance(part, Hum) and part.given:
            values[part.names[-1]] = 2 * np.pi * part.given
        structure = structure.with_part(part).with_values(values)
    return structure


def _given(known: KnownInstruments, setup: Setup) -> Iterator[InstrumentPart]:
    for kind in (Bias, Trend, Delay, ActuatorLag, LowPass, HighPass, Hum):
        if (value := getattr(known, kind.kind)) is not None:
            yield kind(setup, value)
    for side, limit in zip((-1, 1), known.clipping or (), strict=False):
        if limit is not None:
            yield ClippedResponse(setup, limit, side)
    if known.force_clipping:
        low, high = known.force_clipping
        limits = Limits(-np.inf if low is None else low, np.inf if high is None else high)
        yield ClippedForce(setup, 1.0, limits)


def with_flat_tops_clipped(structure: Structure, records: list[Record]) -> Structure:
    """Clipping bends a fit so far that a linearisation misjudges it, so it is tried at once."""
    if not (setup := structure.setup):
        return structure
    piles = suspected_limits(np.concatenate([bridged(record.signal) for record in records]))
    taken = {part.name for part in structure.instruments}
    for part, guess, _ in _of_range(setup, records):
        if isinstance(part, ClippedForce):
            guess = dict(zip(part.names, (1.0, 0.0), strict=True))
        if part.name not in taken and part.name in (*piles.described(), "clipped force"):
            structure = structure.with_part(part).with_values(guess)
    return structure


def with_a_trend(structure: Structure) -> Structure:
    if not structure.setup or any(part.kind == Trend.kind for part in structure.instruments):
        return structure
    for trend in (Trend(structure.setup, degrees=degrees) for degrees in DEGREES[:2]):
        structure = structure.with_part(trend).with_values(dict.fromkeys(trend.names, 0.0))
    return structure


def instrument_proposals(estimate: Estimate) -> list[Proposal]:
    setup = estimate.structure.setup
    if not setup or not isinstance(estimate.objective, SimulationError):
        return []
    records = estimate.objective.records
    found = [*_of_timing(setup), *_of_range(setup, records), *_hum(estimate, setup)]
    if setup.sprung:
        found += _of_zero(setup, records)
    if setup.sprung and not estimate.objective.imposed:
        found += _further_modes(estimate, setup)
        found += [_at(Creep(setup), 1e-6)] * (not any(record.has_base for record in records))
    return found


def _at(part: InstrumentPart, weight: float, *inner: float) -> Proposal:
    values = (*[weight] * len(part.screened), *inner)
    return Proposal(part, dict(zip(part.names, values, strict=True)))


def _of_timing(setup: Setup) -> Iterator[Proposal]:
    if setup.drive:
        yield _at(Delay(setup), SLIGHT * setup.period)
        yield _at(ActuatorLag(setup), FIRST_TURN / setup.frequency)
    for order in (1, 2):
        yield _at(LowPass(setup, order=order), order * FIRST_TURN / setup.frequency)


def _of_zero(setup: Setup, records: list[Record]) -> Iterator[Proposal]:
    yield _at(HighPass(setup), FIRST_TURN / 3 * setup.frequency)
    for degrees in DEGREES:
        yield _at(Trend(setup, degrees=degrees), SLIGHT)
    settling = Settling(setup)
    for time in {settling.inner[0].clipped(setup.duration / share) for share in (3, 15)}:
        yield _at(settling, SLIGHT, time)
    if len(setup.sources) > 1 and all(record.has_origin for record in records):
        yield _at(Bias(setup), SLIGHT)


def _of_range(setup: Setup, records: list[Record]) -> Iterator[Proposal]:
    if alike := [record.signal for record in records if record.measured == setup.response]:
        for side in (-1, 1):
            limit = side * top_level(side * np.concatenate(alike))
            yield _at(ClippedResponse(setup, side=side), 1.0, limit)
    forces = [r.inputs["force"] for r in records if "force" in r.inputs and not r.is_free]
    if forces and (limits := suspected_limits(np.concatenate(forces))) != Limits():
        yield _at(ClippedForce(setup, limits=limits), 0.01)


def _first_free(estimate: Estimate, kind: str) -> int:
    taken = {part.name for part in estimate.structure.instruments}
    return next((n for n in range(1, MOST + 1) if f"{kind}_{n}" not in taken), 0)


def _hum(estimate: Estimate, setup: Setup) -> Iterator[Proposal]:
    if number := _first_free(estimate, Hum.kind):
        yield _at(Hum(setup, number=number), SLIGHT, _peak(estimate, setup, 0.0))


def _further_modes(estimate: Estimate, setup: Setup) -> Iterator[Proposal]:
    """At the peaks of the residual's spectrum, under windows that fade at several rates."""
    if not (number := _first_free(estimate, FurtherMode.kind)):
        return
    mode = FurtherMode(setup, number=number)
    for decay in (fading / setup.duration for fading in FADINGS):
        frequency = mode.inner[0].clipped(_peak(estimate, setup, decay))
        if decay < frequency / 3:
            yield _at(mode, SLIGHT, frequency, mode.inner[1].clipped(decay))


def _peak(estimate: Estimate, setup: Setup, decay: float) -> float:
    """Excerpts of one record are put back on its clock, so that their phases agree."""
    records = shooting(estimate).records
    step = min(mean_step(record.t) for record in records)
    length = int(min(setup.duration, 8 / decay if decay else np.inf) / step) + 2
    grids = np.zeros((len(setup.sources), length))
    residuals = np.split(estimate.residual, np.cumsum([len(record) for record in records])[:-1])
    for record, residual in zip(records, residuals, strict=True):
        number, source = setup.source_of(record)
        elapsed = record.t - source.start
        inside = (places := np.rint(elapsed / step).astype(int)) < length
        np.add.at(grids[number], places[inside], (residual * np.exp(-decay * elapsed))[inside])
    size = next_fast_len(PADDING * length, real=True)
    power = np.sum(np.abs(rfft(grids, size)) ** 2, axis=0)
    # Under two cycles a record, a tone is a drift.
    lowest = min(2 * PADDING, power.size - 1)
    return float(2 * np.pi * (lowest + np.argmax(power[lowest:])) / (size * step))
