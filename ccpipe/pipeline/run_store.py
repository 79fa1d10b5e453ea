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
        """The fits that `publish` would delete, and those of runs that are no longer listed."""
        listed, waiting = ({*map(self._published, each)} for each in (keys, self._waiting(keys)))
        folders = sorted(self.folder.glob(f"{RUNS}/*"))
        gone = (each for each in folders if each in waiting or each not in listed)
        return [each for each in gone if {"key", "summary"} <= notes_in(each).keys()]

    def publish(self, keys: Mapping[str, str]) -> None:
        for name in self._waiting(keys):
            shutil.rmtree(self._published(name), ignore_errors=True)
            self._pending(name, keys[name]).rename(self._published(name))
        shutil.rmtree(self.folder / PENDING, ignore_errors=True)

    @contextmanager
    def undone_if_refused(self, keys: Mapping[str, str]) -> Iterator[None]:
        """Only the folders that these runs make are removed: a user's own may stand beside them."""
        places = [self.place_for(name, key) for name, key in keys.items()]
        new = [each for each in places if not each.exists()]
        parents = {each.parent for each in new if not each.parent.exists()}
        try:
            yield
        except InputError:
            for folder in new:
                shutil.rmtree(folder, ignore_errors=True)
            for folder in parents:
                with suppress(OSError):
                    folder.rmdir()
            raise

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
        if folder and isinstance(notes := store.read_json(folder / NOTES), dict):
            return notes
    return {}


def folder_of(name: str) -> str:
    """One that is safe on any file system, and that no other name has."""
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:40]
    mark = hashlib.sha256(name.encode(errors="replace")).hexdigest()[:8]
    return f"{RUNS}/{'-'.join(filter(None, (plain, mark)))}"
