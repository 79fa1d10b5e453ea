"""An FMU for co-simulation (FMI 2.0): the C export, a solver that sticks, and their description."""

import hashlib
import io
import logging
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
import uuid
import zipfile
from pathlib import Path

from ccpipe.export import c
from ccpipe.export.code import templates
from ccpipe.export.names import identifier
from ccpipe.export.ports import ports_of
from ccpipe.model.model import Model
from ccpipe.version import __version__

logger = logging.getLogger(__name__)

_BINARIES = {"Linux": "linux64/{}.so", "Darwin": "darwin64/{}.dylib", "Windows": "win64/{}.dll"}
_SOLVER = Path(__file__).with_name("fmu.solver.c")


def write(model: Model, name: str) -> bytes:
    name, law, ports = identifier(name), c.write(model, "law"), ports_of(model)
    guid = uuid.UUID(bytes=hashlib.sha256(f"{law}{ports}".encode()).digest()[:16])
    given = {"name": name, "ports": ports, "guid": guid, "version": __version__}
    files = {
        "modelDescription.xml": templates().get_template("fmu.xml.jinja").render(given).encode(),
        "sources/fmu.c": templates().get_template("fmu.c.jinja").render(given).encode(),
        "sources/law.c": law.encode(),
        "sources/solver.c": _SOLVER.read_bytes(),
    }
    place = _BINARIES.get(platform.system())
    if place and (binary := _compiled(files)):
        files[f"binaries/{place.format(name)}"] = binary
    else:
        logger.warning("So this is a source FMU: the tool that imports it must compile it.")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for path, each in files.items():
            member = zipfile.ZipInfo(path)  # With no date, so that one model gives one file.
            member.external_attr = 0o644 << 16
            archive.writestr(member, each, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _compiled(files: dict[str, bytes]) -> bytes | None:
    found = filter(None, map(shutil.which, ("cc", "gcc", "clang")))
    compiler = shlex.split(os.environ.get("CC", "")) or [*found][:1]
    if not compiler:
        logger.warning("No C compiler was found. Install one, or name it in CC.")
        return None
    with tempfile.TemporaryDirectory() as folder:
        for path, content in files.items():
            Path(folder, Path(path).name).write_bytes(content)
        command = [*compiler, "-std=c99", "-O2", "-shared", "-fPIC", "fmu.c", "-o", "built", "-lm"]
        try:
            subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
        except (OSError, subprocess.CalledProcessError) as error:
            logger.warning(f"The C compiler failed: {getattr(error, 'stderr', '') or error}")
            return None
        return next(Path(folder).glob("built*")).read_bytes()
