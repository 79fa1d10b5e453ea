"""Each run's own results, in a campaign's folder.

A run that is fitted again waits in a folder of pending results until the whole campaign has been
fitted. So a command that fails or is killed costs none of the results that were there before it.
"""

import hashlib
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ccpipe.errors import InputError
from ccpipe.pipeline import store

RUNS, PENDING = "runs", ".pending"
NOTES = "fit.json"
"""It is written last, so a folder that has it is whole."""


@dataclass(frozen=True)
class RunStore:
    """A run is known by its name, and its result by a key that hashes all that it depends on."""

    folder: Path

    def find(self, name: str, key: str) -> Path | None:
        places = self._published(name), self._pending(name, key)
        return next((each for each in places if notes_in(each).get("key") == key), None)

    def place_for(self, name: str, key: str) -> Path:
        published = self._published(name)
        return self._pending(name, key) if published.exists() else published

    def superseded(self, keys: Mapping[str, str]) -> list[Path]:
        """The fits that `publish` would delete."""
        waiting = (self._published(name) for name in self._waiting(keys))
        return [each for each in waiting if "summary" in notes_in(each)]

    def publish(self, keys: Mapping[str, str]) -> None:
        for name in self._waiting(keys):
            shutil.rmtree(self._published(name), ignore_errors=True)
            self._pending(name, keys[name]).rename(self._published(name))
        shutil.rmtree(self.folder / PENDING, ignore_errors=True)

    @contextmanager
    def undone_if_refused(self) -> Iterator[None]:
        before = self._contents()
        try:
            yield
        except InputError:
            for path in self._contents() - before:
                shutil.rmtree(path, ignore_errors=True)
            raise

    def _contents(self) -> set[Path]:
        return {
            path
            for top in (RUNS, PENDING)
            for p in (top, f"{top}/*")
            for path in self.folder.glob(p)
        }

    def _waiting(self, keys: Mapping[str, str]) -> list[str]:
        return [
            name for name, key in keys.items() if self.find(name, key) == self._pending(name, key)
        ]

    def _published(self, name: str) -> Path:
        return self.folder / folder_of(name)

    def _pending(self, name: str, key: str) -> Path:
        return self.folder / PENDING / f"{self._published(name).name}-{key[:12]}"


def notes_in(folder: Path | None) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        return store.read_json(folder / NOTES) if folder else {}
    return {}


def folder_of(name: str) -> str:
    """One that is safe on any file system, and that no other name has."""
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40]
    mark = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
    return f"{RUNS}/{'-'.join(filter(None, (plain, mark)))}"
