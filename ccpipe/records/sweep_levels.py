"""A column of amplitudes as linear peak values, from however its heading states them."""

import math
import re
from typing import NamedTuple

from ccpipe.arrays import Array
from ccpipe.records import units
from ccpipe.records.names import words_of
from ccpipe.records.table import Column

_DECIBELS = re.compile(r"(?<![^\W_])(dB[Vmu]?|db|DB|decibels?)(?![^\W_])")
_REFERENCE = re.compile(r"\bref?\b\.?\s*(?P<size>\d[\d.]*(?:e[+-]?\d+)?)?\s*(?P<unit>.+)")
_MEASURE = re.compile(r"(?P<unit>.*?)[\s_,]*(?P<measure>pk-pk|p-p|pp|rms|pk|peak)", re.IGNORECASE)
_TO_PEAK = {"rms": math.sqrt(2), "pk": 1.0, "peak": 1.0, "pk-pk": 0.5, "p-p": 0.5, "pp": 0.5}
_QUOTIENT = re.compile(r"\(?(?P<unit>.+?)\)?\s*/\s*\(?(?P<per>k?N|lbf?|V|g|(?P=unit))\)?")
_RATIOS = {"gain", "frf", "transmissibility", "receptance", "mobility", "accelerance", "inertance"}


class Level(NamedTuple):
    values: Array
    unit: str
    per: str | None = None
    """If it is a ratio to the drive, the drive's unit in it, which may be unstated."""
    conventions: tuple[str, ...] = ()


def level_of(column: Column, values: Array, what: str, decibels: bool | None = None) -> Level:
    unit, how = column.unit, []
    if decibels or (decibels is None and _DECIBELS.search(f"{column.name} {unit}")):
        reference = _REFERENCE.search(unit)
        size, unit = (reference["size"] or 1, reference["unit"]) if reference else (1, "")
        values = float(size) * 10 ** (values / 20)
        how.append(f"the {what} in decibels")
    if (stated := _MEASURE.fullmatch(unit)) and units.is_known(stated["unit"] or "m"):
        values, unit = values * _TO_PEAK[stated["measure"].lower()], stated["unit"]
        how.append(f"the {what} as {stated['measure']}")
    if quotient := _QUOTIENT.fullmatch(unit):
        return Level(values, quotient["unit"], quotient["per"], tuple(how))
    return Level(values, unit, None if _RATIOS.isdisjoint(words_of(column.stem)) else "", (*how,))
