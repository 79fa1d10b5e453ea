"""A stepped sine: the steady response at each of many frequencies and drives."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from ccpipe.arrays import Array, Complex, as_signal
from ccpipe.errors import InputError
from ccpipe.records.record import MOTIONS, Motion

POINT_FIELDS = ("frequency", "drive", "amplitude", "phase")
PLAIN_TURNING = 0.25
"""The least `turning` that shows which way the phase runs."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Sweep:
    """drive·cos(ωt) gives amplitude·cos(ωt + phase), so a lag is negative.

    The points are in the order measured, which decides the branch where the response jumps. NaN
    marks an amplitude or a phase that is missing.
    """

    frequency: Array
    """In cycles per unit of time."""
    amplitude: Array
    drive: Array = field(default_factory=lambda: np.array(1.0))
    """One for each point, or one for all."""
    phase: Array | None = None
    """In radians."""
    motion: Motion = "x"
    base: bool = False
    """Whether the drive is the position of a base. The response is then absolute."""
    name: str = "sweep"
    units: Mapping[str, str] = field(default_factory=dict)
    """By channel, as a record has them: t, force or base, and the motion."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """By what it holds, the name of each column that was read."""
    conventions: tuple[str, ...] = ()
    """What the reader took the file's numbers to mean."""
    notes: tuple[tuple[str, str], ...] = ()
    """A code and a sentence for each thing that the reader assumed. A fit warns of them."""

    def __post_init__(self) -> None:
        if self.motion not in MOTIONS:
            raise InputError(f"{self.name}: motion is 'x', 'v' or 'a', not {self.motion!r}.")
        if self.base not in (True, False):
            raise InputError(
                f"{self.name}: base is True or False. Give its amplitude as the drive."
            )
        count = as_signal("frequency", self.frequency).size
        for name in POINT_FIELDS:
            if (given := getattr(self, name)) is None and name == "phase":
                continue
            given = [given] * count if name == "drive" and not np.ndim(given) else given
            values = as_signal(name, given, blanks=name in ("amplitude", "phase"))
            if values.size != count:
                raise InputError(
                    f"{self.name}: it has {count} frequencies, but {values.size} values of the "
                    f"{name}. Give one for each point."
                )
            object.__setattr__(self, name, values)
        for name, wrong, cure in (
            ("frequency", self.frequency <= 0, "Leave that point out."),
            ("drive", self.drive <= 0, "Leave that point out."),
            ("amplitude", self.amplitude < 0, "If it is in decibels, give 10**(amplitude / 20)."),
        ):
            for n in np.flatnonzero(wrong)[:1]:
                value = getattr(self, name)[n]
                raise InputError(f"{self.name}: {name}[{n}] is {value:g}, not positive. {cure}")

    def __len__(self) -> int:
        return self.frequency.size

    def __getitem__(self, points: slice | np.ndarray) -> Self:
        own = ((name, getattr(self, name)) for name in POINT_FIELDS)
        kept: dict[str, Any] = {name: each[points] for name, each in own if each is not None}
        return replace(self, **kept)

    def is_within(self, low: float, high: float) -> np.ndarray:
        return (low <= self.frequency) & (self.frequency <= high)

    @classmethod
    def joined(cls, sweeps: Sequence[Self]) -> Self:
        if len({(each.motion, each.base) for each in sweeps}) > 1:
            raise InputError(
                "The sweeps differ in what was measured, or in what drove the rig. Fit those of "
                "one kind, and validate the model on the others."
            )
        whole = [replace(each, phase=each.phase_or_blank) for each in sweeps]
        fields: dict[str, Any] = {
            n: np.hstack([getattr(s, n) for s in whole]) for n in POINT_FIELDS
        }
        return replace(sweeps[0], **fields)

    @property
    def phase_or_blank(self) -> Array:
        return np.full(len(self), np.nan) if self.phase is None else self.phase

    @property
    def has_phase(self) -> np.ndarray:
        return np.isfinite(self.phase_or_blank)

    @property
    def response(self) -> Complex:
        """Real where the phase is not known."""
        return self.amplitude * np.exp(1j * np.nan_to_num(self.phase_or_blank))

    @property
    def angular_frequency(self) -> Array:
        return 2 * np.pi * self.frequency

    @property
    def per_position(self) -> Complex:
        """What the sensor reads of a position whose phasor is 1."""
        return (1j * self.angular_frequency) ** list(MOTIONS).index(self.motion)

    @property
    def legs(self) -> list[slice]:
        """The stretches over which the frequency only rises or only falls."""
        ways, starts = np.sign(np.diff(self.frequency)).tolist(), [0]
        way = 0.0
        for n, step in enumerate(ways):
            if step * way < 0:
                starts.append(n + 1)
            way = 0.0 if step * way < 0 else step or way
        return [slice(a, b) for a, b in zip(starts, [*starts[1:], len(self)], strict=True)]

    @property
    def turning(self) -> float:
        """From −1, if the response turns clockwise as the frequency rises, as a passive rig's does,
        to 1 if it turns the other way. It is the signed share of the area that it sweeps."""
        areas = []
        for own in (self[leg] for leg in self.legs):
            own = own[own.has_phase & np.isfinite(own.amplitude)]
            if len(own) > 2:
                ratio = own.response / own.drive
                ratio = ratio - ratio.mean()
                areas += [(ratio[:-1].conj() * ratio[1:]).imag * np.sign(np.diff(own.frequency))]
        swept = np.concatenate([np.zeros(1), *areas])
        return float(swept.sum() / (np.abs(swept).sum() or 1.0))
