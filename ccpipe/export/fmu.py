"""An FMU for co-simulation (FMI 2.0): the C export, a solver that sticks, and their description."""

import hashlib
import io
import logging
import re
import uuid
import zipfile
from pathlib import Path
from typing import Any

from ccpipe.export import c
from ccpipe.export.code import templates
from ccpipe.export.fmu_binary import build
from ccpipe.export.names import identifier
from ccpipe.export.ports import Ports, ports_of
from ccpipe.model.model import Model
from ccpipe.records.units import PLACEHOLDERS, measure, seconds_in, time_unit
from ccpipe.version import __version__

logger = logging.getLogger(__name__)

_SOLVER = Path(__file__).with_name("fmu.solver.c")
_BASE_UNITS = {"kg", "m", "s", "A", "K", "rad"}


def write(model: Model, name: str) -> bytes:
    name, law, ports = identifier(name), c.write(model, "law", static=True), ports_of(model)
    if (unit := time_unit(model.units)) not in PLACEHOLDERS and not seconds_in(unit):
        logger.warning(
            f"The model's time is in {unit}, which is no unit that is known, and the FMU takes it "
            "for the second. If it is not, identify again with --time-scale."
        )
    guid = uuid.UUID(bytes=hashlib.sha256(f"{name}{law}{ports}".encode()).digest()[:16])
    given = {"name": name, "ports": ports, "guid": guid, "version": __version__}
    interface = _rendered("fmu.c.jinja", **given)
    functions = re.findall(r"^FMI2_Export .*?(fmi2\w+)\(", interface, re.MULTILINE)
    sources = {
        "fmu.c": interface,
        "declarations.h": _rendered("fmu.declarations.h.jinja", functions=functions),
        "law.h": law,
        "solver.h": _SOLVER.read_text(encoding="utf-8"),
    }
    binary = build(sources)
    if binary is None:
        logger.warning("So this is a source FMU: the tool that imports it must compile it.")
    elif binary.caveat:
        logger.warning(binary.caveat)
    given |= {"units": _unit_definitions(ports), "description": binary and binary.caveat}
    files = {"modelDescription.xml": _rendered("fmu.xml.jinja", **given).encode()}
    files |= {f"sources/{file}": text.encode() for file, text in sources.items()}
    if binary:
        files[f"binaries/{binary.folder}/{name}{binary.suffix}"] = binary.content
    return _zipped(files)


def _rendered(template: str, **context: Any) -> str:
    return templates().get_template(template).render(context)


def _unit_definitions(ports: Ports) -> dict[str, dict[str, float]]:
    """Each unit in SI base units, by which an importer checks and converts a connection."""
    found = {}
    for unit in filter(None, (port.unit for port in ports.variables)):
        powers, size = dict(measure(unit).dimension), measure(unit).size
        found[unit] = {**powers, "factor": size} if powers.keys() <= _BASE_UNITS else {}
    return found


def _zipped(files: dict[str, bytes]) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path, each in files.items():
            member = zipfile.ZipInfo(path)  # With no date, so that one model gives one file.
            member.external_attr = 0o644 << 16
            archive.writestr(member, each, zipfile.ZIP_DEFLATED)
    return content.getvalue()
