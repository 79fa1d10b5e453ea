"""The nested part of a program: run forward for its values, and backward for its derivatives."""

import math
from typing import Any

import numpy as np

from ccpipe.arrays import Array
from ccpipe.compiled import helper, inlined_helper
from ccpipe.simulation.kernels.layout import (
    ATAN,
    COEFFICIENTS,
    COS,
    EXP,
    FACTORS,
    INVERSE_SCALE,
    LOG,
    MIXED,
    ORIGIN,
    POWER,
    RECIPROCAL,
    SIN,
    SINH,
    SQRT,
    SUM,
    TABLE,
    TAN,
    TANH,
    Tables,
    Work,
)


@inlined_helper
def polynomial(pieces: Array, piece: int, stride: int, z: float) -> float:
    u, value = (z - pieces[piece + ORIGIN]) * pieces[piece + INVERSE_SCALE], 0.0
    for place in range(piece + stride - 1, piece + COEFFICIENTS - 1, -1):
        value = value * u + pieces[np.uint64(place)]
    return value


@helper
def polynomial_slope(pieces: Array, piece: int, stride: int, z: float) -> float:
    u, slope = (z - pieces[piece + ORIGIN]) * pieces[piece + INVERSE_SCALE], 0.0
    for power in range(stride - COEFFICIENTS - 1, 0, -1):
        slope = slope * u + power * pieces[piece + COEFFICIENTS + power]
    return slope * pieces[piece + INVERSE_SCALE]


@inlined_helper
def signal_value(eq: Tables, work: Work, signal: int) -> float:
    value = 0.0
    for k in range(MIXED):
        value += eq.gains[signal, k] * work.slots[eq.variables[signal, k]]
    return value


@inlined_helper
def term_product(eq: Tables, work: Work, term: int) -> float:
    value = 1.0
    for k in range(FACTORS):
        value *= work.slots[eq.factors[term, k]]
    return value


@helper
def run_instructions(eq: Tables, pieces: Array, work: Work) -> None:
    for n in range(eq.instructions):
        operation, left, right, value = eq.operation[n], eq.left[n], eq.right[n], 0.0
        if operation == SUM:
            for term in range(left, right):
                # The case that a condition has switched off may have no value.
                if work.slots[eq.factors[term, 0]] != 0:
                    value += eq.weight[term] * term_product(eq, work, term)
        elif operation == TABLE:
            z = signal_value(eq, work, eq.signal[left])
            value = polynomial(pieces, work.piece[left], eq.stride[left], z) + work.lift[left]
        else:
            value = _elementary(operation, work.slots[left], work.slots[right])
        work.slots[eq.target[n]] = value


@inlined_helper
def _elementary(operation: int, z: float, exponent: float) -> float:
    """A step may carry a root's argument a little past the zero at which it is then cut short."""
    if operation == RECIPROCAL:
        return 1 / z
    if operation == POWER:
        if exponent == 1:
            return z
        return math.pow(z if exponent == np.floor(exponent) else abs(z), exponent)
    if operation == SIN:
        return math.sin(z)
    if operation == COS:
        return math.cos(z)
    if operation == EXP:
        return math.exp(z)
    if operation == SQRT:
        return math.sqrt(abs(z))
    if operation == TANH:
        return math.tanh(z)
    if operation == LOG:
        return math.log(z)
    if operation == TAN:
        return math.tan(z)
    if operation == ATAN:
        return math.atan(z)
    return math.sinh(z) if operation == SINH else math.cosh(z)


@inlined_helper
def _derivative(operation: int, z: float, exponent: float, value: float) -> float:
    """By z. That of a root is infinite at zero, and is taken from the side where it is 0."""
    if operation == RECIPROCAL:
        return -value * value
    if operation in (POWER, SQRT):
        power = exponent if operation == POWER else 0.5
        return power * value / z if z else 1.0 * (power == 1)
    if operation == SIN:
        return math.cos(z)
    if operation == COS:
        return -math.sin(z)
    if operation == EXP:
        return value
    if operation == TANH:
        return 1 - value * value
    if operation == LOG:
        return 1 / z
    if operation == TAN:
        return 1 + value * value
    if operation == ATAN:
        return 1 / (1 + z * z)
    return math.cosh(z) if operation == SINH else math.sinh(z)


@helper
def pull_back(eq: Tables, pieces: Array, work: Work) -> None:
    """Each row's derivative by each slot, by reverse-mode differentiation."""
    for row in range(eq.rows):
        for k in range(eq.slots + eq.rows):
            work.slopes[k, row] = k == eq.slots + row
    for term in range(eq.terms):
        for k in range(FACTORS):
            work.slopes[eq.factors[term, k], eq.row[term]] += _cofactor(eq, work, term, k)
    for n in range(eq.instructions - 1, -1, -1):
        operation, target, left, right = eq.operation[n], eq.target[n], eq.left[n], eq.right[n]
        if operation == SUM:
            for term in range(left, right):
                for k in range(FACTORS):
                    _chain(eq, work, target, eq.factors[term, k], _cofactor(eq, work, term, k))
        elif operation == TABLE:
            _through_table(eq, pieces, work, np.int64(left))
        else:
            z, value = work.slots[left], work.slots[target]
            _chain(eq, work, target, left, _derivative(operation, z, work.slots[right], value))
            if operation == POWER and z:
                _chain(eq, work, target, right, value * math.log(abs(z)))
    for f in range(eq.inputs, eq.direct):
        _through_table(eq, pieces, work, f)


@inlined_helper
def _cofactor(eq: Tables, work: Work, term: int, factor: int) -> float:
    """A term's derivative by one of its factors."""
    value = eq.weight[term]
    for other in range(FACTORS):
        value *= work.slots[eq.factors[term, other]] if other != factor else 1.0
    return value


@inlined_helper
def _through_table(eq: Tables, pieces: Array, work: Work, f: Any) -> None:
    signal, own = eq.signal[f], np.uint32(eq.states + f)
    slope = polynomial_slope(pieces, work.piece[f], eq.stride[f], signal_value(eq, work, signal))
    for k in range(MIXED):
        _chain(eq, work, own, eq.variables[signal, k], slope * eq.gains[signal, k])


@inlined_helper
def _chain(eq: Tables, work: Work, result: Any, argument: Any, slope: float) -> None:
    """The chain rule. A case that has no value is switched off, and so has no effect."""
    for row in range(eq.rows if slope and np.isfinite(slope) else 0):
        work.slopes[argument, row] += slope * work.slopes[result, row]
