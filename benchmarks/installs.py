"""This checkout and the last release, side by side, each with nothing compiled or computed."""

import io
import os
import shutil
import subprocess
import tarfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

PROJECT = Path(__file__).parents[1]
RELEASE = "e7c1379"

Install = dict[str, Any]
"""The options under which a subprocess runs it. Both use the same libraries."""


@contextmanager
def side_by_side() -> Iterator[tuple[Install, Install]]:
    """Ours, and the release."""
    with TemporaryDirectory() as folder:
        ours, theirs = Path(folder, "ours"), Path(folder, "release")
        for name in _git("ls-files", "-z").decode().rstrip("\0").split("\0"):
            (ours / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(PROJECT / name, ours / name)
        with tarfile.open(fileobj=io.BytesIO(_git("archive", RELEASE))) as archive:
            archive.extractall(theirs, filter="data")
        yield _install(ours), _install(theirs)


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=PROJECT, check=True, capture_output=True).stdout


def _install(folder: Path) -> Install:
    own = {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "kernels")}
    return {"cwd": folder, "env": os.environ | own}
