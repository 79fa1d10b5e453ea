"""A campaign of the config, as the batches of runs that its jobs fit."""

import hashlib
import math
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from ccpipe.errors import InputError
from ccpipe.pipeline.config import CampaignEntry, location_of
from ccpipe.pipeline.fingerprint import digest_of
from ccpipe.records.sheet import entries_of


@dataclass(frozen=True)
class Batches:
    """A run's batch follows from its name, so a new run changes only the batch that it joins."""

    entry: CampaignEntry
    runs: list[dict[str, Any]]

    @classmethod
    def of(cls, name: str, entry: CampaignEntry) -> Self:
        sheet = location_of(entry.sheet) if entry.sheet else None
        options = entry.options | {"conditions": entry.conditions}
        runs = entries_of(sheet, list(map(location_of, entry.files)), entry.pattern, options)
        results = Path("results/campaigns", name).resolve()
        for path in filter(None, [sheet, *(run.path for run in runs if not run.error)]):
            if Path(os.path.realpath(path)).parent == results:
                raise InputError(f"{path}: the workflow would replace this input. Move it.")
        return cls(
            entry, [vars(r) | {"path": str(r.path), "sha256": digest_of(r.path)} for r in runs]
        )

    @cached_property
    def batches(self) -> dict[int, list[dict[str, Any]]]:
        count = 2 ** max(math.ceil(math.log2(len(self.runs) / self.entry.batch)), 0)
        found: dict[int, list[dict[str, Any]]] = {}
        for run in self.runs:
            mark = hashlib.sha256(run["name"].encode(errors="replace")).digest()
            # A run's role and labels are no concern of its own fit.
            own = {key: value for key, value in run.items() if key not in ("validation", "labels")}
            found.setdefault(int.from_bytes(mark[:4]) % count, []).append(own)
        return dict(sorted(found.items()))

    def batch(self, number: int) -> dict[str, Any]:
        return self._settings | {"runs": self.batches[number]}

    @property
    def whole(self) -> dict[str, Any]:
        return self._settings | {"runs": self.runs, "init_samples": self.entry.init_samples}

    @property
    def _settings(self) -> dict[str, Any]:
        entry = self.entry
        fitting = entry.fitting | {"method": entry.method, "derivatives": entry.derivatives}
        return {"fitting": fitting, "imposed": entry.imposed}
