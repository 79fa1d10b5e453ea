"""From a file to a Sweep: its units, and the conventions that its phase is written in."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.files import PathLike
from ccpipe.records import units
from ccpipe.records.cells import Notation
from ccpipe.records.formats import read_table
from ccpipe.records.names import mentions, words_of
from ccpipe.records.record import MOTIONS, Motion
from ccpipe.records.sweep import PLAIN_TURNING, Sweep
from ccpipe.records.sweep_columns import Found, columns_of_sweep, is_complex
from ccpipe.records.sweep_options import DriveKind, SweepOptions
from ccpipe.records.table import Column, Table

MOST_RADIANS, FEWEST_DEGREES = 2.1 * math.pi, 30.0
"""Of the largest phase. Between them lie unwrapped radians, and degrees far from a resonance."""
_DECIBELS = re.compile(r"(?<![^\W_])(dB[Vmu]?|db|DB|decibels?)(?![^\W_])")
_RATIOS: dict[str, Motion] = {"mobility": "v", "accelerance": "a", "inertance": "a"}
_PER_FORCE = re.compile(r"\(?(.+?)\)?\s*/\s*\(?(k?N|lbf?)\)?")


def read_sweep(path: PathLike, *, name: str | None = None, **options: Any) -> Sweep:
    """Read a stepped sine, or a frequency response function, from a table with a row a point.

    A column is a name or a number from 1, and is recognised by its name if it is not given:
    `frequency`; `drive`, which is 1 if there is none; and `amplitude` with any `phase`, or
    `in_phase` and `quadrature`, a lock-in's X and Y. An amplitude may be a complex column.

    What the headings do not say can be given: `motion` as "x", "v" or "a"; `drive_is` as "force",
    "base" or "base_acceleration"; `frequency_unit`, such as "kHz" or "rad/s"; `phase_unit` as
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
    amplitude, phase, unit = _response(found, options, how)
    if "drive" in found:
        drive, drive_unit = _linear(found["drive"], None, how, "drive")
    else:
        drive, per_force = np.ones(frequency.size), _PER_FORCE.fullmatch(unit)
        unit, drive_unit = per_force.groups() if per_force else (unit, "")
        how.append("the drive the same throughout")
    motion, kind = _motion(found, unit, options), _drive_kind(found.get("drive"), options)
    how.append(f"the response a{'n' * (motion == 'a')} {MOTIONS[motion]}")
    drive, amplitude = drive * (options.force_scale or 1), amplitude * (options.position_scale or 1)
    unit = units.scaled(unit, options.position_scale)
    drive_unit = units.scaled(drive_unit, options.force_scale)
    kept = (frequency > 0) & (drive > 0)
    if kind == "base_acceleration":
        # Against the base's position, which is half a turn from it, and in the response's unit.
        factor = units.ratio(drive_unit, unit) if motion == "a" and unit and drive_unit else 1.0
        drive = (
            drive * np.nan_to_num(factor, nan=1.0) / (2 * np.pi * np.where(kept, frequency, 1)) ** 2
        )
        if not units.split_rate(unit)[1]:  # Nor may a rate in g be converted without its drive.
            unit = ""
        phase, drive_unit = None if phase is None else phase + np.pi, ""
    if not kept.any():
        raise InputError(f"{table.source}: no point has both a frequency and a drive above 0.")
    undriven = int(np.sum((frequency > 0) & ~kept))
    text = f"{undriven} points have no drive above 0, and were left out."
    stated = {"t": time_unit, "force" if kind == "force" else "base": drive_unit, motion: unit}
    sweep = Sweep(
        frequency=frequency[kept],
        drive=drive[kept],
        amplitude=amplitude[kept],
        phase=None if phase is None else phase[kept],
        motion=motion,
        base=kind != "force",
        name=name,
        units={channel: each for channel, each in stated.items() if each},
        columns={quantity: each.name for quantity, each in found.items()},
        notes=(("missing_samples", text),) * bool(undriven),
    )
    how += [f"the drive the base's {'position' if kind == 'base' else 'acceleration'}"] * sweep.base
    sweep = _with_lags_negative(sweep, options, how)
    return replace(sweep, conventions=tuple(how))


def _frequencies(column: Column, options: SweepOptions, how: list[str]) -> tuple[Array, str]:
    """In cycles for each unit of time, and that unit if it is known."""
    is_angular = not {"omega", "ω", "w"}.isdisjoint(words_of(column.stem))
    unit = options.frequency_unit or column.unit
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
    found: Found, options: SweepOptions, how: list[str]
) -> tuple[Array, Array | None, str]:
    """Its amplitude, its phase in radians, and its unit."""
    if "in_phase" in found:
        first, second = found["in_phase"], found["quadrature"]
        factor = units.ratio(second.unit or first.unit, first.unit or second.unit)
        if math.isnan(factor):
            raise InputError(
                f"{first.origin.place}: the two parts are in {first.unit} and in {second.unit}. "
                "Check --in-phase and --quadrature."
            )
        values = first.numbers() + 1j * factor * second.numbers()
        return np.abs(values), np.angle(values), first.unit
    if is_complex(column := found["amplitude"]):
        values = column.cells.to_numpy(complex)
        return np.abs(values), np.angle(values), column.unit
    amplitude, unit = _linear(column, options.decibels, how, "amplitude")
    if (amplitude < 0).any():
        raise InputError(
            f"{column.locate(int(np.argmax(amplitude < 0)))}: the amplitude is negative. If it is "
            "in decibels, give --decibels; if it is a part in phase, give --in-phase."
        )
    return amplitude, _radians(found["phase"], options, how) if "phase" in found else None, unit


def _linear(column: Column, decibels: bool | None, how: list[str], what: str) -> tuple[Array, str]:
    if decibels or (decibels is None and _DECIBELS.search(f"{column.name} {column.unit}")):
        how.append(f"the {what} in decibels")
        return 10 ** (column.numbers() / 20), ""
    return column.numbers(), column.unit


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


def _motion(found: Found, unit: str, options: SweepOptions) -> Motion:
    column = found.get("amplitude") or found["in_phase"]
    named = [m for m, role in MOTIONS.items() if mentions(column.stem, "", role)]  # type: ignore[arg-type]
    named += [motion for name, motion in _RATIOS.items() if name in words_of(column.stem)]
    by_unit = list(MOTIONS)[units.motion_order(unit or "-")]
    return options.motion or (named[0] if named and by_unit == "x" else by_unit)


def _drive_kind(column: Column | None, options: SweepOptions) -> DriveKind:
    if options.drive_is or not column:
        return options.drive_is or "force"
    is_base = not {"base", "shaker"}.isdisjoint(words_of(column.stem))
    if units.motion_order(column.unit or "-") == 2 or (
        is_base and mentions(column.stem, "", "acceleration")
    ):
        return "base_acceleration"
    return (
        "base"
        if units.base(column.unit or "-") == "m" or "base" in words_of(column.stem)
        else "force"
    )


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
