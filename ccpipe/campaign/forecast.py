"""What a test would teach of a law, and how far the true rig might move in it."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.campaign.trial import Rig, Test
from ccpipe.errors import InputError
from ccpipe.model.curve import Curve, Range
from ccpipe.model.differences import half_widths
from ccpipe.model.elements import CURVE_LAWS
from ccpipe.model.model import Model, Uncertainty
from ccpipe.model.numbers import curve_slopes, fitted_numbers, with_numbers
from ccpipe.model.terms import Term

TOLERANCE, ROUGH = 1e-9, 1e-5
NUDGE = 0.01
"""Of a standard deviation."""
POINTS = 60
SOFTER, STIFFER, LIVELIER = 0.04, 0.1, 0.08
"""What an unseen term might do to the spring and the damping, for each doubling of the swing past
the widest in the records."""
UNSEEN, HIDDEN = ("cubic", "quadratic_drag", "coulomb"), 3.0
"""The laws that a stronger test most often shows; and their size, over the present band's."""
STUCK = 0.01
"""The least share of the model's motion that another rig is counted at."""

Widths = dict[str, Array]
"""95% half-widths: of each curve across its wanted range, and of each number of own equations."""


class Outcome(NamedTuple):
    bands: Widths
    wider: Widths
    """The same, if the test shows every law that may be unseen."""
    separations: list[float]
    """The χ² by which each rival would fall behind."""


@dataclass(frozen=True, eq=False)
class Forecast:
    rig: Rig
    known: Uncertainty
    wanted: Mapping[Term, Range]
    step: float
    """Between the samples of the test."""

    @property
    def model(self) -> Model:
        return self.rig.model

    @cached_property
    def grids(self) -> dict[str, Array]:
        return {term.curve: span.grid(POINTS) for term, span in self.wanted.items()}

    def bands(self, covariance: Array) -> Widths:
        """The covariance is in units of the present one, and may go on to the unseen laws."""
        rows = {
            name: np.vstack([each, *(u.get(name, 0 * each[0]) for u in self._unseen_slopes)])
            for name, each in self._slopes.items()
        }
        return {n: half_widths(each[: len(covariance)], covariance) for n, each in rows.items()}

    def width(self, bands: Widths) -> float:
        """Their geometric mean."""
        return float(np.exp(np.mean([np.log(rms(each) + 1e-300) for each in bands.values()])))

    @property
    def now(self) -> Widths:
        return self.bands(np.eye(len(self._root)))

    def outcome(self, test: Test) -> Outcome:
        """By the Fisher information of the test, whose start will have to be fitted too."""
        variances = np.square(self.known.noise) * (self.step + self.known.correlation_time)
        weights = np.sqrt((test.t[1] - test.t[0]) / variances)[:, None]
        here, states = self.rig.readings(test), self.model.dynamics.states

        def change(rig: Rig, nudge: Array | float = 0.0) -> Array:
            return np.nan_to_num(weights * (rig.readings(test, nudge) - here)).ravel()

        starts = 1e-4 * np.diag([self.model.ranges[state].width for state in states])
        changes = [*map(change, self._nudged), *(change(self.rig, each) for each in starts)]
        columns, count = np.transpose(changes) / NUDGE, len(self._nudged)
        information = columns.T @ columns + np.diag(np.repeat([1, 1e-4], [count, len(states)]))
        wider, known = np.linalg.inv(information), np.r_[: len(self._root), -len(states) : 0]
        columns, covariance = columns[:, known], np.linalg.inv(information[np.ix_(known, known)])
        separations = []
        for apart in map(change, self._rivals):
            shared = columns.T @ apart
            separations.append(float(max(apart @ apart - shared @ covariance @ shared, 0.0)))
        numbers = np.s_[: -len(states), : -len(states)]
        return Outcome(self.bands(covariance[numbers]), self.bands(wider[numbers]), separations)

    def doublings(self, travel: float) -> float:
        """Of the widest swing in the records, up to this one."""
        return max(float(np.log2(travel / self.rig.recorded_travel)), 0.0)

    def possible_rigs(self, travel: float) -> list[Rig]:
        """The model; its rivals; the ends of its uncertainty; and what may lie past its records."""
        model, past = self.model, self.doublings(travel)
        models = [model, *self.known.rivals, *self._extremes(2.0)]
        for spring in (-SOFTER, 0.0, STIFFER) if past and model.terms else ():
            curves = {
                term.curve: Curve(
                    model.curve(term).pieces.rescaled(
                        0.0, 1.0, np.exp(past * (spring if term.is_spring else -LIVELIER))
                    )
                )
                for term in model.terms
            }
            models.append(model.with_curves(curves))
        return [self.rig.with_model(each, ROUGH) for each in models]

    def shortfall(self, test: Test) -> float:
        """The logarithm of how many times less than the model a stiffer or duller rig would move.

        The model's own information rewards a drive that is tuned finely to its resonance, which
        the rig will then miss.
        """
        own, *others = (each.swing(test) for each in (self.rig, *self._sluggish))
        # Dry friction may hold a rig still, and a run that fails says nothing.
        return -float(np.log(max(np.nanmin([own, *others]) / own, STUCK))) if own > 0 else 0.0

    @cached_property
    def _sluggish(self) -> list[Rig]:
        models = [*self._extremes(-2.0), *self._with_unseen(1.0)]
        return [self.rig.with_model(each, ROUGH) for each in models]

    def _extremes(self, errors: float) -> Iterator[Model]:
        """So many errors toward the weakest force of each curve, and along each number."""
        terms = {term.curve: term for term in self.model.terms}
        for name, slopes in self._slopes.items():
            if name in terms:
                ways = [-slopes[:, -1] - slopes[:, 0] * (1 if terms[name].times_velocity else -1)]
            else:
                ways = [slopes[:, 0], -slopes[:, 0]]
            for way in ways:
                with suppress(InputError):
                    yield self._moved(errors * way / (np.linalg.norm(way) or 1.0))

    @cached_property
    def _root(self) -> Array:
        """A square root of the covariance: a column for each independent error of the numbers."""
        errors = np.sqrt(np.diag(self.known.covariance))
        errors[errors == 0] = 1.0
        strengths, ways = np.linalg.eigh(self.known.covariance / np.outer(errors, errors))
        return errors[:, None] * ways * np.sqrt(np.maximum(strengths, 0))

    def _moved(self, units: Array) -> Model:
        values = fitted_numbers(self.model)
        moved = np.array([*values.values()]) + self._root @ units
        return with_numbers(self.model, dict(zip(values, moved.tolist(), strict=True)))

    @cached_property
    def _slopes(self) -> dict[str, Array]:
        """Of all that the test should narrow, by each independent error."""
        model, errors = self.model, np.sqrt(np.diag(self.known.covariance))
        named = dict(zip(fitted_numbers(model), errors, strict=True))
        found = {
            term.curve: self._root.T @ curve_slopes(model, named, term, self.grids[term.curve])
            for term in self.wanted
        }
        if model.layout == "equations":
            rows = zip(named, self._root, strict=True)
            found |= {name: row[:, None] for name, row in rows if name in model.parameters}
        return {name: slopes for name, slopes in found.items() if slopes.any()}

    @cached_property
    def _nudged(self) -> list[Rig]:
        nudged = map(self._moved, NUDGE * np.eye(len(self._root)))
        return [
            self.rig.with_model(each, TOLERANCE) for each in (*nudged, *self._with_unseen(NUDGE))
        ]

    def _with_unseen(self, share: float) -> list[Model]:
        """Each at a share of the size that would just have hidden in the present bands."""
        model, found = self.model, []
        present = {(each.law, each.curve) for each in model.elements}
        for law, term in product(CURVE_LAWS, model.terms):
            curve, seen = model.curve(term), model.training_range(term).grid(POINTS)
            unseen = law.name in UNSEEN and (law.name, term.curve) not in present
            if unseen and term.form == law.form and term.curve in self._slopes:
                assert curve.law and curve.band
                shape = law.formula.format(z=f"(x - {self.wanted[term].middle!r})")
                size = rms(curve.band(seen)) / rms(
                    replace(curve.law, formula=shape, offset=0)(seen)
                )
                formula = f"{curve.law.formula} + {share * HIDDEN * size!r} * {shape}"
                found.append(
                    model.with_curves({term.curve: Curve(replace(curve.law, formula=formula))})
                )
        return found

    @cached_property
    def _unseen_slopes(self) -> list[dict[str, Array]]:
        return [
            {
                name: (each.curves[name].fitted(z) - self.model.curves[name].fitted(z)) / NUDGE
                for name, z in self.grids.items()
            }
            for each in self._with_unseen(NUDGE)
        ]

    @cached_property
    def _rivals(self) -> list[Rig]:
        return [self.rig.with_model(each, TOLERANCE) for each in self.known.rivals]
