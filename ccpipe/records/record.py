"""One run of an oscillator."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array, as_signal, as_times
from ccpipe.errors import InputError

Motion = Literal["x", "v", "a"]
MOTIONS: dict[Motion, str] = {"x": "position", "v": "velocity", "a": "acceleration"}
CHANNELS = ("t", "x", "force", "v", "a")


@dataclass(frozen=True, eq=False)
class Record:
    """Position, velocity or acceleration at increasing times, with the force if there is one.

    NaN marks a missing sample, in any channel but time.
    """

    t: Array
    x: Array | None = None
    force: Array | None = None
    v: Array | None = None
    a: Array | None = None
    name: str = "record"
    units: Mapping[str, str] = field(default_factory=dict)
    """By channel, where known. They are labels: nothing is converted."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "t", as_times(self.t))
        if not MOTIONS.keys() & self.channels:
            raise InputError("A record needs a position x, a velocity v or an acceleration a.")
        for channel, values in self.channels.items():
            signal = as_signal(channel, values, blanks=True)
            if signal.size != self.t.size:
                raise InputError(
                    f"Columns of unequal length: t has {self.t.size} samples and {channel} has "
                    f"{signal.size}. Give one value for each time."
                )
            object.__setattr__(self, channel, signal)

    def __len__(self) -> int:
        return self.t.size

    def __getitem__(self, samples: slice | NDArray[np.bool_]) -> Self:
        return self.with_channels({name: values[samples] for name, values in self.channels.items()})

    def with_channels(self, channels: Mapping[Any, Any]) -> Self:
        return replace(self, **channels)

    @property
    def channels(self) -> dict[str, Array]:
        return {name: values for name in CHANNELS if (values := getattr(self, name)) is not None}

    @property
    def measured(self) -> Motion:
        """The channel that models are fitted to and scored on: the first there is of x, v and a."""
        return next(name for name in MOTIONS if getattr(self, name) is not None)

    @property
    def signal(self) -> Array:
        return self.channels[self.measured]
