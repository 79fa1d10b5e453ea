"""Records in the units of another record, or of a model."""

import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ccpipe.errors import InputError
from ccpipe.records import units
from ccpipe.records.record import NAMES, Record

logger = logging.getLogger(__name__)

_ORDERS = {"x": 0, "base": 0, "v": 1, "a": 2, "base_acceleration": 2}
"""How often each motion is differentiated."""


def in_common_units(records: Sequence[Record]) -> list[Record]:
    """In those of the first record that states them. A rate is per the unit of time, not in g."""
    wanted: dict[str, str] = {}
    for record in records:
        wanted = _coherent(record.units) | wanted
    return [in_units(record, wanted) for record in records]


def in_units(record: Record, wanted: Mapping[str, str]) -> Record:
    """A channel whose unit is unknown, on either side, stays as it is."""
    stated = {name: unit for name, unit in record.units.items() if name in record.channels}
    if not (found := conversions(record.name, stated, wanted)):
        return record
    converted = record.with_channels({n: record.channels[n] * k for n, (k, _) in found.items()})
    return replace(converted, units={**record.units, **{n: u for n, (_, u) in found.items()}})


def conversions(
    source: str, stated: Mapping[str, str], wanted: Mapping[str, str]
) -> dict[str, tuple[float, str]]:
    """The factor and the new unit of each channel that needs one. They are logged."""
    found = {}
    for channel, given in stated.items():
        name, unit = NAMES.get(channel, "time"), _unit_for(channel, wanted)
        if unit and (factor := _factor(f"{source}: the {name}", given, unit)) != 1:
            found[channel] = factor, unit
            logger.info(f"{source}: converted the {name} from {given} to {unit}.")
    return found


def _factor(what: str, given: str, wanted: str) -> float:
    if not math.isnan(ratio := units.ratio(given, wanted)):
        return ratio
    if units.is_unit(given) and units.is_unit(wanted) and {given, wanted}.isdisjoint(("-", "1")):
        raise InputError(
            f"{what} is in {given}, which cannot be converted to the {wanted} of the first record "
            "or the model. Give the calibration as a scale, such as --position-scale, or correct "
            "the unit in the header."
        )
    return 1.0


def _unit_for(channel: str, wanted: Mapping[str, str]) -> str:
    """A motion of another order follows from the units of length and of time."""
    if channel in wanted or channel not in _ORDERS:
        return wanted.get(channel, "")
    return units.join_rate(_length(wanted), wanted.get("t", "s"), _ORDERS[channel])


def _length(stated: Mapping[str, str]) -> str:
    lengths = (units.split_rate(stated[each])[0] for each in _ORDERS if each in stated)
    return next((each for each in lengths if units.base(each) in ("m", "rad")), "")


def _coherent(stated: Mapping[str, str]) -> dict[str, str]:
    found = dict(stated)
    for channel in (each for each in ("a", "base_acceleration") if stated.get(each) == "g"):
        found[channel] = f"{_length(stated) or 'm'}/s²"
    rates = (units.split_rate(found[each])[1] for each in _ORDERS if each in found)
    if (per := next(filter(None, rates), "")) and units.base(found.get("t", "")) == "s":
        found["t"] = per
    return found
