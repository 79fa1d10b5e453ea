"""A record, laid out to be simulated many times: its inputs, and a channel for each sensor."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.instruments.chain import Chain
from ccpipe.estimation.instruments.part import Inputs
from ccpipe.model.system import Drive, System
from ccpipe.preparation.base import base_position
from ccpipe.preparation.clipping import Limits, exact_limits
from ccpipe.preparation.quantisation import repeats
from ccpipe.records.record import BASES, FORCES, INPUT, MOTIONS, Record
from ccpipe.records.sensors import channels_of, drives_of, with_more_input_noise
from ccpipe.records.spectrum import cycles_of_sine, degrees_of_freedom, is_noisy
from ccpipe.simulation.inputs import Loading, Movement, sampled_force
from ccpipe.simulation.tables import Packed

FAINTEST_NOISE = 1e-4
"""Of an input. Any less is rounding, or leakage in its spectrum."""
REMEMBERED = 24
"""Versions of the inputs. Most trials of a search leave the instruments as they are."""
LONGEST_TURN = 0.25
"""Radians of a swing, between the samples at which a smooth signal is computed in full."""


@dataclass(frozen=True, eq=False)
class Experiment:
    record: Record
    whole_channels: Sequence[Record]
    """The record as each sensor alone would have given it."""
    units: Array
    """The size of each sensor's signal."""
    step: int = 1
    """Only every so many readings count. The inputs keep all their samples."""
    late: bool = False
    """Whether it is a stretch of a longer record, whose start is not its own."""
    references: Mapping[str, Array] = field(default_factory=dict)
    """Signals that an observer follows. They enter as inputs, but pass through no instrument."""
    applied: Inputs | None = None
    """What the rig was given, if that is not what was logged."""

    @classmethod
    def of(cls, record: Record, apart: bool = False, step: int = 1, late: bool = False) -> Self:
        """A record's x, v and a are of one point, unless they are `apart` or have more columns."""
        channels = channels_of(record, apart)
        spreads = np.array([np.nanstd(each.signal) or 1.0 for each in channels])
        return cls(record, channels, spreads, step, late)

    def with_record(self, record: Record) -> Self:
        channels = channels_of(record, apart=len(self.whole_channels) > 1)
        return replace(self, record=record, whole_channels=channels)

    @cached_property
    def has_noisy_inputs(self) -> bool:
        """Whether the measured inputs have noise whose level can be estimated.

        An imposed motion or a base's position has been smoothed, which hides its noise. Uneven
        time steps would pass for noise, and so would the harmonics of a clipped input.
        """
        if self.drive != "force" or np.ptp(steps := np.diff(self.record.t)) > np.median(steps):
            return False
        noisy = [u for u in drives_of(self.record).values() if is_noisy(u, FAINTEST_NOISE)]
        return {*map(exact_limits, noisy)} == {Limits()}

    def shaken(self, draw: int) -> "Experiment":
        """The same experiment, with one more draw of noise added to its inputs."""
        if draw not in self._shaken:
            self._shaken[draw] = self.with_record(with_more_input_noise(self.record, draw))
        return self._shaken[draw]

    @cached_property
    def _shaken(self) -> dict[int, "Experiment"]:
        return {}

    @cached_property
    def channels(self) -> Sequence[Record]:
        """With the readings that count."""
        return (
            [c[:: self.step] for c in self.whole_channels] if self.step > 1 else self.whole_channels
        )

    @cached_property
    def drive(self) -> Drive:
        return "imposed" if self.record.imposed else "base" if self.record.has_base else "force"

    @cached_property
    def drivers(self) -> Inputs:
        """The forces, the further inputs, and the position of the base or of the imposed motion."""
        if self.applied:
            return self.applied
        channels = {n: each for n, each in drives_of(self.record).items() if n not in BASES}
        base = {"base": base_position(self.whole_channels[0])} if self.record.has_base else {}
        return Inputs(self.record.t, channels | base)

    def through(self, chain: Chain) -> "Experiment":
        if not (key := chain.input_key):
            return self
        found = self._versions.pop(key, None)
        found = found or replace(self, applied=chain.applied(self.drivers, self.record))
        self._versions[key] = found
        if len(self._versions) > REMEMBERED:
            del self._versions[next(iter(self._versions))]
        return found

    @cached_property
    def _versions(self) -> dict[Hashable, "Experiment"]:
        return {}

    @cached_property
    def t(self) -> Array:
        """Of the readings that count, from the first."""
        return np.ascontiguousarray((self.drivers.t - self.drivers.t[0])[:: self.step])

    @cached_property
    def weights(self) -> Array:
        """A column a sensor. Equal readings in a row share a rounding error, so count as one."""
        signals = (each.signal for each in self.channels)
        return np.column_stack([np.isfinite(each) / np.sqrt(repeats(each)) for each in signals])

    @cached_property
    def drive_freedom(self) -> float:
        """The degrees of freedom of the input that has the most."""
        return max(map(degrees_of_freedom, self.drivers.channels.values()), default=0.0)

    @cached_property
    def is_under_a_sine(self) -> bool:
        return any(map(cycles_of_sine, self.drivers.channels.values()))

    @cached_property
    def movement(self) -> Movement | None:
        t, channels = self.drivers
        if self.record.imposed:
            return Movement.of_position("position", channels["x"], t)
        return Movement.of_position("base", channels["base"], t) if "base" in channels else None

    @cached_property
    def given(self) -> Array:
        """x, v and ẍ of the base or of the imposed motion, at every sample."""
        return self.movement.at(self.drivers.t) if self.movement else np.zeros((3, 1))

    @cached_property
    def carried(self) -> Array:
        """The base's share of each sensor's signal, as columns. A run is relative to the base."""
        orders = [list(MOTIONS).index(each.motion) for each in self.whole_channels]
        return self.given[orders].T if self.drive == "base" else np.zeros((1, len(orders)))

    @cached_property
    def relative(self) -> Array:
        """Every reading, less the base's share."""
        return np.column_stack([each.signal for each in self.whole_channels]) - self.carried

    @property
    def readings(self) -> Array:
        """Those of them that count."""
        return self.relative[:: self.step]

    @cached_property
    def is_smooth(self) -> bool:
        """Whether no input changes, and each sensor reads a position.

        Under dry friction an acceleration jumps, and so does the sensitivity of a velocity.
        """
        inputs = (*self.drivers.channels.values(), *self.references.values())
        return not any(map(np.ptp, inputs)) and all(each.motion == "x" for each in self.channels)

    def loading(self, held: bool, spacing: int = 1) -> Loading:
        """The first input's pieces end a step at every so many readings, as sensitivities need."""
        (t, channels), forces = self.drivers, {}
        for name, each in ({FORCES[0]: np.zeros(t.size)} | {**channels, **self.references}).items():
            if name not in ("x", "base") and not (self.record.imposed and name == FORCES[0]):
                steady = bool(np.ptp(each) == 0)
                own = self.step * every_few(self.t.size, spacing) if steady else slice(None)
                pieces = sampled_force(t[own], each[own], hold=held or steady).pieces
                forces[name.removeprefix(INPUT)] = pieces
        return Loading(self.drive, forces, self.movement)

    def inputs(self, system: System, held: bool, spacing: int = 1) -> Packed:
        if (key := (system.inputs, held, spacing)) not in self._packed:
            functions = self.loading(held, spacing).functions(system)
            self._packed[key] = Packed.of(functions, self.drivers.t[0])
        return self._packed[key]

    @cached_property
    def _packed(self) -> dict[Hashable, Packed]:
        return {}

    def signals(self, system: System) -> dict[str, Array]:
        """Each input at the readings that count."""
        return self.loading(False).at(system, self.drivers.t[:: self.step])


def spacing_for(t: Array, time_scale: float) -> int:
    """The most samples that span LONGEST_TURN of a swing whose time scale is 1/ω; at least 1."""
    return max(int(LONGEST_TURN * time_scale / np.diff(t).max()), 1)


def every_few(samples: int, spacing: int) -> NDArray[np.int64]:
    """The indices 0, spacing, 2·spacing and so on, and the last index."""
    return np.append(np.arange(0, samples - 1, spacing), samples - 1)


def in_common_scale(experiments: Sequence[Experiment]) -> list[Experiment]:
    """With the size of each sensor's signal taken over all that measure the same."""
    signals: dict[tuple[int, str], list[Array]] = {}
    for n, channel in (pair for each in experiments for pair in enumerate(each.channels)):
        signals.setdefault((n, channel.measured), []).append(channel.signal)
    sizes = {key: np.nanstd(np.concatenate(own)) or 1.0 for key, own in signals.items()}
    return [
        replace(each, units=np.array([sizes[n, c.measured] for n, c in enumerate(each.channels)]))
        for each in experiments
    ]
