"""A record, laid out to be simulated many times."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.chain import Chain
from ccpipe.estimation.instruments.part import Inputs
from ccpipe.model.curve import Extent
from ccpipe.model.memory import Memory
from ccpipe.model.model import Drive
from ccpipe.model.terms import GROUND, Link
from ccpipe.preparation.base import base_position
from ccpipe.preparation.quantisation import repeats
from ccpipe.records.record import MOTIONS, Record
from ccpipe.simulation.inputs import Loading, Movement, sampled_force
from ccpipe.simulation.passive import Passive, at_velocity
from ccpipe.simulation.tables import Packed

HISTORY_TOLERANCE = 1e-3
"""A history only starts a fit, or ranks its candidates."""
REMEMBERED = 8
"""Versions of a track's inputs. Most trials of a search leave the instruments as they are."""


@dataclass(frozen=True, eq=False)
class Track:
    record: Record
    unit: float
    """The size of the measured signal."""
    applied: Inputs | None = None
    """What the rig was given, if that is not what was logged."""

    @cached_property
    def drivers(self) -> Inputs:
        """The force, and the position of the base or of the imposed motion."""
        if self.applied:
            return self.applied
        channels = {n: each for n, each in self.record.inputs.items() if n in ("force", "x")}
        base = {"base": base_position(self.record)} if self.record.has_base else {}
        return Inputs(self.record.t, channels | base)

    def through(self, chain: Chain) -> "Track":
        if not (key := chain.input_key):
            return self
        track = self._versions.pop(key, None)
        track = track or replace(self, applied=chain.applied(self.drivers, self.record))
        self._versions[key] = track
        if len(self._versions) > REMEMBERED:
            del self._versions[next(iter(self._versions))]
        return track

    @cached_property
    def _versions(self) -> dict[Hashable, "Track"]:
        return {}

    @cached_property
    def t(self) -> Array:
        return self.drivers.t - self.drivers.t[0]

    @cached_property
    def drive(self) -> Drive:
        return "imposed" if self.record.imposed else "base" if self.record.has_base else "force"

    @cached_property
    def weights(self) -> Array:
        """Equal readings in a row share one rounding error, so together they count as one."""
        return np.isfinite(self.record.signal) / np.sqrt(repeats(self.record.signal))

    @property
    def has_bias(self) -> bool:
        """An integral's constant, or a rate sensor's zero, is unknown."""
        return not self.record.has_origin

    @cached_property
    def movement(self) -> Movement | None:
        t, channels = self.drivers
        if self.record.imposed:
            return Movement.of_position("position", channels["x"], t)
        return Movement.of_position("base", channels["base"], t) if "base" in channels else None

    @cached_property
    def given(self) -> Array:
        """x, v and ẍ of the base or of the imposed motion."""
        return self.movement.at(self.drivers.t) if self.movement else np.zeros((3, 1))

    @cached_property
    def carried(self) -> Array | float:
        """The base's share of the measured signal. A run is relative to the base."""
        return self.given[list(MOTIONS).index(self.record.motion)] if self.drive == "base" else 0.0

    def observed(self, states: int) -> int:
        """The line of a run, its states and then its rows, that the record measures."""
        return {"x": 0, "v": 1, "a": states + 1, "force": 2 * states}[self.record.measured]

    def loading(self, held: bool) -> Loading:
        """Its pieces end a step at each sample, as sensitivities need."""
        t, channels = self.drivers
        force = channels.get("force", np.zeros(t.size))
        pieces = sampled_force(t, force, hold=held or bool(np.ptp(force) == 0)).pieces
        return Loading(self.drive, pieces, self.movement)

    def inputs(self, held: bool) -> Packed:
        if held not in self._inputs:
            self._inputs[held] = Packed.of(self.loading(held).functions, self.drivers.t[0])
        return self._inputs[held]

    @cached_property
    def _inputs(self) -> dict[bool, Packed]:
        return {}

    def velocity_across(self, link: Link, v: Array) -> Array:
        """From the velocity relative to the base."""
        return v + self.given[1] if link == GROUND and self.drive == "base" else v


def histories(
    memory: Sequence[Memory],
    extents: Mapping[Link, Extent],
    tracks: Sequence[Track],
    velocities: Sequence[Array],
) -> Iterator[Array]:
    """Each element's force and its scaled state along the tracks, at the velocities given."""
    inputs = {
        link: [
            at_velocity(track.t, track.velocity_across(link, v))
            for track, v in zip(tracks, velocities, strict=True)
        ]
        for link in {element.link for element in memory}
    }
    for element in memory:
        extent = extents[element.link]
        passive = Passive.of([element], extent, HISTORY_TOLERANCE)
        forces, states = zip(
            *map(passive.answer, (track.t for track in tracks), inputs[element.link]), strict=True
        )
        yield np.array([np.concatenate(forces), np.hstack(states)[0] / element.size(extent)])
