"""The code being measured and an earlier release, side by side, each with nothing compiled."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from benchmarks.harness.versions import PROJECT, RELEASE, extract

Install = dict[str, Any]
"""The options under which a subprocess runs it. Both use the same libraries."""


@contextmanager
def both_installs() -> Iterator[tuple[Install, Install]]:
    """Ours, and the release."""
    with TemporaryDirectory() as folder:
        ours, theirs = Path(folder, "ours"), Path(folder, "release")
        shutil.copytree(PROJECT, ours, ignore=shutil.ignore_patterns("__pycache__"))
        extract(RELEASE, theirs)
        yield _install(ours), _install(theirs)


def _install(folder: Path) -> Install:
    own = {"PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": str(folder / "kernels")}
    return {"cwd": folder, "env": os.environ | own}
