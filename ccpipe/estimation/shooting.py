"""Simulation error, by multiple shooting: each segment of a record runs from a start of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.linearisation import Compiled, linearised
from ccpipe.estimation.objective import Estimate, Linear
from ccpipe.estimation.parts import Parameter
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.estimation.track import Track, histories
from ccpipe.model.model import Drive
from ccpipe.model.terms import BASE
from ccpipe.records.record import Record
from ccpipe.records.spectrum import noise_level
from ccpipe.simulation.kernels.integrator import integrate, new_tape
from ccpipe.simulation.kernels.sensitivity import Runs, propagate

Cuts = NDArray[np.int64]

MISSED = 3.0
"""The residual of a sample that a run did not reach, in standard deviations of the signal."""
FAR = 20.0
INSIDE = 1 - 1e-6
"""A slider starts just within its bound, since on it the start would have no sensitivity."""
STEPS_A_SAMPLE, SPARE_STEPS = 12, 20_000
"""A trial that needs more steps is stiff beyond what the samples can show, and is given up."""
WILD = 3.0
"""A residual beyond this many times the 90th percentile counts for no more than that."""


class Simulated(NamedTuple):
    """What an estimate keeps, to linearise about. Some tracks may have a base, and others none."""

    compiled: Mapping[Drive, Compiled]
    runs: list[Runs]

    @property
    def scales(self) -> Array:
        return next(iter(self.compiled.values())).scales


@dataclass(frozen=True, eq=False)
class SimulationError:
    """The simulated signal less the measured one, over the signal's standard deviation."""

    tracks: Sequence[Track]
    horizon: int
    """The samples in a segment."""
    weights: Sequence[Array]
    tolerance: float
    floor: float = 2e-5
    far: float = FAR

    @classmethod
    def of(cls, records: Sequence[Record], horizon: int) -> SimulationError:
        tracks = []
        for record in records:
            alike = [each.signal for each in records if each.measured == record.measured]
            tracks.append(Track(record, float(np.nanstd(np.concatenate(alike))) or 1.0))
        noise = min(noise_level(track.record.signal) / track.unit for track in tracks)
        weights = [np.isfinite(record.signal).astype(float) for record in records]
        return cls(tracks, horizon, weights, float(np.clip(1e-3 * noise, 1e-8, 2e-6)))

    @cached_property
    def cuts(self) -> list[Cuts]:
        """A short last segment is joined to the one before."""
        return [
            np.append(np.arange(0, max(size - self.horizon // 2, 1), self.horizon), size)
            for size in (track.t.size for track in self.tracks)
        ]

    @cached_property
    def records(self) -> list[Record]:
        return [track.record for track in self.tracks]

    @cached_property
    def segments(self) -> Cuts:
        """Where each segment begins in the residual, and where the last one ends."""
        return np.append(0, np.cumsum(np.concatenate([np.diff(cuts) for cuts in self.cuts])))

    @property
    def imposed(self) -> bool:
        return self.tracks[0].drive == "imposed"

    @property
    def longest(self) -> int:
        return int(np.diff(self.segments).max())

    @property
    def whole(self) -> bool:
        return all(cuts.size == 2 for cuts in self.cuts)

    def begin(self, structure: Structure, motions: Sequence[Record]) -> Estimate:
        return self.attempt(self.with_biases(structure), self.starts_along(structure, motions))

    def starts_along(self, structure: Structure, motions: Sequence[Record]) -> Array:
        """Start each segment where the track's motion, a record with x and v, is at that time.

        Hidden states start where that motion would have taken them.
        """
        memory, starts = structure.hidden, []
        for track, cuts, motion in zip(self.tracks, self.cuts, motions, strict=True):
            x, v = (np.interp(track.record.t, motion.t, motion.channels[c]) for c in "xv")
            hidden = [each[1] for each in histories(memory, structure.extents, [track], [v])]
            states = hidden if track.drive == "imposed" else [x, v, *hidden]
            starts.append(np.reshape(states, (-1, x.size))[:, cuts[:-1]].T)
        return np.concatenate(starts)

    def with_biases(self, structure: Structure) -> Structure:
        tracks = enumerate(self.tracks)
        biases = tuple(Parameter(f"bias {n}") for n, track in tracks if track.has_bias)
        zeros = {f"bias {n}": 0.0 for n in range(len(self.tracks))}
        return replace(structure, biases=biases).with_values(zeros)

    def attempt(self, structure: Structure, starts: Array) -> Estimate:
        model = structure.model(self.tolerance)
        bounds = [INSIDE if each.definition.bounded else np.inf for each in model.memory]
        limits = np.array([np.inf] * (starts.shape[1] - len(bounds)) + bounds)
        starts = np.clip(starts, -limits, limits)
        drives = {track.drive for track in self.tracks}
        compiled = {each: Compiled.of(model, each, self.tolerance, self.far) for each in drives}
        residuals, runs, first = [], [], 0
        for n, (track, cuts) in enumerate(zip(self.tracks, self.cuts, strict=True)):
            own, first = starts[first : first + cuts.size - 1], first + cuts.size - 1
            runs.append(run := self._run(compiled[track.drive], track, cuts, own))
            predicted = run.motion[track.observed(starts.shape[1])]
            miss = predicted + structure.values.get(f"bias {n}", 0) - track.target
            residuals.append(self.weights[n] * np.where(np.isnan(miss), MISSED, miss / track.unit))
        return Estimate(
            self, structure, starts, np.concatenate(residuals), Simulated(compiled, runs)
        )

    def _run(self, compiled: Compiled, track: Track, cuts: Cuts, starts: Array) -> Runs:
        system = compiled.layout.driven_by(track.inputs(compiled.model.held_force))
        tape = new_tape(system, room := STEPS_A_SAMPLE * track.t.size + SPARE_STEPS)
        starts = starts * compiled.scales
        motion, _, lines = integrate(system, track.t, cuts, starts, self.tolerance, room, tape)
        for part in tape:
            part.resize((lines[-1], *part.shape[1:]), refcheck=False)
        return Runs(motion, tape, lines)

    def linearise(self, estimate: Estimate, proposals: Sequence[Proposal] = ()) -> Linear:
        """Proposals of memory must come last."""
        compiled, runs = estimate.runs
        structure, count = estimate.structure, estimate.starts.shape[1]
        slopes = {drive: linearised(structure, each, proposals) for drive, each in compiled.items()}
        (derivatives, scale_slopes), *_ = slopes.values()
        jacobian = np.zeros((estimate.residual.size, derivatives.values.shape[1]))
        # An element's force opposes the one that is applied.
        forces = [-each.history[0] for each in proposals if each.history is not None]
        pushes, first = np.reshape(forces, (-1, len(jacobian))).T.copy(), 0
        for n, (track, cuts, run) in enumerate(zip(self.tracks, self.cuts, runs, strict=True)):
            own, first = slice(first, first + track.t.size), first + track.t.size
            model, _, _, layout = compiled[track.drive]
            system = layout.driven_by(track.inputs(model.held_force))
            derivatives = slopes[track.drive].derivatives._replace(forces=pushes[own])
            propagate(system, derivatives, track.t, cuts, run, track.observed(count), jacobian[own])
            if track.has_bias:
                jacobian[own, count + structure.index[f"bias {n}"]] = 1.0
            jacobian[own] *= self.weights[n][:, None] / track.unit

        # A hidden state starts at a share of its size, so a change of that size moves it too.
        for column, change in scale_slopes:
            moved = np.repeat(estimate.starts * change, np.diff(self.segments), axis=0)
            jacobian[:, column] += np.einsum("ij,ij->i", jacobian[:, :count], moved)
        jacobian[:, :count] *= estimate.runs.scales
        spans = [] if self.imposed else [span.width for span in structure.extents[BASE]]
        widths = np.array(spans + [2.0] * (count - len(spans)))
        return Linear.about(estimate, jacobian, self.segments, widths)

    def with_horizon(self, estimate: Estimate, horizon: int) -> Estimate:
        """The same estimate in other segments, which start where its runs were at the time."""
        other, scales = replace(self, horizon=horizon), estimate.runs.scales
        starts = [
            np.nan_to_num(run.motion[: scales.size, cuts[:-1]].T / scales)
            for run, cuts in zip(estimate.runs.runs, other.cuts, strict=True)
        ]
        return other.attempt(estimate.structure, np.concatenate(starts))

    def reweighted(self, estimate: Estimate) -> Estimate:
        """The same estimate, under weights that take the pull out of its wild residuals."""
        old = np.concatenate(self.weights)
        size = np.abs(estimate.residual) / np.where(old > 0, old, 1)
        limit = WILD * max(np.quantile(size[old > 0], 0.9), self.floor)
        new = np.where(old > 0, limit / np.maximum(size, limit), 0.0)
        weights = np.split(new, np.cumsum([track.t.size for track in self.tracks])[:-1])
        residual = estimate.residual * new / np.where(old > 0, old, 1)
        return replace(estimate, objective=replace(self, weights=weights), residual=residual)


def simulated(estimate: Estimate) -> list[Record]:
    """Each track's x and v as simulated or imposed, with zeros where a run did not get to."""
    objective = estimate.objective
    assert isinstance(objective, SimulationError)
    motions = []
    for track, run in zip(objective.tracks, estimate.runs.runs, strict=True):
        x, v = np.nan_to_num((track.given if objective.imposed else run.motion)[:2])
        motions.append(Record(track.record.t, x=x, v=v))
    return motions


def finished(estimate: Estimate) -> bool:
    return all(np.isfinite(run.motion).all() for run in estimate.runs.runs)
