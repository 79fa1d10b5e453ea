"""What every instrument has in common. Each overrides the one step that it takes part in."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.prior_odds import USUAL
from ccpipe.records.record import Record

INSTRUMENTS = "instruments"


class Source(NamedTuple):
    """A whole record. Its excerpts keep its name and its clock."""

    name: str
    start: float
    duration: float
    size: float
    """The standard deviation of its response."""


@dataclass(frozen=True)
class Setup:
    """The scales that make an instrument's parameters free of units."""

    response: str
    drive: str | None
    """The channel that moves the rig, if one does."""
    period: float
    sources: tuple[Source, ...]
    sprung: bool = True
    """Whether a spring holds the rig to its zero. Without one it wanders as a sensor drifts."""
    sensor: int = 0
    label: str = ""
    """The sensor's name, if there are several."""
    has_lags: bool = False
    """Whether the equations hold the lags of their own inputs, so that only a delay is left."""

    @classmethod
    def of(cls, records: Sequence[Record], period: float) -> Self:
        """From the records as one sensor gave them."""
        drive = next((n for record in records for n, u in record.drives.items() if np.ptp(u)), None)
        sources = (
            Source(r.name, float(r.t[0]), float(np.ptp(r.t)), float(np.nanstd(r.signal)))
            for r in records
        )
        return cls(records[0].measured, drive, period, tuple(sources))

    @property
    def frequency(self) -> float:
        return 2 * np.pi / self.period

    @property
    def duration(self) -> float:
        return max(source.duration for source in self.sources)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {source.name: n for n, source in enumerate(self.sources)}

    def source_of(self, record: Record) -> tuple[int, Source]:
        return (n := self._numbers[record.name]), self.sources[n]


class Inputs(NamedTuple):
    t: Array
    channels: Mapping[str, Array]


@dataclass(frozen=True)
class InstrumentPart:
    setup: Setup
    given: float | None = None
    """A value that the user knows, which is held."""
    on: str = field(default="", kw_only=True)
    """The one input that it acts on, if it is not all of them."""

    kind: ClassVar[str]
    curve: ClassVar[str] = INSTRUMENTS
    acts_on_inputs: ClassVar[bool] = False
    distorts: ClassVar[bool] = False
    """Whether it mixes samples of the response, so that it cannot be undone one by one."""

    def own(self, name: str) -> str:
        """A name, set apart from that of the same instrument on another channel."""
        place = self.on or ("" if self.acts_on_inputs else self.setup.label)
        return f"{place}: {name}" if place else name

    @property
    def name(self) -> str:
        return self.own(self.kind)

    @property
    def group(self) -> str:
        """Parts of one group are reported as one instrument."""
        return self.name

    @property
    def channel(self) -> str:
        return self.on or self.setup.label or self.setup.response

    @property
    def rarity(self) -> float:
        return USUAL

    @property
    def permanent(self) -> bool:
        return self.given is not None

    @property
    def screened(self) -> tuple[Parameter, ...]:
        """Its weights. It does nothing where they are zero, and is about linear in them."""
        raise NotImplementedError

    @property
    def inner(self) -> tuple[Parameter, ...]:
        return ()

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return (*self.screened, *self.inner)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def bends(self) -> bool:
        return bool(self.inner)

    def surprise(self, values: Values) -> float:
        """How unlikely these values are, in units of χ²."""
        return 0.0

    def felt_in(self, record: Record) -> tuple[Parameter, ...]:
        """The parameters that can change this record."""
        return self.parameters

    def applied(self, inputs: Inputs, record: Record, values: Values) -> Inputs:
        """What the rig was given, from what was logged."""
        return inputs

    def changed(self, inputs: Inputs, change: Callable[[Array], Array]) -> Inputs:
        """With those changed that it acts on."""
        t, channels = inputs
        return Inputs(t, {n: change(u) if self.on in ("", n) else u for n, u in channels.items()})

    def passed(self, signals: Array, record: Record, values: Values) -> Array:
        """A linear map of each column of deviations from rest, whose first row is record's."""
        return signals

    def transients(self, record: Record, values: Values) -> list[Array]:
        """What its own unknown start could add."""
        return []

    def added(self, record: Record, values: Values) -> Array | float:
        return 0.0

    def limited(
        self, reading: Array, record: Record, values: Values
    ) -> tuple[Array, Array | float]:
        """The reading past the end of the sensor's range, and its slope."""
        return reading, 1.0

    def blanks(self, record: Record, values: Values) -> NDArray[np.bool_]:
        """The samples of the response that it has lost."""
        return np.zeros(len(record), dtype=bool)

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        """Its parameters, as they are reported."""
        raise NotImplementedError


def mean_step(t: Array) -> float:
    return float(t[-1] - t[0]) / (t.size - 1)
