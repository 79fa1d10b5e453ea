"""Free runs of a coupled model against records of its sensors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ccpipe.arrays import Array, columns_of, rms, squeezed
from ccpipe.assessment.validation import (
    BIAS_COST,
    MARGIN,
    TOLERANCE,
    Validation,
    check_init_samples,
)
from ccpipe.errors import InputError
from ccpipe.estimation.coupled.objective import SensorError, bias_name
from ccpipe.estimation.coupled.structure import Coupled, Pickup
from ccpipe.estimation.coupled.take import Take
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import GROWTH
from ccpipe.model.coupled import CoupledModel
from ccpipe.model.curve import Curve
from ccpipe.records.record import MOTIONS, Record
from ccpipe.records.sensors import alone, readings_of, sensors_of
from ccpipe.records.spectrum import bridged
from ccpipe.simulation.coupled import run_under
from ccpipe.simulation.run import Run
from ccpipe.simulation.tables import FAR_OUT

_RESTARTS = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class _Finished(Coupled):
    given: Mapping[str, Curve]

    def curves(self, tolerance: float) -> dict[str, Curve]:
        return dict(self.given)


def free_run(model: CoupledModel, record: Record, init_samples: int) -> Validation:
    """Fit every state's start on the first samples; run free; and score on the rest."""
    record = as_sensed(model, record)
    check_init_samples(record, np.isfinite(readings_of(record)).sum(axis=1) > 0, init_samples)
    return run_from(model, record, fitted_start(model, record, init_samples), skip=init_samples)


def as_sensed(model: CoupledModel, record: Record) -> Record:
    """With the channels of the model's sensors, and with the blanks in its inputs bridged."""
    wanted, given = [s.motion for s in model.sensors], [s.motion for s in sensors_of(record)]
    unused = {*given} - {*wanted}
    if len(given) != len(wanted) and [motion for motion in given if motion not in unused] != wanted:
        names = ", ".join(f"{each.name!r} ({MOTIONS[each.motion]})" for each in model.sensors)
        raise InputError(
            f"{record.name} has {len(given)} sensor(s), but the model has {len(wanted)}: {names}. "
            "Give a column for each, in that order."
        )
    filled = {
        name: squeezed(np.column_stack([bridged(each) for each in columns_of(values).T]))
        for name, values in record.inputs.items()
        if not np.isnan(values).all(axis=0).any()
    }
    return record.with_channels(filled | dict.fromkeys(unused if len(given) != len(wanted) else ()))


def run_from(
    model: CoupledModel,
    record: Record,
    start: Sequence[float] | Array,
    biases: Sequence[float] | None = None,
    skip: int = 0,
) -> Validation:
    """The score is that of the worst sensor. A rate's bias is by default the mean difference."""
    take, sensors, readings = Take(record), sensors_of(record), readings_of(record)
    inputs = take.functions(model.dynamics, model.held_force)
    run = run_under(model, record.t, inputs, take.base, np.array(start), TOLERANCE)
    predicted = np.transpose(
        [columns_of(getattr(run, s.motion))[:, n] for n, s in enumerate(sensors)]
    )
    if run.status == "ok":
        means = np.nanmean(readings - predicted, axis=0) * [each.motion != "x" for each in sensors]
        predicted = predicted + (means if biases is None else biases)
    return _scored(run, predicted, readings, skip)


def by_sensor(record: Record, replay: Validation) -> Iterator[tuple[Record, Validation]]:
    """A record and its run, as each sensor alone would have given them."""
    for n, sensor in enumerate(sensors_of(record)):
        x, v, a = (columns_of(getattr(replay.run, motion))[:, n] for motion in MOTIONS)
        run, predicted = replace(replay.run, x=x, v=v, a=a), columns_of(replay.predicted)[:, [n]]
        yield alone(record, sensor), _scored(run, predicted, sensor.values[:, None])


def _scored(run: Run, predicted: Array, readings: Array, skip: int = 0) -> Validation:
    if run.status != "ok":
        return Validation(np.inf, np.inf, run, squeezed(predicted))
    errors = np.sqrt(np.nanmean((predicted - readings)[skip:] ** 2, axis=0))
    with np.errstate(divide="ignore", invalid="ignore"):
        shares = errors / np.nanstd(readings[skip:], axis=0)
    worst = np.nan_to_num(shares, nan=np.inf, posinf=np.inf).max()
    return Validation(rms(errors), float(worst), run, squeezed(predicted))


def fitted_start(model: CoupledModel, record: Record, samples: int) -> Array:
    """Of starts that the samples cannot tell apart, the one at rest."""
    structure: Coupled = _finished(model, record)
    early = record[: samples + MARGIN]
    spreads = np.nanstd(readings_of(record), axis=0)
    spreads[spreads == 0] = 1.0
    rates = [n for n, motion in enumerate(structure.motions) if motion != "x"]

    def over(count: int) -> SensorError:
        take = Take(early, counted=count)
        return SensorError([take], len(early), spreads, spreads, TOLERANCE, TOLERANCE, FAR_OUT)

    costs = {bias_name(structure, 0, n): BIAS_COST * samples / spreads[n] ** 2 for n in rates}
    structure = over(samples).with_biases(structure, rates).with_values(dict.fromkeys(costs, 0.0))
    structure = replace(structure, precisions=costs)
    ranges = np.array([model.ranges[state] for state in model.dynamics.states]).T
    rest = ranges.mean(axis=0) * (model.layout == "equations")
    rng, fits = np.random.default_rng(0), []
    for guess in (rest, *(rng.uniform(*ranges) for _ in range(_RESTARTS))):
        fit = descend(over(max(samples // GROWTH, 2)).attempt(structure, guess[None]), 1.0, 6)
        fits.append(descend(over(samples).attempt(structure, fit.starts), 1e-2, 30))
    best, still = (
        min(fits, key=lambda each: each.cost),
        over(samples).attempt(structure, rest[None]),
    )
    chance = 3 * rest.size / (min(samples, len(early)) * spreads.size)
    return (still if still.cost < best.cost * (1 + chance) else best).starts[0]


def _finished(model: CoupledModel, record: Record) -> _Finished:
    motions = tuple(sensor.motion for sensor in sensors_of(record))
    zeros = {f"zero {n}": sensor.zero for n, sensor in enumerate(model.sensors)}
    return _Finished(
        terms=(),
        extents=model.extents,
        parts=(),
        values={},
        layout=model.layout,
        dynamics=replace(model.dynamics, known={**model.parameters, **zeros}),
        numbers=(),
        motions=motions,
        pickups=tuple(
            Pickup(n, variable, gain)
            for n, sensor in enumerate(model.sensors)
            for variable, gain in zip(model.dynamics.orders, sensor.shape, strict=True)
            if gain
        ),
        ranges=model.ranges,
        time_scale=model.time_scale,
        given=model.curves,
    )
