"""One run of an oscillator."""

from dataclasses import dataclass, replace
from typing import Any, Self

from ccpipe.arrays import Array, as_signal, as_times
from ccpipe.errors import InputError

CHANNELS = ("t", "x", "force", "v", "a")


@dataclass(frozen=True, eq=False)
class Record:
    """Position at increasing times, with the force, velocity and acceleration where known."""

    t: Array
    x: Array
    force: Array | None = None
    v: Array | None = None
    a: Array | None = None
    name: str = "record"

    def __post_init__(self) -> None:
        object.__setattr__(self, "t", as_times(self.t))
        if self.x is None:
            raise InputError("A record needs its position, x.")
        for channel, values in self.channels.items():
            signal = as_signal(channel, values)
            if signal.size != self.t.size:
                raise InputError(
                    f"Columns of unequal length: t has {self.t.size} samples and {channel} has "
                    f"{signal.size}. Give one value for each time."
                )
            object.__setattr__(self, channel, signal)

    def __len__(self) -> int:
        return self.t.size

    def __getitem__(self, samples: slice) -> Self:
        cut: dict[str, Any] = {name: values[samples] for name, values in self.channels.items()}
        return replace(self, **cut)

    @property
    def channels(self) -> dict[str, Array]:
        return {name: values for name in CHANNELS if (values := getattr(self, name)) is not None}
