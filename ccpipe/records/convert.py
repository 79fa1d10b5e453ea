"""Scale factors and degrees, with the units following suit."""

import math
from dataclasses import dataclass

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.records import units
from ccpipe.records.names import Role
from ccpipe.records.options import Options
from ccpipe.records.roles import BASE_ROLES, MOTION_ROLES, flag


@dataclass(frozen=True)
class Signal:
    values: Array
    unit: str


Signals = dict[Role, Signal]

_SPREADSHEET_DAYS = (32_874, 55_153)
"""1990 to 2050."""


def convert(signals: Signals, options: Options, source: str) -> Signals:
    if options.time_scale is None and options.rate is None:
        _check_not_days(signals["time"], source)
    converted: Signals = {"time": _scaled(signals["time"], options.time_scale)}
    if "force" in signals:
        converted["force"] = _scaled(signals["force"], options.force_scale)
    elif options.force_scale not in (None, 1):
        raise InputError(f"{source}: a force scale is given, but no force. Add --force COL.")

    motions = {role: signals[role] for role in (*MOTION_ROLES, *BASE_ROLES) if role in signals}
    lengths = [units.split_rate(signal.unit)[0] for signal in motions.values()]
    if options.degrees and lengths and not any(map(_may_be_degrees, lengths)):
        raise InputError(f"{source}: the motion is in {lengths[0]}. Leave out --degrees.")
    for role, signal in motions.items():
        converted[role] = _motion(signal, lengths[0], signals["time"].unit, options)
    _check_consistent(converted, source)
    return converted


def _check_not_days(time: Signal, source: str) -> None:
    start, end = np.nanmin(time.values), np.nanmax(time.values)
    if not time.unit and _SPREADSHEET_DAYS[0] < start < _SPREADSHEET_DAYS[1] and end - start < 1:
        raise InputError(
            f"{source}: the times, from {start:.12g}, look like a spreadsheet's dates, which count "
            "days. Give --time-scale 86400 to have seconds, or --time-scale 1 to keep them."
        )


def _scaled(signal: Signal, factor: float | None) -> Signal:
    return Signal(_times(signal.values, factor or 1), units.scaled(signal.unit, factor))


def _times(values: Array, factor: float) -> Array:
    try:
        with np.errstate(over="raise"):
            return values * factor
    except FloatingPointError:
        raise InputError(
            f"A scale of {factor:g} overflows the values. Give a smaller one."
        ) from None


def _may_be_degrees(unit: str) -> bool:
    is_raw = units.base(unit) in (None, "V") and not units.motion_order(unit)
    return is_raw or units.ratio(unit, "deg") == 1


def _motion(signal: Signal, first_length: str, time_unit: str, options: Options) -> Signal:
    """A rate follows the position and the time where it is stated in their units."""
    length, per, power = units.split_rate(signal.unit)
    factor, in_degrees = 1.0, options.degrees and _may_be_degrees(length)
    if not length or not first_length or units.ratio(length, first_length) == 1:
        factor, length = options.position_scale or 1, units.scaled(length, options.position_scale)
    if in_degrees:
        factor, length = math.radians(factor), "rad"
    if power and options.time_scale and units.size(per) == units.size(time_unit):
        factor, per = factor / options.time_scale**power, units.scaled(per, options.time_scale)
    unit = signal.unit if factor == 1 and length else units.join_rate(length, per, power)
    return Signal(_times(signal.values, factor), unit)


def _check_consistent(signals: Signals, source: str) -> None:
    """Motions must share one unit of length and of time, in the numbers as they stand."""
    second = units.size(signals["time"].unit)
    sizes = {}
    for role in (*MOTION_ROLES, *BASE_ROLES):
        length, per, power = units.split_rate(signals[role].unit if role in signals else "")
        if size := units.size(length):
            sizes[role] = size * (second / (units.size(per) or 1) if second else 1) ** power
    if sizes and not math.isclose(min(sizes.values()), max(sizes.values()), rel_tol=1e-3):
        stated = ", ".join(f"{role} in {signals[role].unit or '?'}" for role in ("time", *sizes))
        raise InputError(
            f"{source}: the units disagree: {stated}. Convert them with --time-scale, "
            f"--position-scale or --degrees, or leave out {flag(list(sizes)[-1])}."
        )
