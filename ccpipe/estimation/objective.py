"""What a fit minimises, and its linearisation."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array, rms
from ccpipe.compiled import vector_kernel
from ccpipe.estimation.colour import Colour
from ccpipe.estimation.curve_slopes import curve_slopes
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.model.convergence import UNFITTED, Convergence
from ccpipe.model.prior_odds import DISCREPANCY_FREEDOM
from ccpipe.model.rigs import MASS
from ccpipe.preparation.samples import Samples

LEAST_DAMPING = 1e-12
NO_STARTS = np.zeros((1, 0))


class Objective(Protocol):
    @property
    def simulates(self) -> bool:
        """Whether its residual is that of runs in time, which have starts."""

    @property
    def freedom(self) -> float:
        """ν: the independent ways in which its data can differ from a model."""

    @property
    def floor(self) -> float:
        """The RMS residual that is as good as none. Residuals have no unit."""

    def counted(self, residual: Array) -> Array:
        """Without its blanks."""

    def attempt(self, structure: Structure, starts: Array) -> Estimate: ...
    def linearise(self, estimate: Estimate, proposals: Sequence[Proposal] = ()) -> Linear: ...


@dataclass(frozen=True, eq=False)
class Estimate:
    objective: Objective
    structure: Structure
    starts: Array
    """Each segment's first states: those that are not imposed, then each memory's over its size."""
    residual: Array
    runs: Any = None
    """What the objective keeps, to linearise about."""
    convergence: Convergence = UNFITTED

    def ended(self, convergence: Convergence) -> Estimate:
        """A copy that keeps the linearisation."""
        vars(other := copy(self))["convergence"] = convergence
        return other

    @cached_property
    def floor(self) -> float:
        return self.residual.size * self.objective.floor**2

    @cached_property
    def cost(self) -> float:
        return float(self.residual @ self.residual) + self.structure.penalty + self.floor

    @property
    def colour(self) -> Colour:
        """Of the noise that its residual was whitened by."""
        return getattr(self.objective, "colour", ())

    @property
    def exact(self) -> bool:
        return self.cost < 2 * self.floor

    @cached_property
    def linear(self) -> Linear:
        return self.objective.linearise(self)


@dataclass(frozen=True, eq=False)
class Linear:
    """The residual's derivatives: for the starts, for each parameter, then the residual itself."""

    jacobian: Array
    cuts: NDArray[np.int64]
    widths: Array
    """The range of each start."""
    structure: Structure
    cost: float
    floor: float

    @classmethod
    def about(
        cls, estimate: Estimate, jacobian: Array, cuts: NDArray[np.int64], widths: Array
    ) -> Linear:
        """It does not keep the estimate, which keeps it: a cycle would hold their memory."""
        jacobian[:, -1] = estimate.residual
        for name in estimate.structure.held:
            jacobian[:, widths.size + estimate.structure.index[name]] = 0.0
        return cls(jacobian, cuts, widths, estimate.structure, estimate.cost, estimate.floor)

    @property
    def starts(self) -> int:
        """How many of the first columns are for the start of each sample's own segment."""
        return self.widths.size

    @cached_property
    def _products(self) -> tuple[Array, Array]:
        gram = (self.jacobian.T @ self.jacobian)[self.starts :, self.starts :]
        return gram, _segment_products(self.jacobian, self.starts, self.cuts, self.jacobian)

    def _own(self, damping: float) -> Array:
        """Each start's normal matrix. One that the data cannot place stays where it is."""
        own = self._products[1][..., : self.starts]
        ridge = np.diag(self.cost / len(self.jacobian) / self.widths**2)
        return own * (1 + damping * np.eye(self.starts)) + ridge

    def normal(self, damping: float = 0.0, penalised: bool = True) -> tuple[Array, Array]:
        """The Schur complement that eliminates the starts, and the matrix for back-substitution."""
        gram, answers = self._reduced(damping) if damping > LEAST_DAMPING else self._undamped
        gram = gram.copy()
        if penalised:
            (matrix, offset), own = self.structure.prior, slice(self.structure.vector.size)
            gram[own, own] += matrix
            gram[own, -1] = gram[-1, own] = gram[own, -1] + matrix @ offset
            gram[-1, -1] += self.structure.penalty
        return gram, answers

    def _reduced(self, damping: float) -> tuple[Array, Array]:
        gram, cross = self._products[0], self._products[1][..., self.starts :]
        answers = np.linalg.solve(self._own(damping), cross)
        gram = gram - cross.reshape(-1, len(gram)).T @ answers.reshape(-1, len(gram))
        gram[-1, -1] += self.floor
        return gram, np.asarray(answers, dtype=float)

    @cached_property
    def _undamped(self) -> tuple[Array, Array]:
        return self._reduced(LEAST_DAMPING)

    def without_starts(self, columns: Array) -> Array:
        """What is left of these columns once each segment's start has explained all it can."""
        columns = np.ascontiguousarray(columns)
        answers = np.linalg.solve(
            self._own(LEAST_DAMPING),
            _segment_products(self.jacobian, self.starts, self.cuts, columns),
        )
        for start in range(self.starts):
            answer = np.repeat(answers[:, start], np.diff(self.cuts), axis=0)
            columns = columns - self.jacobian[:, start, None] * answer
        return columns


@vector_kernel
def _segment_products(
    jacobian: Array, starts: int, cuts: NDArray[np.int64], columns: Array
) -> Array:
    products = np.zeros((cuts.size - 1, starts, columns.shape[1]))
    for segment in range(cuts.size - 1):
        for sample in range(cuts[segment], cuts[segment + 1]):
            for start in range(starts):
                for j in range(columns.shape[1]):
                    products[segment, start, j] += jacobian[sample, start] * columns[sample, j]
    return products


@dataclass(frozen=True, eq=False)
class EquationError:
    """m·ẍ + damping + restoring − F at each sample. It needs no start and no simulation."""

    samples: Samples
    unit: float
    floor: float = 1e-12

    simulates = False
    freedom = DISCREPANCY_FREEDOM

    def counted(self, residual: Array) -> Array:
        return residual

    @classmethod
    def of(cls, samples: Samples, mass: float) -> EquationError:
        return cls(samples, max(rms(samples.force), mass * rms(samples.a)))

    def attempt(self, structure: Structure, starts: Array) -> Estimate:
        s = self.samples
        residual = structure.values[MASS] * s.a - s.force
        for term in structure.terms:
            residual += structure.curve(term, s.argument(term)) * s.factor(term)
        return Estimate(self, structure, starts, np.nan_to_num(residual / self.unit, nan=1e3))

    def linearise(self, estimate: Estimate, proposals: Sequence[Proposal] = ()) -> Linear:
        s, structure = self.samples, estimate.structure
        rows = np.add.reduce(
            [
                curve_slopes(structure, term, s.argument(term), proposals) * s.factor(term)
                for term in structure.terms
            ]
        )
        rows[0] = s.a
        jacobian = np.zeros((len(s), len(rows) + 1))
        jacobian[:, :-1] = np.nan_to_num(rows.T) / self.unit
        return Linear.about(estimate, jacobian, np.array([0, len(s)]), np.empty(0))
