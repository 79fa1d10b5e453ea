"""Piecewise polynomials: the one form in which curves and forces are stored and simulated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import comb

import numpy as np
from numpy.typing import ArrayLike

from ccpipe.arrays import Array
from ccpipe.errors import DomainError


@dataclass(frozen=True, eq=False)
class Piecewise:
    """A function on the whole line, with a kink or a jump allowed at each break.

    Piece i lies between breaks i − 1 and i, and is Σ_j coefficients[i, j]·u^j in its own scaled
    variable, u = (z − origins[i]) / scales[i].
    """

    breaks: Array
    origins: Array
    scales: Array
    coefficients: Array

    def __post_init__(self) -> None:
        for name, given in vars(self).items():
            if not np.isfinite(values := np.asarray(given, dtype=float)).all():
                raise DomainError(f"{name} must be finite")
            vars(self)[name] = values
        if self.breaks.ndim != 1 or (self.breaks[1:] <= self.breaks[:-1]).any():
            raise DomainError("breaks must increase")
        pieces = (self.breaks.size + 1,)
        shapes = (self.origins.shape, self.scales.shape, self.coefficients.shape[:-1])
        if any(shape != pieces for shape in shapes) or not self.coefficients.size:
            raise ValueError(f"{self.breaks.size} breaks need {pieces[0]} pieces")
        if (self.scales <= 0).any():
            raise DomainError("scales must be positive")

    @classmethod
    def polynomial(
        cls, coefficients: ArrayLike, origin: float = 0.0, scale: float = 1.0
    ) -> Piecewise:
        return cls(np.empty(0), np.array([origin]), np.array([scale]), np.array([coefficients]))

    @classmethod
    def broken_line(cls, knots: Array, values: Array) -> Piecewise:
        """Straight lines between the points. The first and the last go on for ever."""
        lines = np.column_stack([values[:-1], np.diff(values)])
        return cls(knots[1:-1], knots[:-1], np.diff(knots), lines)

    @classmethod
    def spliced(cls, parts: Sequence[Piecewise], cuts: Sequence[float]) -> Piecewise:
        """The first part up to the first cut, the next from there to the second, and so on."""
        bounds = [-np.inf, *cuts, np.inf]
        degree = max(part.degree for part in parts)
        kept = []
        for part, low, high in zip(parts, bounds[:-1], bounds[1:], strict=True):
            first = np.searchsorted(part.breaks, low, side="right")
            last = np.searchsorted(part.breaks, high, side="left")
            rows = slice(first, last + 1)
            ends = np.append(part.breaks[first:last], high)
            kept.append((ends, part.origins[rows], part.scales[rows], part.padded(degree)[rows]))
        ends, origins, scales, coefficients = map(np.concatenate, zip(*kept, strict=True))
        return cls(ends[:-1], origins, scales, coefficients)

    @property
    def degree(self) -> int:
        return self.coefficients.shape[1] - 1

    def __call__(self, z: ArrayLike) -> Array:
        """The value at z. At a jump, that is the middle of the jump."""
        z = np.asarray(z, dtype=float)
        value = np.array(self.limit(z, from_above=True))
        if self.breaks.size:
            at = self.breaks.take(np.searchsorted(self.breaks, z), mode="clip") == z
            if at.any():
                value[at] = (value[at] + self.limit(z[at], from_above=False)) / 2
        return value[()]

    def limit(self, z: ArrayLike, *, from_above: bool) -> Array:
        z = np.asarray(z, dtype=float)
        piece = np.searchsorted(self.breaks, z, side="right" if from_above else "left")
        u = (z - self.origins[piece]) / self.scales[piece]
        value = np.zeros_like(u)
        for column in self.coefficients.T[::-1]:
            value = value * u + column[piece]
        return value

    def padded(self, degree: int) -> Array:
        """The coefficients, with zeros up to at least `degree`."""
        coefficients = np.zeros((self.origins.size, max(degree, self.degree) + 1))
        coefficients[:, : self.degree + 1] = self.coefficients
        return coefficients

    def slope(self) -> Piecewise:
        powers = np.arange(1, max(self.degree, 1) + 1)
        return replace(self, coefficients=self.padded(1)[:, 1:] * powers / self.scales[:, None])

    def integral(self, start: float) -> Piecewise:
        """The integral from `start`."""
        integrals = self.coefficients * self.scales[:, None] / np.arange(1, self.degree + 2)
        parts = replace(self, coefficients=np.pad(integrals, [(0, 0), (1, 0)]))
        below, above = (parts.limit(parts.breaks, from_above=side) for side in (False, True))
        # Summed outward from the start, or huge values far from it would drown small ones.
        steps, home = below - above, np.searchsorted(parts.breaks, start)
        before, after = -np.cumsum(steps[:home][::-1])[::-1], np.cumsum(steps[home:])
        constants = np.concatenate([before, [0.0], after]) - parts.limit(start, from_above=False)
        return replace(parts, coefficients=np.column_stack([constants, integrals]))

    def mirrored(self, centre: float, gain: float) -> Piecewise:
        """The function z ↦ gain·self(2·centre − z)."""
        signs = gain * (-1.0) ** np.arange(self.degree + 1)
        breaks, origins = 2 * centre - self.breaks[::-1], 2 * centre - self.origins[::-1]
        return Piecewise(breaks, origins, self.scales[::-1], signs * self.coefficients[::-1])

    def symmetrised(self, centre: float, parity: int) -> Piecewise:
        """The part above `centre`, with its even (1) or odd (−1) image below."""
        return Piecewise.spliced([self.mirrored(centre, parity), self], [centre])

    def with_sign(self, sign: int) -> Piecewise:
        """The function where it has this sign, and zero elsewhere."""
        bounds, crossings = [-np.inf, *self.breaks, np.inf], []
        for i, row in enumerate(self.coefficients):
            roots = np.roots(np.where(np.abs(row) > 1e-14 * np.abs(row).max(), row, 0)[::-1])
            z = self.origins[i] + self.scales[i] * roots[roots.imag == 0].real
            crossings.append(z[(bounds[i] < z) & (z < bounds[i + 1])])
        breaks = np.unique(np.concatenate([self.breaks, *crossings]))
        ends = np.concatenate([breaks, self.origins - self.scales, self.origins + self.scales])
        outer = np.concatenate([[ends.min() - np.ptp(ends)], breaks, [ends.max() + np.ptp(ends)]])
        inner = (outer[:-1] + outer[1:]) / 2
        piece, kept = np.searchsorted(self.breaks, inner), sign * self(inner) >= 0
        if kept.all():
            return self
        coefficients = self.coefficients[piece] * kept[:, None]
        return Piecewise(breaks, self.origins[piece], self.scales[piece], coefficients)

    def plus_line(self, intercept: float, slope: float = 0.0) -> Piecewise:
        coefficients = self.padded(1)
        coefficients[:, 0] += intercept + slope * self.origins
        coefficients[:, 1] += slope * self.scales
        return replace(self, coefficients=coefficients)

    def rescaled(self, origin: float, scale: float, gain: float) -> Piecewise:
        """The function z ↦ gain·self((z − origin) / scale)."""
        return Piecewise(
            origin + scale * self.breaks,
            origin + scale * self.origins,
            scale * self.scales,
            gain * self.coefficients,
        )

    def plain_coefficients(self) -> Array:
        """The c_j of Σ c_j·z^j, for a function that is one polynomial."""
        if self.breaks.size:
            raise ValueError("only a single polynomial has plain coefficients")
        scaled, origin, scale = self.coefficients[0], self.origins[0], self.scales[0]
        plain = np.zeros_like(scaled)
        for k, coefficient in enumerate(scaled):
            for j in range(k + 1):
                plain[j] += comb(k, j) * (-origin) ** (k - j) * coefficient / scale**k
        return plain
