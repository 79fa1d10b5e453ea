"""Simulation error, by multiple shooting: each segment of a record runs from a start of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.estimation.colour import Colour, Passage, Timeline, Whitening
from ccpipe.estimation.gusts import passage_of
from ccpipe.estimation.jacobian import jacobian_of
from ccpipe.estimation.linearisation import Compiled
from ccpipe.estimation.objective import Estimate, Linear
from ccpipe.estimation.parts import Parameter
from ccpipe.estimation.shot import Cuts, Shot
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.estimation.track import Track, histories
from ccpipe.model.terms import BASE
from ccpipe.records.record import Record
from ccpipe.records.spectrum import noise_level

FAR = 20.0
INSIDE = 1 - 1e-6
"""A slider starts just within its bound, since on it the start would have no sensitivity."""
WILD = 3.0
"""A residual beyond this many times the 90th percentile counts for no more than that."""


@dataclass(frozen=True, eq=False)
class SimulationError:
    """The simulated signal less the measured one, over the signal's standard deviation.

    Under noise that has a colour, the residual is the whitened miss.
    """

    tracks: Sequence[Track]
    horizon: int
    """The samples in a segment."""
    weights: Sequence[Array]
    tolerance: float
    floor: float = 2e-5
    far: float = FAR
    colour: Colour = ()
    passage: Passage | None = None

    @classmethod
    def of(cls, records: Sequence[Record], horizon: int, miss: float = 0.0) -> SimulationError:
        """Runs need only be exact beside the noise, or beside a `miss` that no law has mended."""
        tracks = []
        for record in records:
            alike = [each.signal for each in records if each.measured == record.measured]
            tracks.append(Track(record, float(np.nanstd(np.concatenate(alike))) or 1.0))
        noise = min(noise_level(track.record.signal) / track.unit for track in tracks)
        weights = [track.weights for track in tracks]
        return cls(
            tracks,
            horizon,
            weights,
            max(float(np.clip(1e-3 * noise, 1e-8, 2e-6)), min(2e-3 * miss, 1e-5)),
        )

    @cached_property
    def cuts(self) -> list[Cuts]:
        return [segment_cuts(track.t.size, self.horizon) for track in self.tracks]

    @cached_property
    def records(self) -> list[Record]:
        return [track.record for track in self.tracks]

    @cached_property
    def segments(self) -> Cuts:
        """Where each segment begins in the residual, and where the last one ends."""
        return np.append(0, np.cumsum(np.concatenate([np.diff(cuts) for cuts in self.cuts])))

    @cached_property
    def timeline(self) -> Timeline:
        t = np.concatenate([track.t for track in self.tracks])
        return Timeline.of(t, np.concatenate(self.weights), self.segments)._replace(
            passage=self.passage
        )

    @cached_property
    def _whitening(self) -> Whitening:
        return Whitening.of(self.colour, self.timeline)

    def _whitened(self, weighted: Array) -> Array:
        return self._whitening(weighted) if self.colour else weighted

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
        owns = np.split(starts, np.cumsum([cuts.size - 1 for cuts in self.cuts])[:-1])
        shots = []
        for n, (track, cuts, own) in enumerate(zip(self.tracks, self.cuts, owns, strict=True)):
            rig, bias = compiled[track.drive], structure.values.get(f"bias {n}", 0.0)
            shots.append(Shot(track, cuts, rig, own, self.tolerance, structure.chain, bias))
        return self._scored(structure, starts, shots)

    def _scored(self, structure: Structure, starts: Array, shots: list[Shot]) -> Estimate:
        weighted = self.timeline.weights * np.concatenate([shot.miss for shot in shots])
        return Estimate(self, structure, starts, self._whitened(weighted), shots)

    def rescored(self, estimate: Estimate) -> Estimate:
        """The same runs, from an objective that differs only in its weights or its colour."""
        return self._scored(estimate.structure, estimate.starts, shots_of(estimate))

    def along(self, estimate: Estimate) -> SimulationError:
        """With gusts that pass along this estimate's runs."""
        passage = passage_of(estimate.structure, shots_of(estimate), self.timeline.steps)
        return replace(self, passage=passage or self.passage)

    def under(self, colour: Colour, estimate: Estimate) -> Estimate:
        """The same runs under other noise. The floor keeps its share of the residual."""
        whitened = replace(self, colour=colour).rescored(estimate).residual
        floor = self.floor * rms(whitened) / rms(estimate.residual)
        return replace(self, colour=colour, floor=floor).rescored(estimate)

    def linearise(self, estimate: Estimate, proposals: Sequence[Proposal] = ()) -> Linear:
        jacobian = jacobian_of(shots_of(estimate), estimate.structure, proposals)
        jacobian *= self.timeline.weights[:, None]
        spans = [] if self.imposed else [span.width for span in estimate.structure.extents[BASE]]
        widths = np.array(spans + [2.0] * (estimate.starts.shape[1] - len(spans)))
        return Linear.about(estimate, self._whitened(jacobian), self.segments, widths)

    def with_horizon(self, estimate: Estimate, horizon: int) -> Estimate:
        """The same estimate in other segments, which start where its runs were at the time."""
        other, scales = replace(self, horizon=horizon), scales_of(estimate)
        starts = [
            np.nan_to_num(shot.runs.motion[: scales.size, cuts[:-1]].T / scales)
            for shot, cuts in zip(shots_of(estimate), other.cuts, strict=True)
        ]
        return other.attempt(estimate.structure, np.concatenate(starts))

    def reweighted(self, estimate: Estimate) -> Estimate:
        """The same estimate, under weights that take the pull out of its wild misses."""
        sizes = [np.abs(shot.miss) for shot in shots_of(estimate)]
        known = np.concatenate(sizes)[self.timeline.weights > 0]
        limit = WILD * max(np.quantile(known, 0.9), self.floor)
        weights = [
            track.weights * limit / np.maximum(size, limit)
            for track, size in zip(self.tracks, sizes, strict=True)
        ]
        return replace(self, weights=weights).rescored(estimate)


def segment_cuts(samples: int, horizon: int) -> Cuts:
    """A short last segment is joined to the one before."""
    return np.append(np.arange(0, max(samples - horizon // 2, 1), horizon), samples)


def shooting(estimate: Estimate) -> SimulationError:
    assert isinstance(estimate.objective, SimulationError)
    return estimate.objective


def shots_of(estimate: Estimate) -> list[Shot]:
    return estimate.runs


def scales_of(estimate: Estimate) -> Array:
    """What multiplies each start to give its state."""
    return shots_of(estimate)[0].compiled.scales


def miss_of(estimate: Estimate) -> Array:
    """The weighted residual, before it is whitened."""
    misses = [shot.miss for shot in shots_of(estimate)]
    return shooting(estimate).timeline.weights * np.concatenate(misses)


def simulated(estimate: Estimate) -> list[Record]:
    """Each track's x and v as simulated or imposed, with zeros where a run did not get to."""
    motions = []
    for shot in shots_of(estimate):
        imposed = shot.track.drive == "imposed"
        x, v = np.nan_to_num((shot.track.given if imposed else shot.runs.motion)[:2])
        motions.append(Record(shot.logged.record.t, x=x, v=v))
    return motions


def finished(estimate: Estimate) -> bool:
    return all(np.isfinite(shot.runs.motion).all() for shot in shots_of(estimate))
