"""From a file to a Sweep: its units, and the conventions that its phase is written in."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from shlex import quote
from typing import Any, get_args

import numpy as np

from ccpipe.arrays import Array, Complex
from ccpipe.errors import InputError
from ccpipe.files import PathLike
from ccpipe.records import units
from ccpipe.records.cells import Notation
from ccpipe.records.formats import read_table
from ccpipe.records.names import mentions, words_of
from ccpipe.records.record import MOTIONS, Motion
from ccpipe.records.sweep import PLAIN_TURNING, Sweep
from ccpipe.records.sweep_columns import (
    Found,
    columns_of_sweep,
    is_complex,
    phase_of_drive,
    stepped_columns,
)
from ccpipe.records.sweep_levels import Level, level_of
from ccpipe.records.sweep_options import DriveKind, SweepOptions
from ccpipe.records.table import Column, Table

MOST_RADIANS, FEWEST_DEGREES = 2.1 * math.pi, 30.0
"""Of the largest phase. Between them lie unwrapped radians, and degrees far from a resonance."""
_BASE_ORDERS = {"base": 0, "base_velocity": 1, "base_acceleration": 2}
_SI = "m", "m/s", "m/s²"
_RATIOS: dict[str, Motion] = {"mobility": "v", "accelerance": "a", "inertance": "a"}


def read_sweep(path: PathLike, *, name: str | None = None, **options: Any) -> Sweep:
    """Read a stepped sine, or a frequency response function, from a table with a row a point.

    A column is a name or a number from 1, and is recognised by its name if it is not given:
    `frequency`; `drive`, which is 1 if there is none; and `amplitude` with any `phase`, or
    `in_phase` and `quadrature`, a lock-in's X and Y. An amplitude may be a complex column.

    What the headings do not say can be given: `motion` as "x", "v" or "a"; `drive_is` as "force",
    "base", "base_velocity" or "base_acceleration"; `frequency_unit`, such as "kHz"; `phase_unit` as
    "deg" or "rad"; `decibels`; and `lag`, as "negative" or "positive". `position_scale` and
    `force_scale` multiply the response and the drive, and `decimal` is as for `read`.
    """
    chosen = SweepOptions.parse(options)
    table = read_table(path, Notation.named(chosen.decimal))
    return sweep_in(table, chosen, name or Path(path).name)


def sweep_in(table: Table, options: SweepOptions, name: str) -> Sweep:
    found, how = columns_of_sweep(table, options), list[str]()
    if len(lengths := {len(each.cells) for each in found.values()}) > 1:
        raise InputError(
            f"{table.source}: the sweep's columns have {' and '.join(map(str, sorted(lengths)))} "
            "points. Give columns of one length."
        )
    frequency, time_unit = _frequencies(found["frequency"], options, how)
    response, phase = _response(table, found, options, how)
    drive = Level(np.ones(frequency.size), response.per or "")
    if column := found.get("drive"):
        drive = level_of(column, column.numbers(), "drive")
    how += [*response.conventions, *drive.conventions]
    how += ["the drive the same throughout"] * (not column)
    kind = options.drive_is or _drive_kind(found, drive)
    if response.per is not None:
        how += ["the amplitude a ratio to the drive"] * bool(column)
        response = _times(response, drive, kind)
    motion = options.motion or _motion(found, response.unit)
    how.append(f"the response a{'n' * (motion == 'a')} {MOTIONS[motion]}")
    response, drive = _scaled(response, options.position_scale), _scaled(drive, options.force_scale)
    if not (kept := (frequency > 0) & (drive.values > 0)).any():
        raise InputError(f"{table.source}: no point has both a frequency and a drive above 0.")
    channel = "force" if kind == "force" else "base"
    stated = {"t": time_unit, channel: drive.unit, motion: response.unit}
    sweep = Sweep(
        frequency=frequency[kept],
        drive=drive.values[kept],
        amplitude=response.values[kept],
        phase=None if phase is None else phase[kept],
        motion=motion,
        base=kind != "force",
        name=name,
        units={channel: each for channel, each in stated.items() if each},
        columns={quantity: each.name for quantity, each in found.items()},
        notes=tuple(_notes(table, found, options, int(np.sum((frequency != 0) & ~kept)))),
    )
    sweep = _with_lags_negative(sweep, options, how)
    if sweep.base:
        how.append(f"the drive the base's {[*MOTIONS.values()][_BASE_ORDERS[kind]]}")
        sweep = _against_the_bases_position(sweep, _BASE_ORDERS[kind])
    return replace(sweep, conventions=tuple(how))


def _notes(
    table: Table, found: Found, options: SweepOptions, lacking: int
) -> Iterator[tuple[str, str]]:
    if lacking:
        text = f"{lacking} points have no frequency or no drive above 0, and were left out."
        yield "missing_samples", text
    for column in stepped_columns(table, found) if options.drive is None else ():
        text = f"the drive was taken to be the same throughout, but the column {column.name!r} "
        text += f"steps between levels. If that is the drive, give --drive {quote(column.name)}."
        yield "unused_column", text


def _scaled(level: Level, factor: float | None) -> Level:
    return Level(level.values * (factor or 1), units.scaled(level.unit, factor))


def _times(ratio: Level, drive: Level, kind: DriveKind) -> Level:
    """The response itself. A bare ratio to a base's motion is in that motion's unit."""
    factor = units.ratio(drive.unit, ratio.per) if ratio.per and drive.unit else 1.0
    unit = ratio.unit or (drive.unit if kind != "force" else "")
    return Level(ratio.values * drive.values * np.nan_to_num(factor, nan=1.0), unit)


def _against_the_bases_position(sweep: Sweep, order: int) -> Sweep:
    """From a drive that is this derivative of it. With no units, both are taken to agree."""
    if not order:
        return sweep
    stated, wanted = dict(sweep.units), _SI[[*MOTIONS].index(sweep.motion)]
    factors = [
        units.ratio(stated.pop(channel, "-"), unit)
        for channel, unit in (("base", _SI[order]), (sweep.motion, wanted))
    ]
    is_known = stated.get("t") == "s" and np.isfinite(factors).all()
    of_drive, of_response = factors if is_known else (1.0, 1.0)
    return replace(
        sweep,
        drive=of_drive * sweep.drive / sweep.angular_frequency**order,
        amplitude=of_response * sweep.amplitude,
        phase=None if sweep.phase is None else sweep.phase + order * np.pi / 2,
        units=stated | ({"base": _SI[0], sweep.motion: wanted} if is_known else {}),
    )


def _frequencies(column: Column, options: SweepOptions, how: list[str]) -> tuple[Array, str]:
    """In cycles for each unit of time, and that unit if it is known."""
    is_angular = not {"omega", "ω", "w"}.isdisjoint(words_of(column.stem))
    unit, last = options.frequency_unit or column.unit, column.stem.rpartition(" ")[2]
    unit = unit or last * (units.ratio(last or "-", "Hz") > 0)
    if not unit or unit in units.PLACEHOLDERS:
        how.append(f"the frequency in {'radians' if is_angular else 'cycles'} per unit of time")
        return column.numbers() / (math.tau if is_angular else 1), ""
    if is_angular and unit in ("1/s", "s⁻¹", "s^-1"):
        unit = "rad/s"
    for factor in (units.ratio(unit, "Hz"), units.ratio(unit, "rad/s") / math.tau):
        if factor > 0:
            how.append(f"the frequency in {unit}")
            return factor * column.numbers(), "s"
    raise InputError(
        f"{column.origin.place}: {unit!r} is no unit of frequency. Give --frequency-unit, as Hz, "
        "kHz, rad/s or rpm."
    )


def _response(
    table: Table, found: Found, options: SweepOptions, how: list[str]
) -> tuple[Level, Array | None]:
    """Its amplitude, and its phase in radians from the drive's."""
    column = found.get("amplitude") or found["in_phase"]
    phase: Array | None
    if "in_phase" in found or is_complex(column):
        values = _complex(column, found["quadrature"]) if "in_phase" in found else column.cells
        level = level_of(column, np.abs(np.asarray(values)), "amplitude", decibels=False)
        phase = np.asarray(np.angle(values), dtype=float)
    else:
        level = level_of(column, column.numbers(), "amplitude", options.decibels)
        phase = _radians(found["phase"], options, how) if "phase" in found else None
    if (level.values < 0).any():
        raise InputError(
            f"{column.locate(int(np.argmax(level.values < 0)))}: the amplitude is negative. If it "
            "is in decibels, give --decibels; if it is a part in phase, give --in-phase."
        )
    if phase is not None and level.per is None and (own := phase_of_drive(table, found)):
        how.append(f"the phase from that of {own.name!r}")
        phase = phase - _radians(own, options, [])
    return level, phase


def _complex(first: Column, second: Column) -> Complex:
    factor = units.ratio(second.unit or first.unit, first.unit or second.unit)
    if math.isnan(factor):
        raise InputError(
            f"{first.origin.place}: the two parts are in {first.unit} and in {second.unit}. "
            "Check --in-phase and --quadrature."
        )
    return first.numbers() + 1j * factor * second.numbers()


def _radians(column: Column, options: SweepOptions, how: list[str]) -> Array:
    values, unit = column.numbers(), options.phase_unit or column.unit
    if units.base(unit or "-") != "rad":
        largest = np.nanmax(np.abs(values), initial=0.0)
        if MOST_RADIANS < largest < FEWEST_DEGREES:
            raise InputError(
                f"{column.origin.place}: the phase reaches {largest:.3g}, which may be degrees or "
                "unwrapped radians. Give --phase-unit deg or --phase-unit rad."
            )
        unit = "rad" if largest <= MOST_RADIANS else "deg"
    how.append(f"the phase in {unit}")
    return values * units.ratio(unit, "rad")


def _motion(found: Found, unit: str) -> Motion:
    column = found.get("amplitude") or found["in_phase"]
    named = [m for m, role in MOTIONS.items() if mentions(column.stem, "", role)]  # type: ignore[arg-type]
    named += [motion for name, motion in _RATIOS.items() if name in words_of(column.stem)]
    by_unit = list(MOTIONS)[units.motion_order(unit or "-")]
    return named[0] if named and by_unit == "x" else by_unit


def _drive_kind(found: Found, drive: Level) -> DriveKind:
    """A unit of motion shows a base, and so may a name."""
    stem = found["drive"].stem if "drive" in found else ""
    words = {word for column in found.values() for word in words_of(column.stem)}
    order = units.motion_order(drive.unit or "-")
    if not {"base", "shaker"}.isdisjoint(words_of(stem)) and mentions(stem, "", "acceleration"):
        order = 2
    is_named = "base" in words_of(stem) or "transmissibility" in words
    is_base = order or is_named or units.base(drive.unit or "-") == "m"
    return get_args(DriveKind)[1 + order] if is_base else "force"


def _with_lags_negative(sweep: Sweep, options: SweepOptions, how: list[str]) -> Sweep:
    """A passive rig's response falls behind as the frequency rises, which shows the convention."""
    if sweep.phase is None:
        how.append("no phase")
        return sweep
    turning = sweep.turning
    lag = options.lag or ("positive" if turning > PLAIN_TURNING else "negative")
    how.append(f"a lag {lag}")
    if not options.lag and abs(turning) <= PLAIN_TURNING:
        text = "its phase turns too little to tell whether a lag is negative, and it was taken to "
        text += (
            "be. Give --lag negative or --lag positive, or --phase none to fit amplitudes alone."
        )
        return replace(sweep, notes=(*sweep.notes, ("phase_convention", text)))
    return sweep if lag == "negative" else replace(sweep, phase=-sweep.phase)
