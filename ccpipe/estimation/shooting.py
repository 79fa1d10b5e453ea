"""Simulation error, by multiple shooting: each segment of a record runs from a start of its own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.objective import STARTS, Estimate, Linear
from ccpipe.estimation.parts import Parameter
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.records.record import MOTIONS, Record
from ccpipe.records.spectrum import noise_level
from ccpipe.simulation.force import sampled_force
from ccpipe.simulation.integrator import TAPE_COLUMNS, integrate_segments
from ccpipe.simulation.sensitivity import SLOPE, VALUE, Lookup, Runs, propagate
from ccpipe.simulation.simulate import acceleration, equation_of, force_table

Cuts = NDArray[np.int64]

MISSED = 3.0
"""The residual of a sample that a run did not reach, in standard deviations of the signal."""
FAR = 20.0
STEPS_A_SAMPLE, SPARE_STEPS = 12, 20_000
"""A trial that needs more steps is stiff beyond what the samples can show, and is given up."""
GRID, GRID_A_PIECE = 300, 6
WILD = 3.0
"""A residual beyond this many times the 90th percentile counts for no more than that."""


@dataclass(frozen=True, eq=False)
class Track:
    """A record, laid out to be simulated many times."""

    record: Record
    unit: float

    @cached_property
    def t(self) -> Array:
        return self.record.t - self.record.t[0]

    @cached_property
    def order(self) -> int:
        return list(MOTIONS).index(self.record.measured)

    @cached_property
    def force(self) -> Array:
        return np.zeros(self.t.size) if self.record.force is None else self.record.force

    @cached_property
    def force_tables(self) -> dict[bool, Array]:
        """Smooth and held. Their breaks end a step at each sample, as sensitivities need."""
        holds = {False: np.ptp(self.force) == 0, True: True}
        return {
            held: force_table(sampled_force(self.t, self.force, hold=bool(hold)).pieces, 0.0)
            for held, hold in holds.items()
        }


@dataclass(frozen=True, eq=False)
class SimulationError:
    """The simulated signal less the measured one, over the signal's standard deviation."""

    tracks: Sequence[Track]
    horizon: int
    """The samples in a segment."""
    weights: Sequence[Array]
    tolerance: float
    floor: float = 2e-5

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
    def longest(self) -> int:
        return int(np.diff(self.segments).max())

    @property
    def whole(self) -> bool:
        return all(cuts.size == 2 for cuts in self.cuts)

    def begin(self, structure: Structure, motions: Sequence[Record]) -> Estimate:
        """Start each segment where the track's motion, a record with x and v, is at that time."""
        starts = [
            np.column_stack(
                [np.interp(track.record.t[cuts[:-1]], motion.t, motion.channels[c]) for c in "xv"]
            )
            for track, cuts, motion in zip(self.tracks, self.cuts, motions, strict=True)
        ]
        biases = tuple(Parameter(f"bias {n}") for n, track in enumerate(self.tracks) if track.order)
        values = {**structure.values, **{f"bias {n}": 0.0 for n in range(len(self.tracks))}}
        return self.attempt(
            replace(structure, biases=biases, values=values), np.concatenate(starts)
        )

    def attempt(self, structure: Structure, starts: Array) -> Estimate:
        model = structure.model(self.tolerance)
        equation, residuals, runs, first = equation_of(model, np.empty((0, 0)), FAR), [], [], 0
        for n, (track, cuts) in enumerate(zip(self.tracks, self.cuts, strict=True)):
            motion = np.zeros((3, track.t.size))
            tape = np.empty((STEPS_A_SAMPLE * track.t.size + SPARE_STEPS, TAPE_COLUMNS))
            driven = equation._replace(force=track.force_tables[model.held_force])
            own, first = starts[first : first + cuts.size - 1], first + cuts.size - 1
            rows = integrate_segments(driven, track.t, cuts, own, self.tolerance, motion[:2], tape)
            if track.order == 2:
                motion[2] = acceleration(model, motion[0], motion[1], track.force)
            miss = motion[track.order] + structure.values.get(f"bias {n}", 0) - track.record.signal
            residuals.append(self.weights[n] * np.where(np.isnan(miss), MISSED, miss / track.unit))
            tape.resize((rows[-1], TAPE_COLUMNS), refcheck=False)
            runs.append(Runs(motion, tape, rows))
        return Estimate(self, structure, starts, np.concatenate(residuals), (model, runs))

    def linearise(self, estimate: Estimate, proposals: Sequence[Proposal] = ()) -> Linear:
        (model, runs), structure = estimate.runs, estimate.structure
        lookup = _lookup(model, structure, proposals)
        jacobian, first = np.zeros((estimate.residual.size, lookup.rows.shape[1])), 0
        for n, (track, cuts, run) in enumerate(zip(self.tracks, self.cuts, runs, strict=True)):
            block, first = jacobian[first : first + track.t.size], first + track.t.size
            weights = self.weights[n] / track.unit
            propagate(lookup, track.t, cuts, run, track.order, weights, block)
            if track.order:
                block[:, STARTS + structure.index[f"bias {n}"]] = weights
        return Linear.about(estimate, jacobian, self.segments)

    def with_horizon(self, estimate: Estimate, horizon: int) -> Estimate:
        """The same estimate in other segments, which start where its runs were at the time."""
        other, starts = replace(self, horizon=horizon), []
        for run, cuts in zip(estimate.runs[1], other.cuts, strict=True):
            starts.append(np.nan_to_num(run.motion[:2, cuts[:-1]].T, nan=0.0))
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
    """Each track's x and v as simulated, with zeros where a run did not get to."""
    assert isinstance(estimate.objective, SimulationError)
    return [
        Record(track.record.t, x=np.nan_to_num(run.motion[0]), v=np.nan_to_num(run.motion[1]))
        for track, run in zip(estimate.objective.tracks, estimate.runs[1], strict=True)
    ]


def finished(estimate: Estimate) -> bool:
    return all(np.isfinite(run.motion).all() for run in estimate.runs[1])


def _lookup(model: Model, structure: Structure, proposals: Sequence[Proposal]) -> Lookup:
    terms, grids, blocks, first = [], [], [], 0
    for term in model.terms:
        table = model.curve(term).pieces
        knots = [k for s, values in proposals if s.curve == term.curve for k in s.knots(values)]
        z = _grid(table, np.array(knots), structure.span(term))
        rows = structure.derivatives(term, z, proposals)
        block = np.zeros((z.size, STARTS + len(rows) + 1))
        block[:, STARTS:-1] = rows.T
        block[:, VALUE] = table.limit(z, from_above=True)
        block[:, SLOPE] = table.slope().limit(z, from_above=True)
        terms.append((first, first + z.size - 1, term.argument == "v", term.times_velocity))
        grids.append(z)
        blocks.append(block)
        first += z.size
    return Lookup(model.mass, np.array(terms, np.int64), np.concatenate(grids), np.vstack(blocks))


def _grid(table: Piecewise, knots: Array, span: Range) -> Array:
    """Points between which a curve is nearly straight. They flank each break, and never meet it."""
    wide = span.widened(0.25)
    breaks = np.unique(np.concatenate([wide, table.breaks, knots]))
    breaks = breaks[np.append(True, np.diff(breaks) > 1e-9 * span.width)]
    low, widths = breaks[:-1], np.diff(breaks)
    inside = np.minimum(breaks[1:], wide.high) - np.maximum(low, wide.low)
    fewest = GRID_A_PIECE if breaks.size < GRID else 2
    counts = np.where(inside > 0, np.maximum(np.ceil(GRID * widths / wide.width), fewest), 4)
    counts = counts.astype(int)
    piece = np.repeat(np.arange(counts.size), counts)
    share = (np.arange(piece.size) - (np.cumsum(counts) - counts)[piece]) / (counts[piece] - 1)
    # A flank clears the step over which a kink's place is differenced. v = 0 never moves.
    flank = np.minimum(1e-6 * span.width, 0.01 * widths)
    first, last = (np.where(end == 0, 1e-8, 1) * flank for end in (low, breaks[1:]))
    return (low + first)[piece] + share * (widths - first - last)[piece]
