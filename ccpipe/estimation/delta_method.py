"""The errors of numbers that follow from a structure's parameters."""

from collections.abc import Callable

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.parts import Values
from ccpipe.estimation.structure import Structure

Description = Callable[[Values], Values]


def with_errors(
    structure: Structure, describe: Description, covariance: Array
) -> tuple[dict[str, float], dict[str, float]]:
    """Numbers that follow from the parameters, and the standard errors of those that vary."""
    described, own = carried(structure, describe, covariance)
    spreads = np.sqrt(np.maximum(np.diag(own), 0)).tolist()
    return described, {name: s for name, s in zip(described, spreads, strict=True) if s}


def carried(
    structure: Structure, describe: Description, covariance: Array
) -> tuple[dict[str, float], Array]:
    """The described numbers, and their covariance G·C·Gᵀ, where G is their Jacobian."""
    described = {name: float(each) for name, each in describe(structure.values).items()}
    rows = slopes(structure, describe, np.sqrt(np.maximum(np.diag(covariance), 0)))
    return described, rows @ covariance @ rows.T


def slopes(structure: Structure, describe: Description, errors: Array) -> Array:
    """The described numbers' Jacobian by forward differences. A held parameter's column is 0."""
    described = describe(structure.values)
    rows = np.zeros((len(described), len(errors)))
    for n, each in enumerate(structure.parameters):
        if each.name not in structure.held and (step := min(1e-3 * errors[n], 1e-4 * each.stride)):
            moved = describe({**structure.values, each.name: each.moved(structure.vector[n], step)})
            rows[:, n] = [(moved[name] - value) / step for name, value in described.items()]
    return rows
