"""Simulation error at several sensors, by multiple shooting."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.coupled.structure import Coupled
from ccpipe.estimation.coupled.take import Take
from ccpipe.estimation.linearisation import linearised
from ccpipe.estimation.misfit import structured
from ccpipe.estimation.objective import Estimate, Linear
from ccpipe.estimation.parts import Parameter
from ccpipe.estimation.shooting import FAR, segment_cuts
from ccpipe.estimation.shot import MISSED, SPARE_STEPS, STEPS_A_SAMPLE, Cuts, taped_runs
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.model.curve import Curve
from ccpipe.model.equation import Equation
from ccpipe.simulation.kernels.layout import System
from ccpipe.simulation.kernels.sensitivity import Runs, propagate
from ccpipe.simulation.tables import Layout, lay_out


class Volley(NamedTuple):
    """The runs of every take."""

    curves: Mapping[str, Curve]
    equation: Equation
    layout: Layout
    systems: list[System]
    runs: list[Runs]
    misses: list[Array]
    """A column a sensor, in its own unit. NaN where it has no sample."""


@dataclass(frozen=True, eq=False)
class SensorError:
    """The residual runs through each segment's sensors in turn, so neighbours in it are in time."""

    takes: Sequence[Take]
    horizon: int
    spreads: Array
    """Of each sensor's readings."""
    units: Array
    """In proportion to each sensor's noise. Their product is that of the spreads, so that sums of
    squares under different units compare as likelihoods."""
    tolerance: float = 1e-6
    floor: float = 2e-5
    far: float = FAR

    @classmethod
    def of(cls, takes: Sequence[Take], horizon: int) -> SensorError:
        spreads = np.nanstd(np.concatenate([take.readings for take in takes]), axis=0)
        return cls(takes, horizon, spreads, spreads)

    @cached_property
    def cuts(self) -> list[Cuts]:
        return [segment_cuts(take.t.size, self.horizon) for take in self.takes]

    @cached_property
    def segments(self) -> Cuts:
        lengths = np.concatenate([np.diff(cuts) for cuts in self.cuts])
        return self.units.size * np.append(0, np.cumsum(lengths))

    @cached_property
    def places(self) -> list[Cuts]:
        """For each take, where each reading stands in the residual."""
        found, first, sensors = [], 0, np.arange(self.units.size)
        for cuts in self.cuts:
            begin, length = (np.repeat(each, np.diff(cuts)) for each in (cuts[:-1], np.diff(cuts)))
            own = begin * (sensors.size - 1) + np.arange(cuts[-1])
            found.append(first + own[:, None] + np.outer(length, sensors))
            first += cuts[-1] * sensors.size
        return found

    @property
    def whole(self) -> bool:
        return all(cuts.size == 2 for cuts in self.cuts)

    def with_biases(self, structure: Coupled, sensors: Sequence[int]) -> Coupled:
        """A position's zero is the same in every take, but a rate's bias need not be."""
        means = {
            bias_name(structure, n, sensor): float(np.nanmean(take.readings[:, sensor]))
            for n, take in enumerate(self.takes)
            for sensor in sensors
        }
        return replace(structure, biases=tuple(map(Parameter, means))).with_values(means)

    def attempt(self, structure: Structure, starts: Array) -> Estimate:
        assert isinstance(structure, Coupled)
        equation = structure.equation(curves := structure.curves(self.tolerance))
        volley = Volley(curves, equation, lay_out(equation, self.tolerance, self.far), [], [], [])
        owns = np.split(starts, np.cumsum([cuts.size - 1 for cuts in self.cuts])[:-1])
        for n, (take, cuts, own) in enumerate(zip(self.takes, self.cuts, owns, strict=True)):
            system = volley.layout.driven_by(take.inputs(structure.dynamics, structure.held_force))
            room = STEPS_A_SAMPLE * len(take.record) + SPARE_STEPS
            runs = taped_runs(system, take.t, cuts, own, self.tolerance, room)
            read = np.zeros(take.readings.shape)
            for pickup in structure.pickups:
                read[:, pickup.sensor] += (
                    structure.gain(pickup) * runs.motion[structure.line(pickup)]
                )
            read += [structure.number(bias_name(structure, n, s)) for s in range(self.units.size)]
            read = np.where(np.isnan(read), take.readings + MISSED * self.spreads, read)
            volley.systems.append(system)
            volley.runs.append(runs)
            volley.misses.append(read - take.readings)
        return self._scored(structure, starts, volley)

    def _scored(self, structure: Structure, starts: Array, volley: Volley) -> Estimate:
        residual = np.empty(self.segments[-1])
        for places, miss in zip(self.places, volley.misses, strict=True):
            residual[places] = np.nan_to_num(miss) / self.units
        return Estimate(self, structure, starts, residual, volley)

    def linearise(self, estimate: Estimate, proposals: Sequence[Proposal] = ()) -> Linear:
        structure, volley = coupled(estimate), volley_of(estimate)
        nudged = list(structure.nudged(volley.curves, proposals))
        slopes, width, _ = linearised(structure, volley.equation, volley.layout, proposals, nudged)
        states = len(volley.equation.states)
        columns = {name: states + n for name, n in structure.columns(proposals).items()}
        lines = sorted({structure.line(pickup) for pickup in structure.pickups})
        jacobian = np.empty((self.segments[-1], width))
        for n, (take, runs) in enumerate(zip(self.takes, volley.runs, strict=True)):
            of_lines = np.zeros((take.t.size, len(lines), width))
            flat = of_lines.reshape(-1, width)
            propagate(volley.systems[n], slopes, take.t, self.cuts[n], runs, lines, flat)
            for sensor, unit in enumerate(self.units):
                own = [pickup for pickup in structure.pickups if pickup.sensor == sensor]
                gains = np.zeros(len(lines))
                gains[[lines.index(structure.line(p)) for p in own]] = [*map(structure.gain, own)]
                rows = np.zeros((take.t.size, width))
                for line in np.flatnonzero(gains):
                    rows += gains[line] / unit * of_lines[:, line]
                for pickup in (each for each in own if each.number in columns):
                    read = np.nan_to_num(runs.motion[structure.line(pickup)])
                    rows[:, columns[pickup.number]] = read / unit
                if (bias := bias_name(structure, n, sensor)) in columns:
                    rows[:, columns[bias]] = 1 / unit
                rows[np.isnan(take.readings[:, sensor])] = 0.0
                jacobian[self.places[n][:, sensor]] = rows
        widths = np.array([structure.ranges[state].width for state in volley.equation.states])
        return Linear.about(estimate, jacobian, self.segments, widths)

    def begin(self, structure: Coupled, starts: Array | None = None) -> Estimate:
        """With the starts that one Newton step finds, which are the best if the model is linear."""
        shape = self.segments.size - 1, len(structure.dynamics.states)
        estimate = self.attempt(structure, np.zeros(shape) if starts is None else starts)
        better = self.attempt(structure, estimate.starts - estimate.linear.normal()[1][..., -1])
        return min(estimate, better, key=lambda each: each.cost)

    def with_horizon(self, estimate: Estimate, horizon: int) -> Estimate:
        """The same estimate in other segments, which start where its runs were at the time."""
        other, states = replace(self, horizon=horizon), estimate.starts.shape[1]
        starts = [
            np.nan_to_num(runs.motion[:states, cuts[:-1]].T)
            for runs, cuts in zip(volley_of(estimate).runs, other.cuts, strict=True)
        ]
        return other.attempt(estimate.structure, np.concatenate(starts))

    def reweighted(self, estimate: Estimate) -> Estimate:
        """The same runs, with each sensor weighed by its own noise."""
        noise = np.maximum(shares_missed(estimate), self.floor)
        units = self.spreads * noise / np.exp(np.mean(np.log(noise)))
        return replace(self, units=units)._scored(
            estimate.structure, estimate.starts, estimate.runs
        )


def bias_name(structure: Coupled, take: int, sensor: int) -> str:
    return f"zero {sensor}" if structure.motions[sensor] == "x" else f"bias {take} {sensor}"


def coupled(estimate: Estimate) -> Coupled:
    assert isinstance(estimate.structure, Coupled)
    return estimate.structure


def sensor_error(estimate: Estimate) -> SensorError:
    assert isinstance(estimate.objective, SensorError)
    return estimate.objective


def volley_of(estimate: Estimate) -> Volley:
    return estimate.runs


def shares_missed(estimate: Estimate) -> Array:
    """The NRMSE of each sensor."""
    squares = np.nanmean(np.concatenate(volley_of(estimate).misses) ** 2, axis=0)
    return np.sqrt(squares) / sensor_error(estimate).spreads


def misfit_of(estimate: Estimate) -> float:
    """What white noise does not explain, at the worst sensor."""
    objective = sensor_error(estimate)
    shares = np.nan_to_num(np.concatenate(volley_of(estimate).misses)) / objective.spreads
    return max(structured(each, objective.takes[0].step > 1) for each in shares.T)


def motion_of(estimate: Estimate) -> dict[str, Array]:
    """Each state and each input along all the runs."""
    dynamics, takes = coupled(estimate).dynamics, sensor_error(estimate).takes
    motion = np.hstack([runs.motion for runs in volley_of(estimate).runs])
    signals = [take.signals(dynamics) for take in takes]
    inputs = {name: np.concatenate([each[name] for each in signals]) for name in dynamics.inputs}
    return dict(zip(dynamics.states, motion, strict=False)) | inputs
