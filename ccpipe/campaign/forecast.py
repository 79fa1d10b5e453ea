"""What a test would teach of a law, and how far the true rig might move in it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.errors import InputError
from ccpipe.model.curve import Curve, Range
from ccpipe.model.elements import CURVE_LAWS
from ccpipe.model.equation import equation_of
from ccpipe.model.model import Model, Uncertainty
from ccpipe.model.numbers import curve_slopes, fitted_numbers, half_widths, with_numbers
from ccpipe.model.terms import Term
from ccpipe.simulation.inputs import sampled_force
from ccpipe.simulation.kernels.integrator import integrate
from ccpipe.simulation.tables import Layout, Packed, lay_out

TOLERANCE, ROUGH = 1e-9, 1e-5
NUDGE = 0.01
"""Of a standard deviation."""
POINTS = 60
SOFTER, STIFFER, LIVELIER = 0.04, 0.1, 0.08
"""What an unseen term might do to the spring and the damping, for each doubling of the swing past
the widest in the records."""
UNSEEN, HIDDEN = ("cubic", "quadratic_drag", "coulomb"), 3.0
"""The laws that a stronger test most often shows; and their size, over the present band's."""


@dataclass(frozen=True, eq=False)
class Test:
    t: Array
    force: Array
    start: float
    """The position, at rest."""

    @cached_property
    def _inputs(self) -> Packed:
        return Packed.of([sampled_force(self.t, self.force).pieces], 0.0)

    def motion(
        self, layout: Layout, hidden: int, tolerance: float, nudge: Array | float = 0.0
    ) -> Array:
        """Rows of x, v and ẍ. They are NaN from where a run fails."""
        system = layout.driven_by(self._inputs)
        start = np.pad(np.array([self.start, 0.0]) + nudge, (0, hidden))[None]
        out, *_ = integrate(system, self.t, np.array([0, self.t.size]), start, tolerance, 20_000)
        return out[[0, 1, hidden + 3]]


class Outcome(NamedTuple):
    bands: dict[Term, Array]
    """Half-widths, across the ranges that are wanted."""
    wider: dict[Term, Array]
    """The same, if the test shows every law that may be unseen."""
    separations: list[float]
    """The χ² by which each rival would fall behind."""


@dataclass(frozen=True, eq=False)
class Forecast:
    model: Model
    known: Uncertainty
    rest: float
    wanted: Mapping[Term, Range]
    step: float
    """Between the samples of the test."""

    @cached_property
    def grids(self) -> dict[Term, Array]:
        return {term: span.grid(POINTS) for term, span in self.wanted.items()}

    def bands(self, covariance: Array) -> dict[Term, Array]:
        """The covariance is in units of the present one, and may go on to the unseen laws."""
        rows = {
            t: np.vstack([each, *(u.get(t, 0 * each[0]) for u in self._unseen_slopes)])
            for t, each in self._slopes.items()
        }
        return {t: half_widths(each[: len(covariance)], covariance) for t, each in rows.items()}

    def width(self, bands: Mapping[Term, Array]) -> float:
        """The geometric mean of the curves' bands."""
        return float(np.exp(np.mean([np.log(rms(each) + 1e-300) for each in bands.values()])))

    @property
    def now(self) -> dict[Term, Array]:
        return self.bands(np.eye(len(self._root)))

    def outcome(self, test: Test) -> Outcome:
        """By the Fisher information of the test, whose start will have to be fitted too."""
        line, hidden = "xva".index(self.known.measured), len(self.model.memory)
        here, *nudged = (test.motion(each, hidden, TOLERANCE)[line] for each in self._layouts)
        starts = 1e-4 * np.diag([self.model.x_range.width, self.model.v_range.width])
        nudged += [test.motion(self._layouts[0], hidden, TOLERANCE, each)[line] for each in starts]
        variance = self.known.noise**2 * (self.step + self.known.correlation_time)
        weight = np.sqrt((test.t[1] - test.t[0]) / variance)
        columns = weight * np.nan_to_num(np.transpose(nudged) - here[:, None]) / NUDGE
        information = columns.T @ columns + np.diag(
            np.append(np.ones(len(nudged) - 2), [1e-4, 1e-4])
        )
        wider, known = np.linalg.inv(information), np.r_[: len(self._root), -2, -1]
        columns, covariance = columns[:, known], np.linalg.inv(information[np.ix_(known, known)])
        separations = []
        for rival, layout in self._rivals:
            apart = weight * np.nan_to_num(
                test.motion(layout, len(rival.memory), TOLERANCE)[line] - here
            )
            shared = columns.T @ apart
            separations.append(float(max(apart @ apart - shared @ covariance @ shared, 0.0)))
        return Outcome(self.bands(covariance[:-2, :-2]), self.bands(wider[:-2, :-2]), separations)

    def expected(self, test: Test) -> Array:
        return test.motion(self._layouts[0], len(self.model.memory), TOLERANCE)[0]

    def worst_travel(self, test: Test, rigs: list[tuple[int, Layout]]) -> float:
        return max(self._reach(test, layout, hidden) for hidden, layout in rigs)

    def doublings(self, travel: float) -> float:
        """Of the widest swing in the records, up to this one."""
        seen = max(self.rest - self.model.x_range.low, self.model.x_range.high - self.rest)
        return max(float(np.log2(travel / seen)), 0.0)

    def possible_rigs(self, travel: float) -> list[tuple[int, Layout]]:
        """The model; its rivals; the ends of its doubt; and what may lie past its records."""
        model, past = self.model, self.doublings(travel)
        rigs = [model, *self.known.rivals, *self._extremes()]
        for spring in (-SOFTER, 0.0, STIFFER) if past else ():
            curves = {
                term.curve: Curve(
                    model.curve(term).pieces.rescaled(
                        0.0, 1.0, np.exp(past * (spring if term.is_spring else -LIVELIER))
                    )
                )
                for term in model.terms
            }
            rigs.append(model.with_curves(curves))
        return [(len(each.memory), _layout(each, ROUGH)) for each in rigs]

    def _reach(self, test: Test, layout: Layout, hidden: int) -> float:
        x = test.motion(layout, hidden, ROUGH)[0]
        return float(np.abs(x - self.rest).max()) if np.isfinite(x).all() else np.inf

    def _extremes(self) -> Iterator[Model]:
        """Two standard deviations toward the weakest force at the far end of each curve."""
        for term, slopes in self._slopes.items():
            toward = slopes[:, -1] + slopes[:, 0] * (1 if term.times_velocity else -1)
            with suppress(InputError):
                yield self._moved(-2 * toward / (np.linalg.norm(toward) or 1.0))

    @cached_property
    def _root(self) -> Array:
        """A column for each independent unit of doubt in the numbers."""
        errors = np.sqrt(np.diag(self.known.covariance))
        errors[errors == 0] = 1.0
        strengths, ways = np.linalg.eigh(self.known.covariance / np.outer(errors, errors))
        return errors[:, None] * ways * np.sqrt(np.maximum(strengths, 0))

    def _moved(self, units: Array) -> Model:
        values = fitted_numbers(self.model)
        moved = np.array([*values.values()]) + self._root @ units
        return with_numbers(self.model, dict(zip(values, moved.tolist(), strict=True)))

    @cached_property
    def _slopes(self) -> dict[Term, Array]:
        errors = np.sqrt(np.diag(self.known.covariance))
        named = dict(zip(fitted_numbers(self.model), errors, strict=True))
        found = {
            t: self._root.T @ curve_slopes(self.model, named, t, z) for t, z in self.grids.items()
        }
        return {term: slopes for term, slopes in found.items() if slopes.any()}

    @cached_property
    def _layouts(self) -> list[Layout]:
        nudged = map(self._moved, NUDGE * np.eye(len(self._root)))
        return [_layout(each, TOLERANCE) for each in (self.model, *nudged, *self._with_unseen)]

    @cached_property
    def _with_unseen(self) -> list[Model]:
        """Each by a nudge of the size that would just have hidden in the present bands."""
        found, present = [], {each.law for each in self.model.elements}
        for law in (law for law in CURVE_LAWS if law.name in UNSEEN and law.name not in present):
            for term in (
                t for t in self.model.terms[:2] if t.form == law.form and t in self._slopes
            ):
                curve, seen = self.model.curve(term), self.model.training_range(term).grid(POINTS)
                assert curve.law and curve.band
                shape = law.formula.format(z=f"(x - {self.rest!r})")
                size = (
                    HIDDEN
                    * rms(curve.band(seen))
                    / rms(replace(curve.law, formula=shape, offset=0)(seen))
                )
                more = replace(
                    curve.law, formula=f"{curve.law.formula} + {NUDGE * size!r} * {shape}"
                )
                found.append(self.model.with_curves({term.curve: Curve(more)}))
        return found

    @cached_property
    def _unseen_slopes(self) -> list[dict[Term, Array]]:
        return [
            {
                t: (m.curve(t).fitted(z) - self.model.curve(t).fitted(z)) / NUDGE
                for t, z in self.grids.items()
            }
            for m in self._with_unseen
        ]

    @cached_property
    def _rivals(self) -> list[tuple[Model, Layout]]:
        return [(each, _layout(each, TOLERANCE)) for each in self.known.rivals]


def _layout(model: Model, tolerance: float) -> Layout:
    return lay_out(equation_of(model, "force"), tolerance)
