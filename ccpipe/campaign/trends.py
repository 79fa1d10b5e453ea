"""How the runs' numbers move with their conditions: a multivariate random-effects regression.

A run's numbers lie on their trends, but for its own errors, which a law that is not quite right
understates, and a scatter from run to run. The description length is −2·log of the marginal
likelihood, so a coefficient costs its Occam factor.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri

from ccpipe.arrays import Array
from ccpipe.campaign.forms import EXPONENTS, Form, forms_over, formula_of
from ccpipe.campaign.refit import Measured
from ccpipe.model.trend import Condition, Trend

STEPS, ROUNDS = 25, 4
NUDGE = 1e-6
LINEAR = 0.02
"""The share of its size over which a number acts linearly."""
LEAST_SCATTER = 1e-7
"""Like every scatter, a share of the number's size."""
FEWEST_TO_DISAGREE, SUSPECTED = 6, 0.15
"""The runs among which one can stand out, and the share of them that is first set aside."""
BY_CHANCE, SLIGHT = 1e-5, 0.003
"""How often a run may be called an outlier by chance, and a deviation that never makes it one."""

Forms = tuple[Form, ...]
Mask = NDArray[np.bool_]


class Solution(NamedTuple):
    forms: tuple[Forms, ...]
    coefficients: tuple[Array, ...]
    """For each number, over the sizes that are expected of them."""
    scatter: Array
    covariance: Array
    length: float
    excess: float = 1.0
    """By how many times their own covariance the runs' errors are understated."""


@dataclass(frozen=True, eq=False)
class Regression:
    conditions: Sequence[Condition]
    points: Array
    """A row a run."""
    runs: Sequence[Measured]

    @cached_property
    def values(self) -> Array:
        return np.array([each.values for each in self.runs])

    def priors(self, solution: Solution) -> Array:
        """For each run, its numbers' trends, and how far from them it may be."""
        misses, slopes = self._linearised(solution.forms, solution.coefficients)
        variances = np.sum(slopes @ solution.covariance * slopes, axis=2)
        spreads = np.sqrt(
            variances + (np.hypot(solution.scatter, SLIGHT) * self._spreads(misses)) ** 2
        )
        spreads /= np.sqrt(1 + solution.excess)  # A fit of the run takes its errors as they are.
        return np.stack([self._peaks - misses, spreads], axis=1) * self._sizes

    def strayed(self, solution: Solution) -> Mask:
        """The runs whose numbers, given the trends, are far from where they were linearised."""
        misses = self._misses(solution.forms, solution.coefficients)
        scatter = (solution.scatter * self._spreads(misses)) ** 2
        total = (1 + solution.excess) * self._scaled + scatter[..., None] * np.eye(misses.shape[1])
        own = self._peaks - misses + scatter * np.linalg.solve(total, misses[..., None])[..., 0]
        return np.sum((np.abs(own - self.values / self._sizes) > LINEAR) & self._relative, 1) > 0

    def trends(self, solution: Solution) -> list[Trend]:
        return [
            replace(
                self._trend(n, forms, solution.coefficients[n]),
                scatter=float(solution.scatter[n] * (1 if self._relative[n] else self._sizes[n])),
                relative=bool(self._relative[n]),
            )
            for n, forms in enumerate(solution.forms)
        ]

    def covariance(self, solution: Solution) -> Array:
        units = np.concatenate([self._units(n, each) for n, each in enumerate(solution.forms)])
        return solution.covariance * np.outer(units, units)

    def robust(self, used: Mask) -> tuple[Solution, Mask, Array]:
        """The best trends, the runs that disagree, and each number's miss in standard errors."""
        best = self.chosen(used)
        if used.sum() < FEWEST_TO_DISAGREE:
            return best, np.zeros_like(used), self._deviations(best)[1]
        # Outliers inflate the scatter and so hide. The likeliest are set aside, then let back in.
        distances = self._deviations(best)[0]
        agree = used & (distances < np.quantile(distances[used], 1 - SUSPECTED))
        limit = chdtri(self.values.shape[1], BY_CHANCE)
        for _ in range(2):
            best = self.chosen(agree)
            while (more := used & ~agree & (self._deviations(best)[0] < limit)).any():
                best = self._solved(agree := agree | more, best)
        distances, misses = self._deviations(best)
        return best, (distances >= limit) & ~agree, misses

    def chosen(self, used: Mask) -> Solution:
        """From numbers that all stay fixed, by changing one form at a time."""
        count = self.values.shape[1]
        levels = np.median(self.values[used], axis=0)[:, None] / self._sizes[:, None]
        best = Solution(((),) * count, tuple(levels), np.full(count, 0.3), np.empty(0), np.inf)
        best = self._solved(used, best)
        for _ in range(ROUNDS):
            before = best
            for n in np.argsort(-best.scatter).tolist():
                for condition in range(len(self.conditions)):
                    best = min([best, *self._rivals(used, best, n, condition)], key=_length)
            if best.forms == before.forms:
                break
        return best

    def _rivals(self, used: Mask, best: Solution, n: int, condition: int) -> Iterator[Solution]:
        """With each other form of one number over one condition."""
        rest = tuple(each for each in best.forms[n] if each.condition != condition)
        levels = self.points[used, condition]
        if len(rest) > 1 or not np.ptp(levels):
            return
        forms = list(forms_over(condition, self.conditions[condition], levels))
        choices = [(*rest, f._replace(joined=j)) for f in forms for j in "+*"[: len(rest) + 1]]
        for choice in [rest, *choices]:
            if choice != best.forms[n]:
                own = self._guess(used, n, choice)
                begun = best._replace(
                    forms=(*best.forms[:n], choice, *best.forms[n + 1 :]),
                    coefficients=(*best.coefficients[:n], own, *best.coefficients[n + 1 :]),
                    scatter=np.where(np.arange(len(best.forms)) == n, 0.3, best.scatter),
                )
                yield self._solved(used, begun)

    def _solved(self, used: Mask, begun: Solution) -> Solution:
        """Gauss–Newton on the coefficients, in turn with REML's fixed point for the scatter."""
        forms, steps, best = begun.forms, begun.coefficients, begun._replace(length=np.inf)
        prior = np.concatenate([self._guess(used, n, each) for n, each in enumerate(forms)])
        ends, scatter = np.cumsum([each.size for each in steps])[:-1], begun.scatter
        x, excess, own = np.concatenate(steps), max(begun.excess, 0.3), self._scaled[used]
        rarity = sum(form.rarity for each in forms for form in each)
        for _ in range(STEPS):
            misses, slopes = self._linearised(forms, np.split(x, ends))
            misses, slopes, spreads = misses[used], slopes[used], self._spreads(misses)[used]
            total = (1 + excess) * own + (scatter * spreads)[..., None] ** 2 * np.eye(scatter.size)
            weights = np.linalg.inv(total)
            pulled, weighed = np.einsum("rij,rj->ri", weights, misses), weights @ slopes
            normal = np.tensordot(slopes, weighed, ((0, 1), (0, 1))) + np.eye(x.size)
            covariance = np.linalg.inv(normal).astype(float)
            length = np.sum(pulled * misses) + np.sum((x - prior) ** 2) + rarity
            length += np.linalg.slogdet(total)[1].sum() + np.linalg.slogdet(normal)[1]
            if abs(length - best.length) < 0.02 or not np.isfinite(length):
                break
            if length < best.length:
                best = Solution(
                    forms, tuple(np.split(x, ends)), scatter, covariance, length, excess
                )
            step = covariance @ (np.tensordot(slopes, pulled, ((0, 1), (0, 1))) - (x - prior))
            step /= max(np.abs(step).max(), 1.0)
            x = x + step
            left = np.einsum("rij,rj->ri", weights, self._misses(forms, np.split(x, ends))[used])
            expected = np.einsum("rii->ri", weights) - np.sum(weighed @ covariance * weighed, 2)
            shown, free = (np.sum(spreads**2 * each, axis=0) for each in (left**2, expected))
            ratio = np.clip(shown / np.maximum(free, 1e-300), 1e-4, 1e4)
            scatter = np.clip(scatter * np.sqrt(ratio), LEAST_SCATTER, 10.0)
            unspent = np.sum(own * (weights - weighed @ covariance @ weighed.transpose(0, 2, 1)))
            shown = np.einsum("ri,rij,rj->", left, own, left)
            excess *= float(np.clip(shown / max(unspent, 1e-9), 1e-2, 1e2))
        return best

    def _deviations(self, solution: Solution) -> tuple[Array, Array]:
        """Each run's Mahalanobis distance squared, and its numbers' own misses."""
        misses, slopes = self._linearised(solution.forms, solution.coefficients)
        scatter = np.hypot(solution.scatter, SLIGHT) * self._spreads(misses)
        total = (1 + solution.excess) * self._scaled + scatter[..., None] ** 2 * np.eye(
            misses.shape[1]
        )
        total += slopes @ solution.covariance @ slopes.transpose(0, 2, 1)
        distances = np.sum(misses * np.linalg.solve(total, misses[..., None])[..., 0], axis=1)
        return distances, misses / np.sqrt(np.einsum("rii->ri", total))

    def _misses(self, forms: Sequence[Forms], coefficients: Sequence[Array]) -> Array:
        fitted = [
            self._curve(n, *pair) for n, pair in enumerate(zip(forms, coefficients, strict=True))
        ]
        return self._peaks - np.transpose(fitted)

    def _linearised(
        self, forms: Sequence[Forms], coefficients: Sequence[Array]
    ) -> tuple[Array, Array]:
        misses, columns = self._misses(forms, coefficients), []
        for n, own in enumerate(coefficients):
            here = self._peaks[:, n] - misses[:, n]
            for nudged in own + NUDGE * np.eye(own.size):
                columns.append(np.zeros_like(misses))
                columns[-1][:, n] = (self._curve(n, forms[n], nudged) - here) / NUDGE
        return misses, np.stack(columns, axis=2)

    def _curve(self, n: int, forms: Forms, coefficients: Array) -> Array:
        values = self._trend(n, forms, coefficients)(self.points.T) / self._sizes[n]
        return np.clip(np.nan_to_num(values, nan=1e6), -1e6, 1e6)

    def _trend(self, n: int, forms: Forms, coefficients: Array) -> Trend:
        text, names = formula_of(forms)
        values = dict(zip(names, (coefficients * self._units(n, forms)).tolist(), strict=True))
        return Trend(text, values, {self.conditions[f.condition].name: f.name for f in forms})

    def _units(self, n: int, forms: Forms) -> Array:
        units = [
            self._sizes[n] if has_unit else EXPONENTS.get(name[0], (0, 1.0))[1]
            for name, has_unit in formula_of(forms)[1].items()
        ]
        if (near := self._near_zero(forms)) is not None:
            units[0] = 3 * np.median(np.hypot(self.values, self._errors)[near, n])
        return np.array(units)

    def _guess(self, used: Mask, n: int, forms: Forms) -> Array:
        near = self._near_zero(forms)
        level = {"a": np.median(self.values[used if near is None else near, n])}
        names = formula_of(forms)[1]
        guesses = [level.get(name, EXPONENTS.get(name[0], (0.0,))[0]) for name in names]
        return np.array(guesses) / self._units(n, forms)

    def _near_zero(self, forms: Forms) -> Mask | None:
        """The runs that show a power's offset, which may be far smaller than the number gets."""
        if not (forms and forms[0].name in ("square", "power") and forms[0].text[2] == "+"):
            return None
        away = np.abs(self.points[:, forms[0].condition])
        return away == away.min()

    @cached_property
    def _errors(self) -> Array:
        return np.array([each.errors for each in self.runs])

    @cached_property
    def _peaks(self) -> Array:
        return np.array([each.peak for each in self.runs]) / self._sizes

    @cached_property
    def _sizes(self) -> Array:
        """Of each number, in the runs where it is largest. A few outliers do not count."""
        sizes = np.quantile(np.abs(self.values), 0.9, axis=0, method="higher")
        return np.maximum(sizes, np.median(self._errors, axis=0))

    @cached_property
    def _scaled(self) -> Array:
        scaled = np.array([each.covariance for each in self.runs]) / np.outer(
            self._sizes, self._sizes
        )
        return scaled * (1 + 1e-13 * np.eye(self._sizes.size))

    @cached_property
    def _relative(self) -> Mask:
        """A number that keeps its sign scatters in proportion to itself."""
        return np.abs(np.sign(self.values).mean(axis=0)) > 0.9

    def _spreads(self, misses: Array) -> Array:
        """What each scatter is a share of."""
        own = np.hypot(self._peaks - misses, self._errors / self._sizes)
        return np.where(self._relative, own, 1.0)


def _length(solution: Solution) -> float:
    return solution.length
