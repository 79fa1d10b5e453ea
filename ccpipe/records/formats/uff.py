"""The Universal File Format's data sets 58 and 58b, as modal test systems write them."""

import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ccpipe.errors import InputError
from ccpipe.records import limits, units
from ccpipe.records.formats.waveforms import Waveform, series_of, timed_columns
from ccpipe.records.table import Column, Origin, Table

_FUNCTION, _UNITS, _TIME_AXIS = 58, 164, 17
_HEADER = re.compile(rb"    -1 *\r?\n +58(?=[b \r\n])(?:[^\n]*\n){12}")
_UNKNOWN, _TIME_RESPONSE, _FREQUENCY_RESPONSE = 0, 1, 4
_OTHER_FUNCTIONS = {
    2: "an auto spectrum",
    3: "a cross spectrum",
    5: "a transmissibility",
    6: "a coherence",
    7: "an auto-correlation",
    8: "a cross-correlation",
    9: "a power spectral density",
    12: "a spectrum",
}
_QUANTITIES = {8: "Displacement", 9: "Force", 11: "Velocity", 12: "Acceleration", 13: "Force"}
_DIRECTIONS = dict(enumerate(["X", "Y", "Z", "RX", "RY", "RZ"], 1))
_ORDERS = {8: 0, 11: 1, 12: 2}
"""How often each motion is differentiated."""


def read_uff(content: bytes, source: str) -> Table:
    from pyuff import UFF

    limits.check(source, "data sets", content.count(b"    -1") // 2, limits.MAX_VARIABLES)
    with tempfile.TemporaryDirectory() as folder:  # pyuff reads only from a path.
        (path := Path(folder, "copy.uff")).write_bytes(_HEADER.sub(_as_utf8, content))
        file = UFF(str(path))
        types = list(file.get_set_types())
        numbers = [n for n, kind in enumerate(types) if kind == _FUNCTION]
        heads = {n: file.read_sets(n, header_only=True) for n in numbers}
        timed = {n: head for n, head in heads.items() if _is_time_record(head)}
        swept = {n: head for n, head in heads.items() if head["func_type"] == _FREQUENCY_RESPONSE}
        if not (timed or swept):
            kinds = [_OTHER_FUNCTIONS.get(head["func_type"], "") for head in heads.values()]
            what = next(filter(None, kinds), "other data")
            raise InputError(
                f"{source}: it holds {what}, and no time record. "
                "Export the time histories or the frequency responses, as data set 58."
            )
        chosen = timed or swept
        limits.check_shapes(source, [(head["num_pts"], 1) for head in chosen.values()])
        systems = {n: file.read_sets(n) for n, kind in enumerate(types) if kind == _UNITS}
        sets = [_with_unit(file.read_sets(n), _system_at(n, systems)) for n in chosen]
    if any(len(each["data"]) < each["num_pts"] for each in sets):
        raise ValueError("a data set is cut short")
    waveforms = [_waveform(each, sets) for each in sets]
    if timed:
        return Table(source, "UFF 58", timed_columns(waveforms, Origin(source)))
    return Table(source, "UFF 58", _response_columns(waveforms, sets, Origin(source)))


def _response_columns(
    waveforms: list[Waveform], sets: list[dict[str, Any]], origin: Origin
) -> list[Column]:
    """The frequencies, and each response at them, with the unit of its force under its own."""
    first = waveforms[0]
    if not all(np.array_equal(each.times, first.times) for each in waveforms):  # type: ignore[arg-type]
        raise InputError(
            f"{origin.place}: its frequency responses are at different frequencies. Export the "
            "one that is to be fitted."
        )
    unit = _stated(sets[0]["abscissa_axis_units_lab"]) or "Hz"
    columns = [Column.headed("frequency", series_of(np.asarray(first.times)), origin, unit)]
    for each, own in zip(waveforms, sets, strict=True):
        force = _stated(own["orddenom_axis_units_lab"])
        unit = f"({each.unit})/{force}" if each.unit and force in ("N", "kN", "lbf") else each.unit
        column = Column.headed(f"{each.name} response", series_of(each.values), origin)
        columns.append(replace(column, unit=unit))
    return columns


def _as_utf8(header: re.Match[bytes]) -> bytes:
    """Analysers write m/s² in Latin-1, and pyuff would lose the ²."""
    try:
        return header[0].decode().encode()
    except UnicodeDecodeError:
        return header[0].decode("latin-1").encode()


def _system_at(number: int, systems: dict[int, dict[str, Any]]) -> dict[str, Any] | None:
    """Data set 164 holds for the sets after it. A file's first also holds for any before it."""
    before = [system for n, system in systems.items() if n < number]
    return before[-1] if before else next(iter(systems.values()), None)


def _with_unit(own: dict[str, Any], system: dict[str, Any] | None) -> dict[str, Any]:
    """A set with no label of its own is in the file's system of units.

    That system gives each unit as the factor that turns SI to it. One with no name is turned back.
    """
    kind, turns = own["ordinate_spec_data_type"], abs(own["rsp_dir"]) > 3
    if not system or _stated(own["ordinate_axis_units_lab"]) or kind not in _QUANTITIES:
        return own
    if kind in _ORDERS:
        si, factor = ("rad", 1.0) if turns else ("m", system["length"])
    else:
        si, factor = (
            ("N·m", system["force"] * system["length"]) if turns else ("N", system["force"])
        )
    if not factor > 0:
        return own
    named = units.scaled(si, factor)
    label = units.join_rate(named or si, "s", _ORDERS.get(kind, 0))
    return own | {"ordinate_axis_units_lab": label, "data": own["data"] / (1 if named else factor)}


def _is_time_record(head: dict[str, Any]) -> bool:
    over_time = head["abscissa_spec_data_type"] == _TIME_AXIS
    return head["func_type"] == _TIME_RESPONSE or (head["func_type"] == _UNKNOWN and over_time)


def _waveform(own: dict[str, Any], sets: list[dict[str, Any]]) -> Waveform:
    """It is named by its quantity, and where several share that, also by its node and direction."""
    name, count = _quantity(own), own["num_pts"]
    if sum(_quantity(each) == name for each in sets) > 1:
        point = _stated(own["rsp_ent_name"]) or own["rsp_node"]
        sense = "-" if own["rsp_dir"] < 0 else "+" * (own["rsp_dir"] > 0)
        name += f" {point}{sense}{_DIRECTIONS.get(abs(own['rsp_dir']), '')}"
    unit, time_unit = (_stated(own[f"{axis}_axis_units_lab"]) for axis in ("ordinate", "abscissa"))
    return Waveform(name, unit, own["data"][:count], own["x"][:count], time_unit or "s")


def _quantity(own: dict[str, Any]) -> str:
    known = _QUANTITIES.get(own["ordinate_spec_data_type"])
    return known or _stated(own["ordinate_axis_lab"]) or _stated(own["id1"]) or "channel"


def _stated(label: str) -> str:
    return "" if label.strip().upper() == "NONE" else label.strip()
