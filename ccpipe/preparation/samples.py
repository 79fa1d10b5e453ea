"""The motion and the force of all records, pooled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.records.record import Record


@dataclass(frozen=True, eq=False)
class Samples:
    x: Array
    v: Array
    a: Array
    force: Array

    @classmethod
    def of(cls, records: Sequence[Record]) -> Samples:
        """Pool records whose derivatives are filled in."""
        x, v, a = (np.concatenate([getattr(record, name) for record in records]) for name in "xva")
        forces = [np.zeros(len(r)) if r.force is None else r.force for r in records]
        pooled = cls(x, v, a, np.concatenate(forces))
        # A mass that is stuck bounds the friction; it does not measure it.
        return pooled[(pooled.v != 0) | (pooled.a != 0)]

    def __getitem__(self, kept: NDArray[Any]) -> Samples:
        return Samples(self.x[kept], self.v[kept], self.a[kept], self.force[kept])

    def __len__(self) -> int:
        return self.x.size

    @property
    def free_decay(self) -> bool:
        """Whether nothing drives the motion. A constant force is only an offset in the curves."""
        return bool(np.ptp(self.force) == 0)
