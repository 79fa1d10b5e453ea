"""What a user says of a sweep's file."""

from dataclasses import dataclass, fields
from typing import Any, Literal, Self, get_args

from ccpipe.arrays import as_number
from ccpipe.errors import InputError
from ccpipe.records.cells import DECIMAL_MARKS
from ccpipe.records.options import ColumnKey
from ccpipe.records.record import Motion
from ccpipe.settings import unknown

Quantity = Literal["frequency", "drive", "phase", "in_phase", "quadrature", "amplitude"]
DriveKind = Literal["force", "base", "base_velocity", "base_acceleration"]
QUANTITIES: tuple[Quantity, ...] = get_args(Quantity)
CHOICES = {
    "motion": get_args(Motion),
    "drive_is": get_args(DriveKind),
    "phase_unit": ("deg", "rad"),
    "lag": ("negative", "positive"),
    "decimal": tuple(DECIMAL_MARKS),
}
SHARED = ("position_scale", "force_scale", "decimal")
"""The options that a record has too."""


@dataclass(frozen=True, kw_only=True)
class SweepOptions:
    """The keywords of `ccpipe.read_sweep`, which describes them."""

    frequency: ColumnKey | None = None
    drive: ColumnKey | None = None
    amplitude: ColumnKey | None = None
    phase: ColumnKey | None = None
    in_phase: ColumnKey | None = None
    quadrature: ColumnKey | None = None
    motion: Motion | None = None
    drive_is: DriveKind | None = None
    frequency_unit: str | None = None
    phase_unit: str | None = None
    decibels: bool | None = None
    lag: str | None = None
    position_scale: float | None = None
    force_scale: float | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        for name, known in CHOICES.items():
            if (given := getattr(self, name)) not in (None, *known):
                raise InputError(f"{flag_of(name)}: {unknown('choice', given, list(known))}")
        for name in ("position_scale", "force_scale"):
            if (given := getattr(self, name)) is not None:
                as_number(f"For a sweep, {flag_of(name)}", given, positive=True)
        is_polar = self.amplitude is not None or self.phase is not None
        if is_polar and (self.in_phase is not None or self.quadrature is not None):
            raise InputError("Give --amplitude and --phase, or --in-phase and --quadrature.")

    @classmethod
    def parse(cls, given: dict[str, Any]) -> Self:
        for name in given.keys() - {*NAMES}:
            raise InputError(f"read_sweep: {unknown('option', name, NAMES)}")
        return cls(**given)


NAMES = [each.name for each in fields(SweepOptions)]


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")
