"""An FMU's shared library, and the folder in which FMI 2.0 keeps one of its kind."""

import logging
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

logger = logging.getLogger(__name__)

_SYSTEMS = {"Linux": ("linux", ".so"), "Darwin": ("darwin", ".dylib"), "Windows": ("win", ".dll")}
_X86 = {"x86_64", "amd64", "x86", "i386", "i486", "i586", "i686"}
_FLAGS = ("-std=c99", "-O2", "-shared", "-fPIC", "-DDISABLE_PREFIX", "-DNO_FMI2_HEADERS")


class Binary(NamedTuple):
    content: bytes
    folder: str
    suffix: str
    caveat: str


def build(sources: Mapping[str, str]) -> Binary | None:
    """None, with a warning of the cause, if it cannot be built here."""
    if platform.system() not in _SYSTEMS:
        logger.warning(f"FMI 2.0 has no folder for a binary of {platform.system()}.")
        return None
    found = filter(None, map(shutil.which, ("cc", "gcc", "clang")))
    named = shlex.split(os.environ.get("CC", ""))
    if not (compiler := named or [*found][:1]):
        logger.warning("No C compiler was found. Install one, or name it in CC.")
        return None
    try:
        content = _compiled(compiler, sources)
    except (OSError, subprocess.CalledProcessError) as error:
        logger.warning(f"The C compiler failed: {getattr(error, 'stderr', '') or error}")
        return None
    # One that the user names may be a cross-compiler.
    processor = (_target_of(named) if named else "") or platform.machine().lower()
    system, suffix = _SYSTEMS[platform.system()]
    folder = system + ("64" if "64" in processor else "32")
    caveat = (
        f"The binary is for {processor}. FMI 2.0 names no processor, so it stands in "
        f"binaries/{folder}, where an x86 machine will find it and fail to load it. There, have "
        "the importer compile the FMU's sources, or export it again."
    )
    return Binary(content, folder, suffix, "" if processor in _X86 else caveat)


def _compiled(compiler: list[str], sources: Mapping[str, str]) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        for name, text in sources.items():
            Path(folder, name).write_text(text, encoding="utf-8")
        command = [*compiler, *_FLAGS, "fmu.c", "-o", "built", "-lm"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True)
        return next(Path(folder).glob("built*")).read_bytes()


def _target_of(compiler: list[str]) -> str:
    asked = subprocess.run([*compiler, "-dumpmachine"], capture_output=True, text=True, check=False)
    return "" if asked.returncode else asked.stdout.partition("-")[0].strip()
