"""What a user asks of a search, and what became of it.

A wish names a law, an instrument or a number, as a report prints it.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from ccpipe.model.curve import Range

INSTRUMENT_KINDS = (
    *("bias", "drift", "hum", "clipping", "delay", "actuator_lag", "low_pass", "high_pass"),
    *("sensor_curve", "actuator_curve", "gain", "background", "outside_modes"),
)
"""Those that a search can add."""


@dataclass(frozen=True)
class Wishes:
    bounds: Mapping[str, Range] = field(default_factory=dict)
    """A number is fixed if its two ends are equal."""
    required: frozenset[str] = frozenset()
    excluded: frozenset[str] = frozenset()
    of_memory: frozenset[str] = frozenset()
    """The bounded numbers that belong to a law of memory. A curve's law may use the same names."""
    keeps_laws: bool = False
    """Whether no law may come or go, so that only numbers and instruments are found."""

    def __bool__(self) -> bool:
        return bool(self.bounds or self.required or self.excluded or self.keeps_laws)

    @property
    def needed(self) -> frozenset[str]:
        """A number that may not be zero needs its law, as much as a law that is required."""
        nonzero = {name for name, (low, high) in self.bounds.items() if low > 0 or high < 0}
        return self.required | (nonzero - self.of_memory)

    def forbids(self, names: Collection[str], weight: str = "") -> bool:
        """Of a part that goes by these names. A law whose weight is fixed at zero is absent."""
        return not self.excluded.isdisjoint(names) or self.bounds.get(weight) == (0, 0)

    def without(self, name: str) -> Self:
        bounds = {other: span for other, span in self.bounds.items() if other != name}
        return replace(
            self, bounds=bounds, required=self.required - {name}, excluded=self.excluded - {name}
        )


NO_WISHES = Wishes()


class Wish(NamedTuple):
    """One of a user's wishes, and what the records say to it."""

    name: str
    kind: Literal["fixed", "bounded", "required", "excluded", "own_term"]
    outcome: Literal["met", "at_bound", "rejected", "unused"]
    """An own term may be `rejected`. A number is `unused` if its law was not chosen."""
    cost: float | None
    """The score with it, less that of the best change that goes against it. So the records
    oppose it if this is positive, by odds of exp(cost / 2). None if no such change came near."""
    message: str
