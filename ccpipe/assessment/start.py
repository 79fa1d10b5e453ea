"""The state from which a finished model best follows the first samples of a record."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.descent import descend
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.finished import Finished
from ccpipe.estimation.horizon import GROWTH
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.readout import bias_name
from ccpipe.estimation.shooting import SimulationError, scales_of, trajectories_of
from ccpipe.model.model import Model
from ccpipe.preparation.base import base_position
from ccpipe.records.record import Record
from ccpipe.records.sensors import channels_of
from ccpipe.simulation.tables import FAR_OUT

MARGIN = 24
"""Samples beyond which a spline's end has no effect."""
TOLERANCE = 1e-9
BIAS_COST = 1e-4
"""So few samples cannot tell a bias from a start, so a bias costs this share of a misfit."""
GUESSES, FOLLOWED = 48, 3
"""Of the states that no sensor reads: how many starts are tried, and how many are then fitted."""
_CLOSELY: dict[str, Any] = {"enough": 1e-3, "steps": 30}
_MEMORY_GUESSES = np.linspace(-1, 1, 9)


def fitted_start(model: Model, record: Record, samples: int) -> Array:
    """Every state, memory's too. Of starts that the samples cannot tell apart, the one at rest."""
    apart = len(model.sensors) > 1
    units = Experiment.of(record, apart).units
    if record.has_base:  # The drift of an integrated base is found from the whole record.
        base = base_position(channels_of(record, apart)[0])
        record = record.with_channels({"base": base, "base_acceleration": None})
    experiment = replace(Experiment.of(record[: samples + MARGIN], apart), units=units)

    def over(count: int) -> SimulationError:
        weights = 1.0 * (experiment.weights > 0) * (np.arange(experiment.t.size) < count)[:, None]
        return SimulationError([experiment], len(record), [weights], TOLERANCE, TOLERANCE, FAR_OUT)

    objective = over(samples)
    if not (states := objective.free_states(structure := Finished.of(model))) and not model.memory:
        return np.empty(0)
    biases = {bias_name(0, n): unit for n, unit in enumerate(units.tolist())}
    costs = {name: BIAS_COST * samples / unit**2 for name, unit in biases.items()}
    biased = replace(objective.with_biases(structure), precisions=costs)

    def attempt(start: Array) -> Estimate:
        estimate = objective.attempt(biased, start[None])
        if not biased.biases:
            return estimate
        means = -units * np.average(
            trajectories_of(estimate)[0].misses, 0, objective.weights[0] + 1e-300
        )
        return objective.attempt(
            biased.with_values(dict(zip(biases, means, strict=True))), start[None]
        )

    def best_of(estimates: Iterable[Estimate], chance: float = 1.0) -> Estimate:
        """The first, unless another is better by more than so many samples' share of the cost."""
        first, *others = estimates
        best = min(others, key=lambda each: each.cost, default=first)
        return best if best.cost * (1 + chance / samples / units.size) < first.cost else first

    rest, relaxed = _rest(model, states), np.zeros(len(model.memory))
    read = list(_as_read(model, experiment, samples))
    seen = [np.array([own.get(name, rest[name]) for name in states] + [*relaxed]) for own in read]
    best = descend(best_of(map(attempt, seen)), **_CLOSELY)
    if unseen := [n for n, name in enumerate(states) if name not in read[0]]:
        guesses = np.tile(seen[0], (GUESSES, 1))
        low, high = np.array([model.ranges[states[n]] for n in unseen]).T
        guesses[:, unseen] = np.random.default_rng(0).uniform(low, high, (GUESSES, len(unseen)))
        # A fit to the first few samples cannot slip by a whole swing.
        brief, likely = (
            over(max(samples // GROWTH, 2)),
            sorted(map(attempt, guesses), key=attrgetter("cost")),
        )
        early = (descend(brief.rescored(each), 1.0, 6) for each in [best, *likely[:FOLLOWED]])
        fits = [descend(objective.rescored(each), **_CLOSELY) for each in early]
        still = attempt(np.array([*rest.values(), *relaxed]))
        best = best_of([still, best, *fits], 3.0 * len(states))
    # A slider forgets its start once it slips, which leaves flats that no slope leads out of.
    for place in range(-len(model.memory), 0):
        starts = np.tile(best.starts[0], (_MEMORY_GUESSES.size, 1))
        starts[:, place] = _MEMORY_GUESSES
        likely = sorted(map(attempt, starts), key=attrgetter("cost"))[:2]
        best = best_of([best, *(descend(each, **_CLOSELY) for each in likely)])
    return best.starts[0] * scales_of(best)


def _rest(model: Model, states: Iterable[str]) -> dict[str, float]:
    """Masses and modes rest at 0. Any other state is taken in the middle of its range."""
    centred = model.layout in ("masses", "modes")
    middles = {
        name: model.ranges[name].middle * (not centred and "'" not in name) for name in states
    }
    return {name: model.dynamics.starts.get(name, middle) for name, middle in middles.items()}


def _as_read(model: Model, experiment: Experiment, samples: int) -> Iterator[dict[str, float]]:
    """Guesses of each variable that a position's sensor reads alone, and of its rate."""
    variables, record = list(model.dynamics.orders), experiment.record
    # One guess of a velocity suits coarse samples, and the other noisy ones.
    for share in (0.0, 0.5):
        guess: dict[str, float] = {}
        for n, (sensor, channel) in enumerate(zip(model.sensors, experiment.channels, strict=True)):
            known, read = (
                np.flatnonzero(experiment.weights[:samples, n]),
                np.flatnonzero(sensor.shape),
            )
            if (
                channel.measured == "x"
                and read.size == 1 < known.size
                and n not in model.dynamics.readings
            ):
                t, x = experiment.t[known], experiment.relative[known, n] - sensor.zero
                x, later = x / sensor.shape[read[0]], max(int(share * t.size), 1)
                name = variables[read[0]]
                guess |= {name: x[0], f"{name}'": (x[later] - x[0]) / (t[later] - t[0])}
        yield guess
    if guess and len(model.sensors) == 1 and record.v is not None and np.isfinite(record.v[0]):
        yield guess | {f"{variables[0]}'": record.v[0] - experiment.given[1, 0]}
