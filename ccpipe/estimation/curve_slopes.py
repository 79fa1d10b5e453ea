"""How a structure's curves change with its parameters, and the weights that give wanted curves."""

from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.normal import inverse
from ccpipe.estimation.parts import Shape
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.model.terms import Term

MATCHED = 100
"""The points of its range at which one curve is matched to another."""


def curve_slopes(
    structure: Structure, term: Term, z: Array, proposals: Sequence[Proposal] = ()
) -> Array:
    """A row for each parameter, then for each proposal's: how it changes the curve at z."""
    extra = sum(len(proposal.shape.screened) for proposal in proposals)
    rows = np.zeros((len(structure.parameters) + extra, z.size))
    for part in structure.parts_of(term):
        for each, row in zip(part.parameters, part.derivatives(z, structure.values), strict=True):
            rows[structure.index[each.name]] += row
    first = len(structure.parameters)
    for shape, group in groupby(proposals, key=lambda proposal: proposal.shape):
        guesses = [proposal.values for proposal in group]
        end = first + len(guesses) * len(shape.screened)
        if isinstance(shape, Shape) and shape.curve == term.curve:
            own = rows[first:end].reshape(len(guesses), len(shape.screened), z.size)
            columns = {n: np.array([[each[n]] for each in guesses]) for n in shape.names}
            for number, derivative in enumerate(shape.derivatives(z, columns)):
                own[:, number] = derivative
            # A user's formula may be undefined at a guess, which then explains nothing.
            own[~np.isfinite(own.sum(axis=(1, 2)))] = 0.0
        first = end
    return rows


def linear_curves(
    structure: Structure, steps: Array, proposals: Sequence[Proposal] = ()
) -> dict[Term, Array]:
    """Each curve's values on a grid over its range after a step, to first order in the step."""
    grids = {term: structure.span(term).grid(MATCHED) for term in structure.terms}
    return {
        t: structure.curve(t, z) + steps @ curve_slopes(structure, t, z, proposals)
        for t, z in grids.items()
    }


def matched_to(structure: Structure, curves: Mapping[Term, Array]) -> Structure:
    """With the weights that come closest to these curves.

    Weights and inner parameters trade off along curved valleys, and this follows the curve.
    """
    values = {}
    for term, wanted in curves.items():
        z = structure.span(term).grid(MATCHED)
        shapes = [s for s in structure.shapes if s.curve == term.curve and s.has_weight]
        if any(shape.bends for shape in shapes):
            columns = np.array([s.value(z, {**structure.values, s.names[0]: 1.0}) for s in shapes])
            miss = wanted - structure.curve(term, z)
            if np.isfinite(columns).all() and np.isfinite(miss).all():
                changes = inverse(columns @ columns.T, ridge=1e-9) @ (columns @ miss)
                for (weight, *_), change in zip(
                    (s.parameters for s in shapes), changes, strict=True
                ):
                    values[weight.name] = weight.clipped(structure.values[weight.name] + change)
    return structure.with_values(values)
