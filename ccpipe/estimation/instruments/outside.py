"""What the modes outside a band add within it: a residual flexibility and a residual mass.

A mode above the band follows the force as a spring would, and one below it as a free mass would
(Ewins, Modal Testing).
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.polynomial import Polynomial
from scipy.integrate import cumulative_trapezoid

from ccpipe.arrays import Array, columns_of
from ccpipe.estimation.instruments.additive import STRIDE
from ccpipe.estimation.instruments.part import InstrumentPart
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.prior_odds import LINEAR
from ccpipe.records.record import MOTIONS, Record

TERMS = {"flexibility": 0, "inverse_mass": -2}
"""How often each differentiates the force, to give a position."""


def residual_term(record: Record, term: str) -> Array:
    """What a unit of it adds to the record's signal."""
    values, t = columns_of(record.channels["force"])[:, 0], record.t
    values = values - values.mean()
    order = TERMS[term] + list(MOTIONS).index(record.motion)
    for _ in range(order):
        values = np.gradient(values, t, edge_order=2)
    for _ in range(-order):
        values = cumulative_trapezoid(values, t, initial=0)
        values -= Polynomial.fit(t, values, 1)(t)
    return values


@dataclass(frozen=True)
class OutsideModes(InstrumentPart):
    term: str = field(kw_only=True)
    unit: float = field(kw_only=True)
    """The value at which it would be as large as the response."""

    kind = "outside_modes"

    @property
    def name(self) -> str:
        return self.own(f"residual {self.term}")

    @property
    def group(self) -> str:
        return self.own(self.kind)

    @property
    def rarity(self) -> float:
        return LINEAR

    @property
    def screened(self) -> tuple[Parameter, ...]:
        return (Parameter(self.name, stride=STRIDE),)

    def added(self, record: Record, values: Values) -> Array | float:
        if record.force is None:
            return 0.0
        return values[self.name] * self.unit * residual_term(record, self.term)

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        return {part.term: values[part.name] * part.unit for part in group}
