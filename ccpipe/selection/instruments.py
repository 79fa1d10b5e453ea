"""The instruments that a user gives, and those that a search may add to an estimate."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import label

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.instruments.clipping import ClippedForce, ClippedResponse
from ccpipe.estimation.instruments.drift import DEGREES, Bias, Settling, Trend
from ccpipe.estimation.instruments.filters import HighPass, LowPass
from ccpipe.estimation.instruments.hum import MOST_TONES, Hum
from ccpipe.estimation.instruments.nonlinearity import (
    ACTUATOR_BENDS,
    SENSOR_BENDS,
    ActuatorCurve,
    ForceOffset,
    SensorCurve,
)
from ccpipe.estimation.instruments.outside import TERMS, OutsideModes, residual_term
from ccpipe.estimation.instruments.part import InstrumentPart, Setup, mean_step
from ccpipe.estimation.instruments.timing import ActuatorLag, Delay, SensorDelay
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import shooting
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.estimation.trajectories import places_in_residual
from ccpipe.least_squares import least_squares
from ccpipe.model.curve import Range
from ccpipe.model.instrument import Instrument
from ccpipe.preparation.clipping import Limits, suspected_limits, top_level
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import BASES, INPUT, Record
from ccpipe.records.sensors import drives_of, sensors_of
from ccpipe.records.spectrum import bridged
from ccpipe.selection.instrument_settings import InstrumentChoice, KnownInstruments
from ccpipe.settings import unknown

SLIGHT = 1e-3
"""A weight so small that its effect is linear."""
FIRST_TURN = 0.1
"""Radians: a first guess of what a filter does to the phase of the rig's swing."""
PADDING = 4
NEAR_A_LIMIT = 0.3
"""A sample within so many standard deviations of a signal's extreme counts as a visit to it."""


def is_sprung(records: Sequence[Record], s: Samples, mass: float | None) -> bool:
    """Whether a spring holds the rig to its place, by swinging it twice in a record."""
    if s.hides_mass or any(record.imposed or record.has_base for record in records):
        return True
    columns = np.column_stack([s.a, s.x, s.v, np.sign(s.v), np.ones(len(s))])
    inertia, stiffness, *_ = least_squares(columns, s.force)
    duration = max(np.ptp(record.t) for record in records)
    return bool(abs(stiffness) * duration**2 > (4 * np.pi) ** 2 * (mass or inertia))


def setups_of(experiments: Sequence[Experiment], period: float) -> list[Setup]:
    found = []
    for sensor, records in enumerate(zip(*(e.whole_channels for e in experiments), strict=True)):
        name = sensors_of(records[0])[0].name if len(experiments[0].channels) > 1 else ""
        found.append(replace(Setup.of(records, period), sensor=sensor, label=name))
    return found


def with_instruments(
    structure: Structure,
    choice: InstrumentChoice,
    setups: Sequence[Setup],
    records: Sequence[Record],
) -> Structure:
    """With those that are known, and open to others unless they are ideal."""
    structure = replace(structure, setups=() if choice == "ideal" else tuple(setups))
    inputs = _input_names(records[0])
    for part in _given(choice, setups, inputs) if isinstance(choice, KnownInstruments) else ():
        values = {each.name: each.clipped(each.usual or 0.0) for each in part.parameters}
        if isinstance(part, Hum) and part.given:
            values[part.names[-1]] = 2 * np.pi * part.given
        structure = structure.with_part(part).with_values(values)
    return structure


def _input_names(record: Record) -> dict[str, str]:
    """Each drive's channel, by the name that a user calls it."""
    return {n.removeprefix(INPUT): "base" if n in BASES else n for n in drives_of(record)}


def _by_channel(given: Any, kind: str, names: Sequence[str]) -> dict[str, Any]:
    """A value that is not given by name is for the channel "", which stands for all."""
    if not isinstance(given, dict):
        return {} if given is None else {"": given}
    for name in given.keys() - {*names}:
        raise InputError(f"instruments: {kind}: {unknown('channel', name, list(names))}")
    return given


def _given(
    known: KnownInstruments, setups: Sequence[Setup], inputs: dict[str, str]
) -> Iterator[InstrumentPart]:
    sensors = {each.label or each.response: each for each in setups}

    def on_sensors(kind: str) -> Iterator[tuple[Setup, Any]]:
        for name, value in _by_channel(getattr(known, kind), kind, [*sensors]).items():
            yield from ((each, value) for each in ([sensors[name]] if name else setups))

    def on_inputs(kind: str) -> Iterator[tuple[str, Any]]:
        given = _by_channel(getattr(known, kind), kind, [*inputs])
        return ((inputs.get(name, ""), value) for name, value in given.items())

    for kind in (Bias, Trend):
        yield from (kind(*pair) for pair in on_sensors(kind.kind))
    for name, value in _by_channel(known.delay, Delay.kind, [*sensors, *inputs]).items():
        late = name in sensors and name not in inputs
        yield (
            SensorDelay(sensors[name], value)
            if late
            else Delay(setups[0], value, on=inputs.get(name, ""))
        )
    yield from (ActuatorLag(setups[0], value, on=name) for name, value in on_inputs("actuator_lag"))
    for other in (LowPass, HighPass, Hum):
        yield from (other(*pair) for pair in on_sensors(other.kind))
    for setup, limits in on_sensors("clipping"):
        ends = zip((-1, 1), limits, strict=True)
        yield from (ClippedResponse(setup, end, side) for side, end in ends if end is not None)
    for name, (low, high) in on_inputs("force_clipping"):
        limits = Limits(-np.inf if low is None else low, np.inf if high is None else high)
        yield ClippedForce(setups[0], 1.0, limits, on=name)


def given_quantisation(choice: InstrumentChoice, channels: Sequence[str]) -> list[Instrument]:
    """Rounding is noise to a fit, so it is only reported."""
    given = _by_channel(getattr(choice, "quantisation", None), "quantisation", channels)
    return [
        Instrument("quantisation", channel, {"step": step})
        for name, step in given.items()
        for channel in ([name] if name else channels)
    ]


def with_flat_tops_clipped(structure: Structure, records: list[Record]) -> Structure:
    """Clipping bends a fit so far that a linearisation misjudges it, so it is tried at once."""
    if len(structure.setups) != 1:
        return structure
    taken = {part.name for part in structure.instruments}
    for part, guess, _ in _of_range(structure.setups[0], records):
        if isinstance(part, ClippedForce):
            guess = dict(zip(part.names, (1.0, 0.0), strict=True))
        if part.name not in taken and (not isinstance(part, ClippedResponse) or part.piled):
            structure = structure.with_part(part).with_values(guess)
    return structure


def with_force_offset(structure: Structure, records: list[Record], offset: float) -> Structure:
    span = Range.of(np.concatenate([record.channels["force"] for record in records]))
    part = ForceOffset(structure.setups[0], on="force", span=span, usual=offset)
    return structure.with_part(part).with_values({part.names[0]: offset})


def with_outside_modes(structure: Structure, experiments: Sequence[Experiment]) -> Structure:
    """Without them, a mode would leave the band to stand for those outside it."""
    for setup in structure.setups:
        for part, *_ in _of_outside_modes(setup, [e.channels[setup.sensor] for e in experiments]):
            if part.names[0] not in structure.index:
                structure = structure.with_part(part).with_values({part.names[0]: 0.0})
    return structure


def with_a_trend(structure: Structure) -> Structure:
    if any(part.kind == Trend.kind for part in structure.instruments):
        return structure
    for trend in (Trend(s, degrees=degrees) for s in structure.setups for degrees in DEGREES[:2]):
        structure = structure.with_part(trend).with_values(dict.fromkeys(trend.names, 0.0))
    return structure


def instrument_proposals(estimate: Estimate) -> list[Proposal]:
    structure, found = estimate.structure, list[Proposal]()
    for setup in structure.setups if estimate.objective.simulates else ():
        experiments = shooting(estimate).experiments
        records = [each.channels[setup.sensor] for each in experiments]
        found += _of_timing(setup, experiments[0].record)
        found += [
            *_of_range(setup, records),
            *_hum(estimate, setup, records),
            *_of_actuator(setup, records),
            *_of_outside_modes(setup, records),
        ]
        # An output that the user wrote is the sensor's curve.
        found += () if setup.sensor in structure.dynamics.readings else _of_sensor(setup, records)
        found += _of_zero(setup, records) if setup.sprung else ()
    return found


def _at(part: InstrumentPart, weight: float, *inner: float) -> Proposal:
    values = (*[weight] * len(part.screened), *inner)
    return Proposal(part, dict(zip(part.names, values, strict=True)))


def _of_timing(setup: Setup, record: Record) -> Iterator[Proposal]:
    """Those of the inputs are offered with the first sensor, whose clock the others may lag."""
    varying = [
        _input_names(record)[n.removeprefix(INPUT)]
        for n, u in drives_of(record).items()
        if np.ptp(u)
    ]
    if setup.has_lags:
        own = varying[: bool(record.inputs)] or [""] * bool(setup.drive)
        yield from (_at(Delay(setup, on=name), SLIGHT * setup.period) for name in own)
        return
    if setup.sensor:
        yield _at(SensorDelay(setup), SLIGHT * setup.period)
    elif setup.drive:
        for name in ("", *varying * (len(varying) > 1 and bool(setup.label or record.inputs))):
            yield _at(Delay(setup, on=name), SLIGHT * setup.period)
            yield _at(ActuatorLag(setup, on=name), FIRST_TURN / setup.frequency, 1.0)
    for order in (1, 2):
        yield _at(LowPass(setup, order=order), order * FIRST_TURN / setup.frequency)


def _of_sensor(setup: Setup, records: list[Record]) -> Iterator[Proposal]:
    if all(each.measured == setup.response and not each.imposed for each in records):
        shown = Range.of(np.concatenate([bridged(record.signal) for record in records]))
        yield from (_at(SensorCurve(setup, bend=bend, span=shown), SLIGHT) for bend in SENSOR_BENDS)


def _driving_forces(records: list[Record]) -> list[Array]:
    return [r.drives["force"] for r in records if "force" in r.drives and not r.is_free]


def _of_actuator(setup: Setup, records: list[Record]) -> Iterator[Proposal]:
    forces = _driving_forces(records)
    if forces and not setup.sensor:
        span = Range.of(np.concatenate(forces))
        # About a force that averages zero, an offset is a lopsided spring by another name.
        if abs(np.median(np.concatenate(forces))) > span.width / 10 and setup.sprung:
            yield _at(ForceOffset(setup, on="force", span=span), SLIGHT * span.width)
        for bend in ACTUATOR_BENDS:
            part = ActuatorCurve(setup, on="force", bend=bend, span=span)
            guesses = [[level] for level in bend.levels] or [[]]
            yield from (_at(part, 10 * SLIGHT, *inner) for inner in guesses)


def _of_outside_modes(setup: Setup, records: list[Record]) -> Iterator[Proposal]:
    driven = [r for r in records if r.is_filtered and _driving_forces([r])]
    for term in TERMS if driven else ():
        unit = setup.source_of(driven[0])[1].size / np.std(residual_term(driven[0], term))
        yield _at(OutsideModes(setup, term=term, unit=float(unit)), SLIGHT)


def trends(setup: Setup) -> list[Proposal]:
    return [_at(Trend(setup, degrees=degrees), SLIGHT) for degrees in DEGREES]


def _of_zero(setup: Setup, records: list[Record]) -> Iterator[Proposal]:
    yield _at(HighPass(setup), FIRST_TURN / 3 * setup.frequency)
    yield from trends(setup)
    settling = Settling(setup)
    for time in {settling.inner[0].clipped(setup.duration / share) for share in (3, 15)}:
        yield _at(settling, SLIGHT, time)
    if len(setup.sources) > 1 and all(record.has_origin for record in records):
        yield _at(Bias(setup), SLIGHT)


def _of_range(setup: Setup, records: list[Record]) -> Iterator[Proposal]:
    if alike := [record.signal for record in records if record.measured == setup.response]:
        piles = suspected_limits(np.concatenate(list(map(bridged, alike))))
        for side, piled in zip((-1, 1), np.isfinite(piles).tolist(), strict=True):
            limit = side * top_level(side * np.concatenate(alike))
            # A level that is met only once is a rest, before a step or after it.
            near = side * (np.concatenate(alike) - limit) > -NEAR_A_LIMIT * setup.sources[0].size
            visits = label(near)[1]
            if visits > 1 or not (near[0] or near[-1]):
                yield _at(ClippedResponse(setup, side=side, piled=piled), 1.0, limit)
    forces = _driving_forces(records)
    if (
        forces
        and not setup.sensor
        and (limits := suspected_limits(np.concatenate(forces))) != Limits()
    ):
        yield _at(ClippedForce(setup, limits=limits), 0.01)


def _hum(estimate: Estimate, setup: Setup, records: Sequence[Record]) -> Iterator[Proposal]:
    taken = {part.name for part in estimate.structure.instruments}
    tones = (Hum(setup, number=number) for number in range(1, MOST_TONES + 1))
    if free := next((each for each in tones if each.name not in taken), None):
        yield _at(free, SLIGHT, _peak(estimate, setup, records))


def _peak(estimate: Estimate, setup: Setup, records: Sequence[Record]) -> float:
    """Of the residual's spectrum. Excerpts are put on one clock, so that their phases agree."""
    objective, step = shooting(estimate), min(mean_step(record.t) for record in records)
    grids = np.zeros((len(setup.sources), length := int(setup.duration / step) + 2))
    ends = objective.sensors * np.cumsum([len(record) for record in records])
    residuals = np.split(estimate.residual, ends[:-1])
    for record, cuts, residual in zip(records, objective.cuts, residuals, strict=True):
        number, source = setup.source_of(record)
        own = residual[places_in_residual(cuts, objective.sensors)[:, setup.sensor]]
        inside = (places := np.rint((record.t - source.start) / step).astype(int)) < length
        np.add.at(grids[number], places[inside], own[inside])
    size = next_fast_len(PADDING * length, real=True)
    power = np.sum(np.abs(rfft(grids, size)) ** 2, axis=0)
    # Under two cycles a record, a tone is a drift.
    lowest = min(2 * PADDING, power.size - 1)
    return float(2 * np.pi * (lowest + np.argmax(power[lowest:])) / (size * step))
