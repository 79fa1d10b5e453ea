"""The law of motion, as plain data, whatever method made it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import get_args

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.curve import Curve, Range
from ccpipe.model.family import FAMILIES, CurveName, FamilyName, Term


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """m·ẍ + damping + restoring = F(t), in the units of the records that it was fitted to."""

    family: FamilyName
    mass: float
    damping: Curve
    restoring: Curve
    x_range: Range
    v_range: Range
    method: str = "given"
    gauge: CurveName | None = "damping"
    """The curve that is zero at zero, where curves could trade a constant and no prior fixes it."""
    held_force: bool = False
    """Whether each sample of a force holds until the next, as from a digital controller."""
    mass_error: float | None = None
    """The standard error of a mass that was estimated."""
    units: Mapping[str, str] = field(default_factory=dict)
    """Labels from the records, by channel (t, x, force, v, a), where they were known."""

    def __post_init__(self) -> None:
        if self.family not in FAMILIES:
            raise ValueError(f"the family {self.family!r} is not one of {', '.join(FAMILIES)}")
        if self.gauge not in (*get_args(CurveName), None):
            raise ValueError(f"the gauge {self.gauge!r} is not the name of a curve")
        if not 0 < self.mass < np.inf:
            raise ValueError(f"the mass must be positive, not {self.mass}")
        if not all(0 < span.width < np.inf for span in (self.x_range, self.v_range)):
            raise ValueError("a training range must run from low to high")

    def __repr__(self) -> str:
        return f"<Model by {self.method}: {FAMILIES[self.family].equation}, m = {self.mass:.6g}>"

    @property
    def terms(self) -> tuple[Term, ...]:
        return FAMILIES[self.family].terms

    def curve(self, term: Term) -> Curve:
        return getattr(self, term.curve)

    def training_range(self, term: Term) -> Range:
        return self.x_range if term.argument == "x" else self.v_range

    def internal_force(self, x: Array, v: Array) -> Array:
        """Damping plus restoring force."""
        forces = [self.curve(t)(t.argument_at(x, v)) * t.factor_at(v) for t in self.terms]
        return np.sum(forces, axis=0)

    def excursion(self, x: Array, v: Array) -> float:
        """How far a trajectory leaves the curves' training ranges, as a share of their width."""
        return max(self.training_range(t).excursion(t.argument_at(x, v)) for t in self.terms)

    def with_curves(self, curves: Mapping[CurveName, Curve]) -> Model:
        """This model with other curves, put in its gauge."""
        model = replace(self, damping=curves["damping"], restoring=curves["restoring"])
        return model.in_gauge(self.gauge)

    def in_gauge(self, gauge: CurveName | None) -> Model:
        """The same law of motion, with a constant moved so that the named curve is 0 at 0."""
        if gauge is None or not FAMILIES[self.family].shares_constant:
            return replace(self, gauge=gauge)
        moved = float(-self.damping(0.0) if gauge == "damping" else self.restoring(0.0))
        damping, restoring = self.damping.shifted(moved), self.restoring.shifted(-moved)
        if gauge != self.gauge:  # A band holds only in the gauge that it was found in.
            damping, restoring = replace(damping, band=None), replace(restoring, band=None)
        return replace(self, damping=damping, restoring=restoring, gauge=gauge)
