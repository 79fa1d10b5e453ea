"""A record, laid out to be simulated many times."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.curve import Extent
from ccpipe.model.memory import Memory
from ccpipe.model.model import Drive
from ccpipe.model.terms import GROUND, Link
from ccpipe.preparation.base import base_of
from ccpipe.records.record import MOTIONS, Record
from ccpipe.simulation.inputs import Loading, Movement, sampled_force
from ccpipe.simulation.passive import Passive, at_velocity
from ccpipe.simulation.tables import Packed

HISTORY_TOLERANCE = 1e-3
"""A history only starts a fit, or ranks its candidates."""


@dataclass(frozen=True, eq=False)
class Track:
    record: Record
    unit: float
    """The size of the measured signal."""

    @cached_property
    def t(self) -> Array:
        return self.record.t - self.record.t[0]

    @cached_property
    def drive(self) -> Drive:
        return "imposed" if self.record.imposed else "base" if self.record.has_base else "force"

    @property
    def has_bias(self) -> bool:
        """An integral's constant, or a rate sensor's zero, is unknown."""
        return not self.record.has_origin

    @cached_property
    def movement(self) -> Movement | None:
        if self.record.imposed:
            return Movement.of_position("position", self.record.x, self.record.t)
        return base_of(self.record) if self.record.has_base else None

    @cached_property
    def given(self) -> Array:
        """x, v and ẍ of the base or of the imposed motion."""
        return self.movement.at(self.record.t) if self.movement else np.zeros((3, 1))

    @cached_property
    def target(self) -> Array:
        """What the observed line of a run would be, if the model were right."""
        if self.drive != "base":
            return self.record.signal
        return self.record.signal - self.given[list(MOTIONS).index(self.record.motion)]

    def observed(self, states: int) -> int:
        """The line of a run, its states and then its rows, that the record measures."""
        return {"x": 0, "v": 1, "a": states + 1, "force": 2 * states}[self.record.measured]

    def loading(self, held: bool) -> Loading:
        """Its pieces end a step at each sample, as sensitivities need."""
        force = self.record.inputs.get("force", np.zeros(self.t.size))
        pieces = sampled_force(self.record.t, force, hold=held or bool(np.ptp(force) == 0)).pieces
        return Loading(self.drive, pieces, self.movement)

    def inputs(self, held: bool) -> Packed:
        if held not in self._inputs:
            self._inputs[held] = Packed.of(self.loading(held).functions, self.record.t[0])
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
