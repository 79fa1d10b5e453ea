"""Simulation error, by multiple shooting: each segment of a record runs from a start of its own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.estimation.colour import Colour, Timeline, Transitions, Whitening
from ccpipe.estimation.experiment import Experiment, in_common_scale, spacing_for
from ccpipe.estimation.jacobian import jacobian_of
from ccpipe.estimation.likelihood import freedom_of
from ccpipe.estimation.linearisation import Compiled
from ccpipe.estimation.misfit import structured
from ccpipe.estimation.motion import Motion, Trajectory, histories, states_along
from ccpipe.estimation.objective import Estimate, Linear
from ccpipe.estimation.parts import Parameter
from ccpipe.estimation.process_noise import transitions_of
from ccpipe.estimation.readout import bias_name, readouts_of
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.estimation.trajectories import Cuts, Trajectories, as_residual
from ccpipe.records.record import Record
from ccpipe.records.spectrum import noise_level
from ccpipe.threads import threaded_map

FAR = 20.0
INSIDE = 1 - 1e-6
"""A slider starts just within its bound, since on it the start would have no sensitivity."""
WILD = 3.0
"""A residual beyond this many times the 90th percentile counts for no more than that."""


@dataclass(frozen=True, eq=False)
class SimulationError:
    """Each sensor's simulated signal less the measured one, over the signal's standard deviation.

    Under noise that has a colour, the residual is the whitened miss.
    """

    experiments: Sequence[Experiment]
    horizon: int
    """The samples in a segment."""
    weights: Sequence[Array]
    """For each experiment, by sample and sensor."""
    tolerance: float
    floor: float = 2e-5
    far: float = FAR
    colour: Colour = ()
    transitions: Transitions | None = None
    precisions: Array | float = 1.0
    """Each sensor's weight, in inverse proportion to its noise. Their product is 1, so that sums
    of squares under different weights compare as likelihoods."""

    simulates = True

    @classmethod
    def of(
        cls, records: Sequence[Record], horizon: int, miss: float = 0.0, apart: bool = False
    ) -> SimulationError:
        """Runs need only be exact beside the noise, or beside a `miss` that no law has mended."""
        experiments = in_common_scale([Experiment.of(record, apart) for record in records])
        noise = min(
            noise_level(channel.signal) / unit
            for each in experiments
            for channel, unit in zip(each.channels, each.units, strict=True)
        )
        tolerance = max(float(np.clip(1e-3 * noise, 1e-8, 2e-6)), min(2e-3 * miss, 1e-5))
        return cls.over(experiments, horizon, tolerance)

    @classmethod
    def over(
        cls, experiments: Sequence[Experiment], horizon: int, tolerance: float = 1e-6
    ) -> SimulationError:
        return cls(experiments, horizon, [each.weights for each in experiments], tolerance)

    @cached_property
    def cuts(self) -> list[Cuts]:
        return [segment_cuts(each.t.size, self.horizon) for each in self.experiments]

    @cached_property
    def records(self) -> list[Record]:
        """As the first sensor gave them."""
        return [each.channels[0] for each in self.experiments]

    @property
    def sensors(self) -> int:
        return len(self.experiments[0].channels)

    @property
    def freedom(self) -> float:
        return freedom_of(self.experiments, self.sensors)

    def counted(self, residual: Array) -> Array:
        return residual[self.timeline.weights > 0]

    @cached_property
    def first_samples(self) -> Cuts:
        """Of each segment, among those of all experiments; and then their end."""
        return np.append(0, np.cumsum(np.concatenate([np.diff(cuts) for cuts in self.cuts])))

    @property
    def segments(self) -> Cuts:
        """The same in the residual."""
        return self.sensors * self.first_samples

    def flattened(self, tables: Iterable[Array]) -> Array:
        """From a table for each experiment, by sample and sensor, to the order of the residual."""
        return np.concatenate(list(map(as_residual, tables, self.cuts)))

    @cached_property
    def timeline(self) -> Timeline:
        t = self.flattened(np.tile(each.t[:, None], self.sensors) for each in self.experiments)
        weights = self.flattened(each * self.precisions for each in self.weights)
        lengths = np.repeat(np.diff(self.first_samples), self.sensors)
        return Timeline.of(t, weights, np.append(0, np.cumsum(lengths)))._replace(
            transitions=self.transitions
        )

    @cached_property
    def _whitening(self) -> Whitening:
        return Whitening.of(self.colour, self.timeline)

    def _whitened(self, weighted: Array) -> Array:
        return self._whitening(weighted) if self.colour else weighted

    @property
    def imposed(self) -> bool:
        return self.experiments[0].drive == "imposed"

    @property
    def longest(self) -> int:
        return int(np.diff(self.first_samples).max())

    @property
    def whole(self) -> bool:
        return all(cuts.size == 2 for cuts in self.cuts)

    def begin(self, structure: Structure, motions: Sequence[Motion]) -> Estimate:
        return self.attempt(self.with_biases(structure), self.starts_along(structure, motions))

    def free_states(self, structure: Structure) -> tuple[str, ...]:
        """Those of the equations that no machine imposes. The memory's come after them."""
        dynamics = structure.dynamics
        return dynamics.states[self.imposed * next(iter(dynamics.orders.values())) :]

    def starts_along(self, structure: Structure, motions: Sequence[Motion]) -> Array:
        """Start each segment where the experiment's motion is at that time.

        Memory starts where that motion would have taken it.
        """
        memory, starts = structure.hidden(), []
        for experiment, cuts, motion in zip(self.experiments, self.cuts, motions, strict=True):
            known = states_along(motion, structure.dynamics, t := experiment.channels[0].t)
            states = [known[name] for name in self.free_states(structure)]
            states += [each[1] for each in histories(memory, structure, [experiment], [motion])]
            starts.append(np.reshape(states, (-1, t.size))[:, cuts[:-1]].T)
        return np.concatenate(starts)

    def with_biases(self, structure: Structure) -> Structure:
        """An integral's constant, or a rate sensor's zero, is unknown."""
        names = [
            bias_name(n, sensor)
            for n, experiment in enumerate(self.experiments)
            for sensor, channel in enumerate(experiment.channels)
            if not channel.has_origin
        ]
        biased = replace(structure, biases=tuple(map(Parameter, names)))
        return biased.with_values(dict.fromkeys(names, 0.0))

    def _known_starts(self, structure: Structure) -> Iterator[tuple[int, int, float]]:
        """Each as its segment, its state and its value."""
        segment, states = 0, self.free_states(structure)
        for experiment, cuts in zip(self.experiments, self.cuts, strict=True):
            for state, value in structure.known_starts.items():
                if state in states and not experiment.late:
                    yield segment, states.index(state), value
            segment += cuts.size - 1

    def attempt(self, structure: Structure, starts: Array) -> Estimate:
        bounds = [INSIDE if each.definition.bounded else np.inf for each in structure.hidden()]
        limits = np.array([np.inf] * (starts.shape[1] - len(bounds)) + bounds)
        starts, curves = np.clip(starts, -limits, limits), structure.curves(self.tolerance)
        for segment, state, value in self._known_starts(structure):
            starts[segment, state] = value
        drives = {each.drive for each in self.experiments}
        compiled = {each: Compiled.of(structure, each, curves, self.far) for each in drives}
        owns = np.split(starts, np.cumsum([cuts.size - 1 for cuts in self.cuts])[:-1])
        runs = []
        for n, (each, cuts, own) in enumerate(zip(self.experiments, self.cuts, owns, strict=True)):
            rig, chain = compiled[each.drive], structure.chain
            readouts = readouts_of(structure, rig.equation.system, each.channels, n)
            is_smooth = each.is_smooth and structure.is_one_mass
            spacing = spacing_for(each.t, structure.time_scale) if is_smooth else 1
            runs.append(
                Trajectories(each, cuts, rig, own, self.tolerance, chain, readouts, spacing)
            )
        threaded_map(lambda each: each.runs, runs)  # Fills the caches that scoring reads.
        return self._scored(structure, starts, runs)

    def _scored(self, structure: Structure, starts: Array, runs: list[Trajectories]) -> Estimate:
        weighted = self.timeline.weights * np.concatenate([each.miss for each in runs])
        return Estimate(self, structure, starts, self._whitened(weighted), runs)

    def rescored(self, estimate: Estimate) -> Estimate:
        """The same runs, from an objective that differs only in its weights or its colour."""
        return self._scored(estimate.structure, estimate.starts, trajectories_of(estimate))

    def along(self, estimate: Estimate) -> SimulationError:
        """With process noise that passes along this estimate's runs."""
        transitions = transitions_of(
            estimate.structure, trajectories_of(estimate), self.timeline.steps
        )
        return replace(self, transitions=transitions or self.transitions)

    def under(self, colour: Colour, estimate: Estimate) -> Estimate:
        """The same runs under other noise. The floor keeps its share of the residual."""
        whitened = replace(self, colour=colour).rescored(estimate).residual
        floor = self.floor * rms(whitened) / rms(estimate.residual)
        return replace(self, colour=colour, floor=floor).rescored(estimate)

    def linearise(self, estimate: Estimate, proposals: Sequence[Proposal] = ()) -> Linear:
        structure, segments = estimate.structure, self.segments
        jacobian = self.jacobian(estimate, proposals)
        for segment, state, _ in self._known_starts(structure):
            jacobian[segments[segment] : segments[segment + 1], state] = 0.0
        spans = [structure.ranges[state].width for state in self.free_states(structure)]
        widths = np.array(spans + [2.0] * (estimate.starts.shape[1] - len(spans)))
        return Linear.about(estimate, jacobian, segments, widths)

    def jacobian(self, estimate: Estimate, proposals: Sequence[Proposal]) -> Array:
        jacobian = jacobian_of(trajectories_of(estimate), estimate.structure, proposals)
        jacobian *= self.timeline.weights[:, None]
        return self._whitened(jacobian)

    def with_horizon(self, estimate: Estimate, horizon: int) -> Estimate:
        """The same estimate in other segments, which start where its runs were at the time."""
        other, scales = replace(self, horizon=horizon), scales_of(estimate)
        starts = [
            np.nan_to_num(trajectory.runs.motion[: scales.size, cuts[:-1]].T / scales)
            for trajectory, cuts in zip(trajectories_of(estimate), other.cuts, strict=True)
        ]
        return other.attempt(estimate.structure, np.concatenate(starts))

    def reweighted(self, estimate: Estimate) -> Estimate:
        """The same estimate, under weights that take the pull out of its wild misses."""
        sizes = [np.abs(each.misses) for each in trajectories_of(estimate)]
        known = np.where(np.concatenate(self.weights) > 0, np.concatenate(sizes), np.nan)
        limits = WILD * np.maximum([np.quantile(k[k >= 0], 0.9) for k in known.T], self.floor)
        weights = [
            experiment.weights * limits / np.maximum(size, limits)
            for experiment, size in zip(self.experiments, sizes, strict=True)
        ]
        return replace(self, weights=weights).rescored(estimate)

    def balanced(self, estimate: Estimate) -> Estimate:
        """The same runs, with each sensor weighed by its own noise."""
        noise = np.maximum(shares_missed(estimate), self.floor)
        return replace(self, precisions=np.exp(np.mean(np.log(noise))) / noise).rescored(estimate)


def segment_cuts(samples: int, horizon: int) -> Cuts:
    """A short last segment is joined to the one before."""
    return np.append(np.arange(0, max(samples - horizon // 2, 1), horizon), samples)


def shooting(estimate: Estimate) -> SimulationError:
    assert estimate.objective.simulates
    return cast(SimulationError, estimate.objective)


def trajectories_of(estimate: Estimate) -> list[Trajectories]:
    return estimate.runs


def scales_of(estimate: Estimate) -> Array:
    """What multiplies each start to give its state."""
    return trajectories_of(estimate)[0].compiled.scales


def miss_of(estimate: Estimate) -> Array:
    """The weighted residual, before it is whitened."""
    misses = [trajectory.miss for trajectory in trajectories_of(estimate)]
    return shooting(estimate).timeline.weights * np.concatenate(misses)


def _known_misses(estimate: Estimate) -> Array:
    """A column for each sensor, which is NaN where that has no sample."""
    misses = [
        np.where(each.logged.weights > 0, each.misses, np.nan) for each in trajectories_of(estimate)
    ]
    return np.concatenate(misses)


def shares_missed(estimate: Estimate) -> Array:
    """The NRMSE of each sensor."""
    return np.sqrt(np.nanmean(_known_misses(estimate) ** 2, axis=0))


def misfit_of(estimate: Estimate) -> float:
    """What white noise does not explain, at the worst sensor."""
    thinned = shooting(estimate).experiments[0].step > 1
    return max(structured(each, thinned) for each in np.nan_to_num(_known_misses(estimate)).T)


def simulated(estimate: Estimate) -> list[Trajectory]:
    """Each experiment's states as simulated or imposed, with zeros where a run did not get to."""
    names, motions = estimate.structure.dynamics.states, []
    for each in trajectories_of(estimate):
        states = {name: np.nan_to_num(each.line(name)) for name in names}
        first = {"x": states[names[0]], "v": np.nan_to_num(each.line(f"{names[0]}'"))}
        motions.append(Trajectory(each.logged.channels[0].t, first, states))
    return motions


def finished(estimate: Estimate) -> bool:
    return all(
        np.isfinite(trajectory.runs.motion).all() for trajectory in trajectories_of(estimate)
    )
