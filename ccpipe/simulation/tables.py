"""Lay an equation and its inputs out for the kernels."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccpipe.arrays import Array
from ccpipe.errors import DomainError
from ccpipe.model.approximate import tabulate
from ccpipe.model.curve import Curve
from ccpipe.model.equation import Equation, Factor, KnownFactor
from ccpipe.model.law import TABLE_REACH, TABLE_TOLERANCE
from ccpipe.model.piecewise import Piecewise
from ccpipe.simulation.kernels.layout import (
    COEFFICIENTS,
    END,
    FACTORS,
    INVERSE_SCALE,
    MAX_STATES,
    MIXED,
    NONE,
    ORIGIN,
    TABLES,
    Integers,
    System,
)

FAR_OUT = 1e6
"""A run has diverged once it is this many half-ranges from the training data."""


class Packed(NamedTuple):
    """Piecewise polynomials, end to end."""

    pieces: Array
    places: Integers
    """For each, where its first and last pieces start, and the length of one."""

    @classmethod
    def of(cls, functions: Sequence[Piecewise], zero: float = 0.0) -> "Packed":
        """An input's time is counted from a run's start, where floating point resolves it best."""
        blocks, places, first = [], [], 0
        for each in functions:
            block = np.empty((each.origins.size, COEFFICIENTS + each.degree + 1))
            block[:-1, END], block[-1, END] = each.breaks - zero, np.inf
            block[:, ORIGIN], block[:, INVERSE_SCALE] = each.origins - zero, 1 / each.scales
            block[:, COEFFICIENTS:] = each.coefficients
            blocks.append(block.ravel())
            places.append((first, first + block.size - block.shape[1], block.shape[1]))
            first += block.size
        return cls(np.concatenate(blocks), np.array(places))


class Layout(NamedTuple):
    """An equation's tables, which lack only its inputs; and the curves that they hold, in order."""

    tables: NDArray[np.void]
    packed: Packed
    curves: list[Factor]
    pieces: list[Piecewise]

    def driven_by(self, inputs: Packed) -> System:
        tables, after = self.tables.copy(), inputs.pieces.size
        places = np.concatenate([inputs.places, self.packed.places + np.array([after, after, 0])])
        _fill(tables, **dict(zip(("first", "last", "stride"), places.T, strict=True)))
        return System(tables, np.concatenate([inputs.pieces, self.packed.pieces]))


def lay_out(equation: Equation, tolerance: float = TABLE_TOLERANCE, far: float = FAR_OUT) -> Layout:
    """`tolerance` is for the factors of memory laws. A curve brings its own table."""
    slots = {name: n for n, name in enumerate((*equation.states, *equation.inputs))}
    products = [(row, product) for row, own in enumerate(equation.rows) for product in own]
    factors = dict.fromkeys(factor for _, product in products for factor in product.factors)
    # A factor that is one variable is that variable's slot.
    curves = [each for each in factors if each.curve or len(each.signal) > 1]
    slot_of = {each: slots[each.signal[0][0]] for each in factors}
    slot_of |= {each: len(slots) + n for n, each in enumerate(curves)}
    one = len(slots) + len(curves)
    signals = list(
        dict.fromkeys([*(each.signal for each in curves), *equation.velocities.values()])
    )
    velocities = {x: signals.index(v) for x, v in equation.velocities.items()}
    ranges = [equation.ranges[name] for name in equation.states]
    moving = len(equation.states) - equation.hidden

    tables = np.zeros(1, TABLES)
    tables["states"], tables["inputs"] = len(equation.states), len(equation.inputs)
    tables["rows"], tables["terms"] = len(equation.rows), len(products)
    tables["signals"], tables["functions"] = len(signals), len(equation.inputs) + len(curves)
    tables["time_scale"] = equation.time_scale
    _fill(
        tables,
        middle=[span.middle for span in ranges],
        scale=[span.width / 2 for span in ranges],
        # Only a mass can run away: the size of a hidden state is no limit to it.
        far=[far * span.width / 2 for span in ranges[:moving]] + [np.inf] * equation.hidden,
        variables=[_padded([slots[name] for name, _ in each], MIXED, one) for each in signals],
        gains=[_padded([gain for _, gain in each], MIXED, 0) for each in signals],
        signal_scale=[equation.ranges[each[0][0]].width / 2 for each in signals],
        velocity=[velocities.get(each, NONE) for each in signals],
        signal=[0] * len(equation.inputs) + [signals.index(each.signal) for each in curves],
        row=[row for row, _ in products],
        weight=weights_of(equation),
        factors=[_padded([slot_of[f] for f in each.factors], FACTORS, one) for _, each in products],
    )
    pieces = [_table(each.curve, tolerance) for each in curves]
    return Layout(tables, Packed.of(pieces), curves, pieces)


def weights_of(equation: Equation) -> Array:
    return np.array([product.weight for row in equation.rows for product in row], dtype=float)


def _fill(tables: NDArray[np.void], **fields: Any) -> None:
    for name, values in fields.items():
        if len(values) > (room := TABLES[name].shape[0]):
            raise DomainError(
                f"The model is too large to simulate: it needs {len(values)} entries for {name!r}, "
                f"and there is room for {room}. At most {MAX_STATES} states can be simulated."
            )
        tables[name][0, : len(values)] = values


def _padded(values: list[Any], length: int, filler: int) -> list[Any]:
    return values + [filler] * (length - len(values))


def _table(curve: Curve | KnownFactor | None, tolerance: float) -> Piecewise:
    if isinstance(curve, Curve):
        return curve.pieces
    return _tabulated(curve, tolerance) if curve else Piecewise.polynomial([0.0, 1.0])


@lru_cache(maxsize=256)
def _tabulated(factor: KnownFactor, tolerance: float) -> Piecewise:
    return tabulate(factor, np.array(factor.knots), tolerance, TABLE_REACH)
