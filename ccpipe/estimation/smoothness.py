"""Choose a spline's penalties from the data, by restricted maximum likelihood."""

from dataclasses import dataclass, replace

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.normal import column_sizes, inverse
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.spline_basis import SplineBasis

UPDATES, SETTLED = 20, 0.02
"""The most updates of the penalties, and the change in degrees of freedom that ends them."""
FIRST, WEAKEST, STRONGEST = (1e-3, 1e-4, 1e-6), 1e-12, 1e6
"""Strengths of penalties, as shares of what the data say about a basis's smoothest mode."""
EARNED = 8.0
"""The χ² that a basis must gain to stay. Many real curves are straight, or odd."""


def smoothed(estimate: Estimate, samples: float) -> Estimate:
    """The estimate under the best penalties for its linearisation."""
    structure, size = estimate.structure, estimate.structure.vector.size
    gram = estimate.linear.normal(penalised=False)[0]
    bases = [part for part in structure.parts if isinstance(part, SplineBasis)]
    penalties, shift = np.zeros((len(bases), len(FIRST), size)), np.eye(size + 1)
    for block, basis in zip(penalties, bases, strict=True):
        own = [structure.index[parameter.name] for parameter in basis.parameters]
        block[:, own] = basis.penalties * column_sizes(gram)[own[0]] ** 2
        shift[own, -1] = -structure.vector[own]
    ridge = _Ridge(shift.T @ gram @ shift, penalties, samples, estimate.floor)

    strengths = ridge.improved(np.tile(FIRST, (len(bases), 1)), UPDATES)
    length = ridge.length(strengths)
    for n in range(len(bases)):
        without = strengths.copy()
        without[n] = STRONGEST
        if ridge.length(without) < length + 5 * EARNED:  # The others may take over its work.
            without = ridge.improved(without, UPDATES // 4)
            if (shorter := ridge.length(without)) < length + EARNED:
                strengths, length = without, shorter
    precisions = dict(zip(structure.index, ridge.precision(strengths), strict=True))
    return replace(estimate, structure=replace(structure, precisions=precisions))


@dataclass(frozen=True, eq=False)
class _Ridge:
    """A quadratic cost in the penalised parameters' values, and in the steps of the others."""

    gram: Array
    penalties: Array
    samples: float
    floor: float

    def precision(self, strengths: Array) -> Array:
        return strengths.ravel() @ self.penalties.reshape(strengths.size, -1)

    def _solve(self, precision: Array) -> tuple[Array, Array, float]:
        spread = inverse(self.gram[:-1, :-1] + np.diag(precision))
        best = -spread @ self.gram[:-1, -1]
        return spread, best, max(float(self.gram[-1, -1] + self.gram[-1, :-1] @ best), self.floor)

    def length(self, strengths: Array) -> float:
        spread, _, cost = self._solve(precision := self.precision(strengths))
        return self.samples * np.log(cost) + _freedom(spread, precision)

    def improved(self, strengths: Array, updates: int) -> Array:
        """By Fellner–Schall updates, each taken half as far again."""
        for _ in range(updates):
            spread, best, cost = self._solve(precision := self.precision(strengths))
            resolved = np.maximum(1 / np.where(precision > 0, precision, 1) - np.diag(spread), 0)
            ratio = cost / self.samples * (self.penalties @ resolved)
            ratio /= self.penalties @ best**2 + 1e-300
            moved = np.clip(strengths * np.clip(ratio, 0.01, 100) ** 1.5, WEAKEST, STRONGEST)
            strengths, before = np.where(strengths < STRONGEST, moved, STRONGEST), precision
            # Each mode's freedom follows from its penalty, so once those hold still, all does.
            if np.abs(self.precision(strengths) - before) @ np.diag(spread) < SETTLED:
                break
        return strengths


def occam(estimate: Estimate) -> float:
    """What a spline's freedom costs, in units of χ²."""
    precision = estimate.structure.precision
    if not precision.any():
        return 0.0
    return _freedom(inverse(estimate.linear.normal()[0][:-1, :-1]), precision)


def _freedom(spread: Array, precision: Array) -> float:
    """log det(posterior / prior precision), over the penalised parameters."""
    own = np.flatnonzero(precision)
    roots = np.sqrt(precision[own])
    return float(-np.linalg.slogdet(spread[np.ix_(own, own)] * np.outer(roots, roots))[1])
