"""Records in the units of another record, or of a model."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ccpipe.errors import InputError
from ccpipe.records import units
from ccpipe.records.record import CONDITION, NAMES, Record
from ccpipe.records.sweep import Sweep

logger = logging.getLogger(__name__)

_ORDERS = {"x": 0, "base": 0, "v": 1, "a": 2, "base_acceleration": 2}
"""How often each motion is differentiated."""


def in_common_units(records: Sequence[Record]) -> list[Record]:
    """In those of the first record that states them. A rate is per the unit of time, not in g."""
    wanted: dict[str, str] = {}
    for record in records:
        wanted = _coherent(record) | wanted
    return [in_units(record, wanted) for record in records]


def in_units(record: Record, wanted: Mapping[str, str]) -> Record:
    """A channel or a condition whose unit is not stated, on either side, stays as it is."""
    conditions = {f"{CONDITION}{name}": value for name, value in record.conditions.items()}
    values = record.channels | conditions
    stated = {name: unit for name, unit in record.units.items() if name in values}
    if not (found := conversions(record.name, stated, wanted)):
        return record
    values |= {name: values[name] * factor for name, (factor, _) in found.items()}
    converted = {name.removeprefix(CONDITION): values.pop(name) for name in conditions}
    new_units = {**record.units, **{name: unit for name, (_, unit) in found.items()}}
    return record.with_channels(values | {"conditions": converted, "units": new_units})


def sweep_in_units(sweep: Sweep, wanted: Mapping[str, str]) -> Sweep:
    """In these, or with none in its own, but with a rate per the unit of time and not in g."""
    found = conversions(sweep.name, sweep.units, wanted or _coherent(sweep))
    time, drive, motion = (
        found.get(name, (1.0, ""))[0]
        for name in ("t", "base" if sweep.base else "force", sweep.motion)
    )
    return replace(
        sweep,
        frequency=sweep.frequency / time,
        drive=sweep.drive * drive,
        amplitude=sweep.amplitude * motion,
        units={**sweep.units, **{name: unit for name, (_, unit) in found.items()}},
    )


def conversions(
    source: str, stated: Mapping[str, str], wanted: Mapping[str, str]
) -> dict[str, tuple[float, str]]:
    """The factor and the new unit of each channel that needs one. They are logged."""
    found = {}
    for channel, given in stated.items():
        name, unit = (NAMES | {"t": "time"}).get(channel, channel), _unit_for(channel, wanted)
        if unit and (factor := _factor(f"{source}: the {name}", channel, given, unit)) != 1:
            found[channel] = factor, unit
            logger.info(f"{source}: converted the {name} from {given} to {unit}.")
    return found


def _factor(what: str, channel: str, given: str, wanted: str) -> float:
    if given in units.PLACEHOLDERS or wanted in units.PLACEHOLDERS:
        return 1.0
    if math.isnan(ratio := units.ratio(given, wanted)):
        flag = {"t": "time", "force": "force"}.get(channel, "position")
        cure = f", or give the factor as --{flag}-scale"
        cure += " (1, if that is no unit)" * (not units.is_known(given))
        raise InputError(
            f"{what} is in {given}, which cannot be converted to the {wanted} of the model, the "
            "first record or the other channels. Correct the unit in the header"
            f"{'' if channel.startswith(CONDITION) else cure}."
        )
    return ratio


def _unit_for(channel: str, wanted: Mapping[str, str]) -> str:
    """A motion of another order follows from the units of length and of time."""
    if channel in wanted or channel not in _ORDERS:
        return wanted.get(channel, "")
    return units.join_rate(_length(wanted), wanted.get("t", "s"), _ORDERS[channel])


def _length(stated: Mapping[str, str]) -> str:
    lengths = (units.split_rate(stated[each])[0] for each in _ORDERS if each in stated)
    return next((each for each in lengths if units.base(each) in ("m", "rad")), "")


def _coherent(record: Record | Sweep) -> dict[str, str]:
    """Its units, with every motion in those of the first, and in one unit of time."""
    found = {name: unit for name, unit in record.units.items() if unit not in units.PLACEHOLDERS}
    if not (motions := [each for each in _ORDERS if each in found]):
        return found
    found |= {channel: _as_quotient(found[channel], _length(found)) for channel in motions}
    per = next(filter(None, (units.split_rate(found[each])[1] for each in motions)), "")
    if per and units.base(found.get("t", "")) == "s":
        found["t"] = per

    first, *others = motions
    return found | {each: _unit_beside(first, each, found, per) for each in others}


def _unit_beside(first: str, channel: str, stated: Mapping[str, str], per: str) -> str:
    """The unit that a motion must be in, to be used beside the record's first."""
    own, theirs = stated[channel], stated[first]
    if not (units.is_known(own) or units.is_known(theirs)):
        return own  # Such words are labels, as in x (top) beside y (table).
    if _ORDERS[channel] == _ORDERS[first]:
        return theirs
    if units.ratio(own, theirs) > 0 and units.base(own) not in ("m", "rad"):
        return own  # Two sensors' raw outputs, as in volts.
    return units.join_rate(
        units.split_rate(theirs)[0], per or stated.get("t", "s"), _ORDERS[channel]
    )


def _as_quotient(unit: str, length: str) -> str:
    """g and rpm are rates that name no unit of length or of time. Any other unit stays."""
    order, (_, per, _) = units.motion_order(unit), units.split_rate(unit)
    if not order or per:
        return unit
    return units.join_rate(length or ("rad" if units.ratio(unit, "rpm") > 0 else "m"), "s", order)
