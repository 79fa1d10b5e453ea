"""What every method is given: samples of the motion, and a family's terms to fit to them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.model.curve import Curve, Range
from ccpipe.model.family import CurveName, Family, Term
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise
from ccpipe.records.record import Record

Progress = Callable[[str, float], None]
"""Called with what is being done, and the share of it that is finished."""


def silent(task: str, share: float) -> None:
    """Progress for a caller who wants none."""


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

    def __getitem__(self, kept: NDArray[np.bool_]) -> Samples:
        return Samples(self.x[kept], self.v[kept], self.a[kept], self.force[kept])

    def __len__(self) -> int:
        return self.x.size

    @property
    def free_decay(self) -> bool:
        """Whether nothing drives the motion. A constant force is only an offset in the curves."""
        return bool(np.ptp(self.force) == 0)


@dataclass(frozen=True, eq=False)
class Problem:
    """Find the curves, and the mass if it is None, that minimise Σ (m·a + terms − force)²."""

    samples: Samples
    family: Family
    mass: float | None
    gauge: CurveName = "damping"

    def __post_init__(self) -> None:
        if not len(self.samples) or np.ptp(self.samples.x) == 0 or np.ptp(self.samples.v) == 0:
            raise InputError("The position or the velocity is constant. Check their columns.")
        if self.mass is None and self.samples.free_decay:
            object.__setattr__(self, "mass", 1.0)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.family.terms

    def argument(self, term: Term) -> Array:
        return term.argument_at(self.samples.x, self.samples.v)

    def factor(self, term: Term) -> Array:
        return term.factor_at(self.samples.v)

    def scaling(self, term: Term) -> tuple[float, float]:
        """The middle and the half-width of the range of a term's argument."""
        span = Range.of(self.argument(term))
        return span.middle, span.width / 2

    def less(self, force: Array) -> Problem:
        """The problem that remains once a part of the force is explained."""
        return replace(self, samples=replace(self.samples, force=self.samples.force - force))

    def model(self, method: str, mass: float, curves: Sequence[Piecewise]) -> Model:
        """The model with these curves, one a term."""
        if not mass > 0:
            raise InputError(
                f"The estimated mass is {mass:.3g}, which is not positive. If the force has the "
                "opposite sign, give --force-scale -1; otherwise give the mass with --mass."
            )
        named = {term.curve: Curve(curve) for term, curve in zip(self.terms, curves, strict=True)}
        return Model(
            family=self.family.name,
            mass=float(mass),
            damping=named["damping"],
            restoring=named["restoring"],
            x_range=Range.of(self.samples.x),
            v_range=Range.of(self.samples.v),
            method=method,
        ).in_gauge(self.gauge)
