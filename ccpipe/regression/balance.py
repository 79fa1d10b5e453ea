"""What the user's equations say before any fit: the likely size of each unknown, and which of
them no record could tell apart.
"""

from collections.abc import Mapping

import numpy as np
from scipy.optimize import least_squares

from ccpipe.arrays import Array, rms
from ccpipe.errors import InputError
from ccpipe.least_squares import unit_columns
from ccpipe.model.curve import Curve, Range
from ccpipe.model.dynamics import Dynamics
from ccpipe.model.equation import bound
from ccpipe.model.piecewise import Piecewise

POINTS = 200
WEAK = 1e-2
"""The pull toward 1 of a size that the terms leave open."""
ALIKE = 1e-5
"""Unknowns cannot be told apart if some change of them alters the rates by less than this share."""


def balanced(
    dynamics: Dynamics, measured: Mapping[str, Range], frequency: float
) -> tuple[dict[str, float], dict[str, Range]]:
    """Numbers, and ranges for the hidden states, at which each term is as large as its rate."""
    given = {**dynamics.guesses, **dynamics.known}
    names = [name for name in dynamics.numbers if name not in given]
    hidden = [name for name in dynamics.orders if name not in measured]
    nothing = dict.fromkeys(dynamics.curves, Curve(Piecewise.polynomial([0.0])))

    def unpacked(logarithms: Array) -> tuple[dict[str, float], dict[str, Range]]:
        sizes, ranges = np.exp(logarithms).tolist(), dict(measured)
        for name, size in zip(hidden, sizes[len(names) :], strict=True):
            for order in range(dynamics.orders[name]):
                ranges[name + "'" * order] = Range(
                    -size * frequency**order, size * frequency**order
                )
        return dict(zip(names, sizes, strict=False)), ranges

    def imbalance(logarithms: Array) -> Array:
        numbers, ranges = unpacked(logarithms)
        values, found = _scattered(ranges), []
        equation = bound(dynamics, given | numbers, nothing, ranges, 1.0)
        for state, row in zip(dynamics.states, equation.rows, strict=True):
            found += [rms(each.at(values)) / frequency / np.std(values[state]) for each in row]
        shares = np.nan_to_num(np.log(found), nan=0.0, posinf=0.0, neginf=0.0)
        return np.append(shares, WEAK * logarithms)

    sizes = np.zeros(len(names) + len(hidden))
    with np.errstate(all="ignore"):
        sizes = least_squares(imbalance, sizes, bounds=(-80, 80)).x if sizes.size else sizes
    numbers, ranges = unpacked(sizes)
    unknown = (name for name in dynamics.numbers if name not in dynamics.known)
    return {name: (given | numbers)[name] for name in unknown}, ranges


def check_distinct(
    dynamics: Dynamics, numbers: Mapping[str, float], ranges: Mapping[str, Range]
) -> None:
    """Refuse unknowns that could trade places without changing any rate at any state."""
    rng, values = np.random.default_rng(0), _scattered(ranges)
    numbers = {name: value * rng.uniform(0.8, 1.2) for name, value in numbers.items()}
    reaches = {
        name: sum(abs(gain) * max(map(abs, ranges[each])) for each, gain in signals[0])
        for name, signals in dynamics.curves.items()
    }
    zeros = dict.fromkeys(dynamics.curves, np.zeros(4))

    def rates(numbers: Mapping[str, float], cubics: Mapping[str, Array]) -> Array:
        curves = {n: Curve(Piecewise.polynomial(c, 0.0, reaches[n])) for n, c in cubics.items()}
        with np.errstate(all="ignore"):
            found = bound(dynamics, {**dynamics.known, **numbers}, curves, ranges, 1.0).at(values)
        return np.nan_to_num(found, posinf=0.0, neginf=0.0)

    def effect(curve: str, cubic: Array) -> Array:
        return (rates(numbers, zeros | {curve: cubic}) - rates(numbers, zeros)) / sizes

    # Each curve is made about as strong as the other terms, so that none is lost in rounding.
    sizes = np.array([ranges[state].width for state in dynamics.states])[:, None]
    cubics = {name: rng.uniform(0.5, 1.5, 4) for name in zeros}
    rest = rms(rates(numbers, zeros) / sizes) or 1.0
    cubics = {name: c * rest / (rms(effect(name, c)) or 1.0) for name, c in cubics.items()}
    terms, columns = [], []
    for name, value in numbers.items():
        above, below = (rates(numbers | {name: k * value}, cubics) for k in (1.0001, 0.9999))
        terms.append(f"{name} in {dynamics.numbers[name]!r}")
        columns.append((above - below) / sizes)
    for name in cubics:
        own = [s for s in dynamics.summands if any(each.curve == name for each in s.operands)]
        # A constant that a curve shares with another term is given to one of them.
        for power in range(any(len(each.operands) == 1 for each in own), 4):
            terms.append(f"the curve in {own[0].text!r}")
            columns.append(effect(name, cubics[name] * np.eye(4)[power]))
    if not columns:
        return
    table = unit_columns(np.reshape(columns, (len(columns), -1)).T)[0]
    _, strengths, changes = np.linalg.svd(table, full_matrices=False)
    if strengths[-1] <= ALIKE * strengths[0]:
        alike = list(dict.fromkeys(np.array(terms)[np.abs(changes[-1]) > 0.02].tolist()))
        cause = "cannot be told apart" if len(alike) > 1 else "changes no rate"
        raise InputError(
            f"equations: {' and '.join(alike)} {cause}, whatever is measured. Leave one out, or "
            "give its value in a further line such as a = 1."
        )


def _scattered(ranges: Mapping[str, Range]) -> dict[str, Array]:
    rng = np.random.default_rng(0)
    return {name: rng.uniform(*ranges[name], POINTS) for name in sorted(ranges)}
