"""The motion and the force of all records, pooled."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.model.terms import BASE, Link, Term
from ccpipe.preparation.base import base_of
from ccpipe.records.record import Record


@dataclass(frozen=True, eq=False)
class Samples:
    x: Array
    v: Array
    """These two are relative to a base that moves."""
    a: Array
    force: Array
    base: Array | None = None
    """The base's position and velocity, as two columns, if it moves."""

    @classmethod
    def of(cls, records: Sequence[Record]) -> Samples:
        """Pool records whose derivatives are filled in."""
        x, v, a = (np.concatenate([getattr(record, name) for record in records]) for name in "xva")
        force = np.concatenate([np.zeros(len(r)) if r.force is None else r.force for r in records])
        pooled = cls(x, v, a, force)
        if any(record.has_base for record in records):
            base = np.hstack([base_of(record).at(record.t) for record in records])
            pooled = cls(x, v, a + base[2], force, base[:2].T)
        # A mass that is stuck bounds the friction; it does not measure it.
        return pooled[(v != 0) | (a != 0)]

    @classmethod
    def joined(cls, parts: Sequence[Samples]) -> Samples:
        x, v, a, force = (
            np.hstack([getattr(p, n) for p in parts]) for n in ("x", "v", "a", "force")
        )
        if all(each.base is None for each in parts):
            return cls(x, v, a, force)
        bases = [np.zeros((len(each), 2)) if each.base is None else each.base for each in parts]
        return cls(x, v, a, force, np.vstack(bases))

    def __getitem__(self, kept: NDArray[Any]) -> Samples:
        base = None if self.base is None else self.base[kept]
        return Samples(self.x[kept], self.v[kept], self.a[kept], self.force[kept], base)

    def __len__(self) -> int:
        return self.x.size

    @property
    def hides_mass(self) -> bool:
        """Without a force that varies, only the curves per unit mass show."""
        return bool(np.ptp(self.force) == 0)

    def across(self, link: Link) -> tuple[Array, Array]:
        if link == BASE or self.base is None:
            return self.x, self.v
        return self.x + self.base[:, 0], self.v + self.base[:, 1]

    def argument(self, term: Term) -> Array:
        return term.argument_at(*self.across(term.link))

    def factor(self, term: Term) -> Array:
        return term.factor_at(self.across(term.link)[1])
