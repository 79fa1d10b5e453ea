"""One run of an oscillator."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array, as_number, as_signal, as_signals, as_times, columns_of
from ccpipe.errors import InputError

Motion = Literal["x", "v", "a"]
MOTIONS: dict[Motion, str] = {"x": "position", "v": "velocity", "a": "acceleration"}
NAMES = {str(channel): name for channel, name in MOTIONS.items()} | {
    "force": "force",
    "base": "base",
    "base_acceleration": "base's acceleration",
}
BASES = ("base", "base_acceleration")
MOST_SENSORS, MOST_FORCES = 16, 8
FORCES = ("force", *(f"force{n}" for n in range(2, MOST_FORCES + 1)))
CONDITION = "condition "
"""What stands before a condition's name among the keys of `units`."""
INPUT = "input "
"""The same for a further input, among the keys of `channels`, `units` and `columns`."""
CHANNELS = ("t", "x", "force", "v", "a", *BASES)
MOST_INPUTS = 8
_KEPT = re.compile(r"t|F|pi|force\d?|base_(position|velocity|acceleration)")


def channel_name(channel: str) -> str:
    """As a message calls it."""
    return NAMES.get(channel, channel)


@dataclass(frozen=True, eq=False)
class Record:
    """Position, velocity or acceleration at increasing times, with the force if there is one.

    NaN marks a missing sample, in any channel but time. A motion may have a column for each of
    several sensors. The force's first column acts where the first sensor is, and so on.
    """

    t: Array
    x: Array | None = None
    force: Array | None = None
    v: Array | None = None
    a: Array | None = None
    name: str = "record"
    units: Mapping[str, str] = field(default_factory=dict)
    """By channel, where known. Records that are used together are converted to agree."""
    base: Array | None = None
    base_acceleration: Array | None = None
    """The position or the acceleration of a base that moves. x, v and a are absolute."""
    imposed: bool = False
    """Whether a machine imposed x, so that the force is the response."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """By channel, the name of the column that it was read from; or several, a line each."""
    notes: tuple[tuple[str, str], ...] = ()
    """A code and a sentence for each thing that the reader mended. A fit warns of them."""
    conditions: Mapping[str, Any] = field(default_factory=dict)
    """What the rig ran under, such as a temperature: for each, a number or samples."""
    inputs: Mapping[str, Array] = field(default_factory=dict)
    """Further measured inputs, by the names that the user's equations call them."""
    part_of: str = ""
    """The name of the record that a fit cut it from, such as one of several decays."""
    is_filtered: bool = False
    """Whether a fit kept one band of it, so that modes outside that may still show."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "t", as_times(self.t))
        if not MOTIONS.keys() & self.channels:
            raise InputError("A record needs a position x, a velocity v or an acceleration a.")
        self._check_drive()
        self._check_inputs()
        object.__setattr__(self, "inputs", inputs := dict(self.inputs))
        for channel, values in self.channels.items():
            checked = as_signals if channel in (*MOTIONS, "force") else as_signal
            signal = checked(channel, values, blanks=True)
            if len(signal) != self.t.size:
                raise InputError(
                    f"Columns of unequal length: t has {self.t.size} samples and {channel} has "
                    f"{len(signal)}. Give one value for each time."
                )
            if channel.startswith(INPUT):
                inputs[channel.removeprefix(INPUT)] = signal
            else:
                object.__setattr__(self, channel, signal)
        self._check_sensors()
        object.__setattr__(self, "conditions", dict(self._checked_conditions()))

    def _checked_conditions(self) -> Iterator[tuple[str, float | Array]]:
        for name, given in self.conditions.items():
            label = f"{self.name}: the condition {name}"
            if not np.ndim(given):
                yield str(name), as_number(label, given)
            elif (values := as_signal(label, given)).size != self.t.size:
                raise InputError(f"{label} has {values.size} samples for {self.t.size} times.")
            else:
                yield str(name), values if np.ptp(values) else float(values[0])

    def _check_sensors(self) -> None:
        counts = {name: columns_of(values).shape[1] for name, values in self.channels.items()}
        for what, count, most in (
            ("sensors", sum(counts.get(motion, 0) for motion in MOTIONS), MOST_SENSORS),
            ("forces", counts.get("force", 0), MOST_FORCES),
        ):
            if count > most:
                raise InputError(
                    f"{self.name}: it has {count} {what}, past the limit of {most}. Keep those "
                    "that show the motion best."
                )
        if self.imposed and counts["force"] > 1:
            raise InputError(
                f"{self.name}: imposed motion takes one force, which the machine applies at the "
                "first position."
            )

    def _check_inputs(self) -> None:
        if not isinstance(self.inputs, Mapping) or len(self.inputs) > MOST_INPUTS:
            raise InputError(
                f"{self.name}: inputs maps up to {MOST_INPUTS} names to their samples."
            )
        for name in self.inputs:
            if not re.fullmatch(r"[^\W\d_]\w*", name := str(name)) or _KEPT.fullmatch(name):
                raise InputError(
                    f"{self.name}: {name!r} cannot be the name of an input. Use letters, digits "
                    "and underscores, and a name that is not that of the time, a force or the base."
                )

    def _check_drive(self) -> None:
        if self.base is not None and self.base_acceleration is not None:
            raise InputError(
                f"{self.name}: give the base's position or its acceleration, not both."
            )
        if self.imposed and self.has_base:
            raise InputError(
                f"{self.name}: the motion cannot be imposed and also come from a moving base. "
                "Leave out --imposed, or the base."
            )
        if self.imposed and (self.x is None or self.force is None):
            raise InputError(
                f"{self.name}: imposed motion needs the position and the force that it took. "
                f"Give {'--position' if self.x is None else '--force'}."
            )

    def __len__(self) -> int:
        return self.t.size

    def __getitem__(self, samples: slice | NDArray[np.bool_]) -> Self:
        channels = {name: values[samples] for name, values in self.channels.items()}
        conditions = {n: v[samples] if np.ndim(v) else v for n, v in self.conditions.items()}
        return self.with_channels(channels | {"conditions": conditions})

    def without_inputs(self, names: Collection[str]) -> Self:
        kept = {name: each for name, each in self.inputs.items() if name not in names}
        return replace(self, inputs=kept) if len(kept) < len(self.inputs) else self

    def with_channels(self, channels: Mapping[Any, Any]) -> Self:
        """A channel that is None is taken away."""
        named = {k.removeprefix(INPUT): v for k, v in channels.items() if k.startswith(INPUT)}
        inputs = {k: v for k, v in {**self.inputs, **named}.items() if v is not None}
        others = {k: v for k, v in channels.items() if not k.startswith(INPUT)}
        return replace(self, inputs=inputs, **others)

    @property
    def channels(self) -> dict[str, Array]:
        own = {name: values for name in CHANNELS if (values := getattr(self, name)) is not None}
        return own | {INPUT + name: values for name, values in self.inputs.items()}

    @property
    def is_multichannel(self) -> bool:
        """Whether some motion, or the force, has several columns."""
        return any(values.ndim > 1 for values in self.channels.values())

    @property
    def has_changing_conditions(self) -> bool:
        return any(map(np.ndim, self.conditions.values()))

    @property
    def has_base(self) -> bool:
        return self.base is not None or self.base_acceleration is not None

    @property
    def motion(self) -> Motion:
        """The first there is of x, v and a."""
        return next(name for name in MOTIONS if getattr(self, name) is not None)

    @property
    def measured(self) -> str:
        """The response: the channel that models are fitted to and scored on."""
        return "force" if self.imposed else self.motion

    @property
    def drives(self) -> dict[str, Array]:
        """The channels that drive the rig. Of several positions, only the first is imposed."""
        channels = self.channels
        named = {name: values for name, values in channels.items() if name.startswith(INPUT)}
        if self.imposed:
            return {"x": columns_of(channels["x"])[:, 0], **named}
        return {name: channels[name] for name in ("force", *BASES) if name in channels} | named

    @property
    def has_origin(self) -> bool:
        """Whether the position, relative to any base, is known with no constant left open."""
        return self.x is not None and self.base_acceleration is None

    @property
    def is_free(self) -> bool:
        """Whether nothing drives the motion. A constant force is only an offset in the curves."""
        return all((np.nanmax(u, 0) == np.nanmin(u, 0)).all() for u in self.drives.values())

    @property
    def signal(self) -> Array:
        return self.channels[self.measured]
