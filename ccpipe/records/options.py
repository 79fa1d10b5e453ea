"""What a user says of a file: which column is what, which runs to take, and what to convert."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ccpipe.arrays import as_number
from ccpipe.errors import InputError
from ccpipe.records.cells import DECIMAL_MARKS
from ccpipe.records.limits import MAX_RUNS
from ccpipe.records.names import Role
from ccpipe.records.record import MOST_FORCES, MOST_SENSORS

ColumnKey = str | int
"""A name (case and unit ignored), or a number from 1."""
ColumnKeys = ColumnKey | Sequence[ColumnKey]
"""One, or one for each sensor or force."""
RunChoice = int | str | Iterable[int | str]
"""A number from 1, several, text such as "1,3-5", or "all"."""
LISTABLE: tuple[Role, ...] = ("position", "velocity", "acceleration", "force")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `ccpipe.read`, which describes them."""

    time: ColumnKey | None = None
    rate: float | None = None
    position: ColumnKeys | None = None
    force: ColumnKeys | None = None
    velocity: ColumnKeys | None = None
    acceleration: ColumnKeys | None = None
    base: ColumnKey | None = None
    base_acceleration: ColumnKey | None = None
    run: RunChoice | None = None
    degrees: bool = False
    time_scale: float | None = None
    position_scale: float | None = None
    force_scale: float | None = None
    window: tuple[float, float] | None = None
    decimal: str | None = None
    conditions: Mapping[str, Any] | None = None
    inputs: Mapping[str, ColumnKey] | None = None

    def __post_init__(self) -> None:
        for role in LISTABLE:
            if isinstance(keys := getattr(self, role), list | tuple):
                self._set(role, _keys(role, keys))
        if not isinstance(self.inputs, Mapping | None):
            raise InputError(
                f"inputs maps each one's name to its column, and is not {self.inputs!r}."
            )
        if self.rate is not None:
            if self.time is not None:
                raise InputError("Give --time or --rate, not both.")
            self._set("rate", as_number("The rate", self.rate, positive=True))
        if self.base is not None and self.base_acceleration is not None:
            raise InputError("Give --base or --base-acceleration, not both.")
        for name in ("time", "position", "force"):
            if (given := getattr(self, f"{name}_scale")) is None:
                continue
            scale = as_number(f"The {name} scale", given, positive=name == "time")
            if not scale:
                raise InputError(f"The {name} scale must not be 0.")
            self._set(f"{name}_scale", scale)
        if self.window is not None:
            self._set("window", _window(self.window))
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise InputError(f"--decimal is point or comma, not {self.decimal!r}.")
        if self.run is not None:
            self._set("run", _runs(self.run))

    @property
    def has_base(self) -> bool:
        return self.base is not None or self.base_acceleration is not None

    @property
    def names_columns(self) -> bool:
        """Whether it says which is the time or the motion, as only a record in time has."""
        given = self.time, self.rate, self.position, self.velocity, self.acceleration
        return any(each is not None for each in given)

    @property
    def listed(self) -> dict[Role, tuple[ColumnKey, ...]]:
        """The roles that are given several columns."""
        return {role: keys for role in LISTABLE if isinstance(keys := getattr(self, role), tuple)}

    @property
    def run_numbers(self) -> tuple[int, ...]:
        """The runs that are picked by number: none if all are, or if no choice is made."""
        return self.run if isinstance(self.run, tuple) else ()

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def _keys(role: Role, keys: Sequence[ColumnKey]) -> ColumnKeys | None:
    if len(keys) > (most := MOST_FORCES if role == "force" else MOST_SENSORS):
        raise InputError(f"--{role} is given {len(keys)} columns, past the limit of {most}.")
    return tuple(keys) if len(keys) > 1 else next(iter(keys), None)


def window_of(text: str) -> tuple[float, float]:
    try:
        start, end = text.split(":")
        return float(start or "-inf"), float(end or "inf")
    except ValueError:
        raise InputError(f"--window is two times and a colon, as in 25:90, not {text!r}.") from None


def _window(given: tuple[float, float]) -> tuple[float, float]:
    try:
        start, end = map(float, given)
    except (TypeError, ValueError):
        raise InputError(f"A window is two times, a start and an end, not {given!r}.") from None
    return start, end


def is_run_choice(text: str) -> bool:
    try:
        return bool(_runs(text))
    except InputError:
        return False


def _runs(given: RunChoice) -> tuple[int, ...] | Literal["all"]:
    parts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    text = ",".join(map(str, parts))
    if text.strip().casefold() == "all":
        return "all"
    numbers: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,9})(?:-([0-9]{1,9}))?\s*", part)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last <= MAX_RUNS:
            raise InputError(
                f"--run is a number from 1 to {MAX_RUNS}, a list such as 1,3-5, or all, "
                f"not {text!r}."
            )
        numbers += range(first, last + 1)
    return tuple(dict.fromkeys(numbers))
