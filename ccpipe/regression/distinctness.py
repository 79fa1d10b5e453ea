"""Structural identifiability: unknowns of the user's equations that no record could tell apart."""

import ast
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.errors import InputError
from ccpipe.least_squares import unit_columns
from ccpipe.model.curve import Curve
from ccpipe.model.dynamics import Dynamics
from ccpipe.model.equation import Equation
from ccpipe.model.expression import (
    SWITCHES,
    Tree,
    affine_parts,
    called,
    curves_in,
    minus,
    operands,
    subtrees,
    text_of,
    variables_in,
)
from ccpipe.model.piecewise import Piecewise

ALIKE = 1e-5
"""Unknowns cannot be told apart if some change of them alters the rates by less than this share."""
INVOLVED = 0.02
"""The least share of such a change that names an unknown."""


def inertias(dynamics: Dynamics) -> list[str]:
    """The numbers that are factors of an equation's own highest rate, such as a mass."""

    def factors(tree: Tree) -> list[str]:
        if isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add | ast.Sub):
            return []
        own = [tree.id] if isinstance(tree, ast.Name) and tree.id in dynamics.numbers else []
        return own + [name for each in operands(tree) if not called(tree) for name in factors(each)]

    found = []
    for sides, rate in zip(dynamics.sides, dynamics.highest_rates, strict=True):
        with suppress(InputError):
            found += factors(affine_parts(dynamics.expanded(minus(*sides)), [rate])[rate])
    return list(dict.fromkeys(found))


def normalised(
    equation: Equation, unknown: Mapping[str, float], motion: Mapping[str, Array]
) -> list[str]:
    """The inertias that must be taken as 1, because an equation with no force has no scale.

    It refuses any other unknowns that could trade places without changing a rate or an output.
    """
    dynamics, held = equation.system.dynamics, list[str]()
    # Equations with no value here are left to the fit, which guesses again or names the term.
    defined = np.isfinite(equation.at(motion)).all(axis=0).mean() > 0.5
    effects = _effects(equation, unknown, motion) if defined else {}
    while effects:
        table = unit_columns(np.transpose([*effects.values()]))[0]
        _, strengths, changes = np.linalg.svd(table, full_matrices=False)
        if not (unseen := changes[strengths <= ALIKE * strengths[0]]).size:
            break
        shares = dict(zip(effects, np.linalg.norm(unseen, axis=0), strict=True))
        free = [name for name in inertias(dynamics) if shares.get((name, 0), 0) > INVOLVED]
        forced = any(np.ptp(motion[name]) for name in equation.system.inputs if name != "t")
        if not free or (forced and "force" in _names_beside(dynamics, free[0])):
            raise _refusal(dynamics, dict(zip(effects, np.abs(changes[-1]), strict=True)))
        held.append(free[0])
        del effects[free[0], 0]
    return held


def _names_beside(dynamics: Dynamics, number: str) -> set[str]:
    """Those in the first equation that holds a number."""
    names = ({*variables_in(dynamics.expanded(minus(*sides)))} for sides in dynamics.sides)
    return next(own for own in names if number in own)


def _effects(
    equation: Equation, unknown: Mapping[str, float], motion: Mapping[str, Array]
) -> dict[tuple[str, int], Array]:
    """How the rows change with each number, and with each power in each curve."""
    dynamics, rng = equation.system.dynamics, np.random.default_rng(0)
    numbers = {name: value * rng.uniform(0.8, 1.2) for name, value in unknown.items()}
    zeros = dict.fromkeys(dynamics.curves, np.zeros(4))
    reaches = dict.fromkeys(zeros, 1.0)

    def at(numbers: Mapping[str, float], cubics: Mapping[str, Array]) -> Equation:
        curves = {n: Curve(Piecewise.polynomial(c, 0.0, reaches[n])) for n, c in cubics.items()}
        return equation._replace(numbers={**equation.numbers, **numbers}, curves=curves)

    def rows(numbers: Mapping[str, float], cubics: Mapping[str, Array]) -> Array:
        return np.nan_to_num(at(numbers, cubics).at(motion), posinf=0.0, neginf=0.0)

    for name in zeros:
        arguments = np.nan_to_num(at(numbers, zeros).arguments(name, motion), posinf=0, neginf=0)
        reaches[name] = float(np.abs(arguments).max()) or 1.0
    # Each curve is made about as strong as the other terms, so that none is lost in rounding.
    plain, system = rows(numbers, zeros), equation.system
    widths = [equation.ranges[state].width / equation.time_scale for state in system.states]
    sizes = np.c_[[*widths, *(rms(each) or 1.0 for each in plain[len(widths) :])]]
    cubics = {name: rng.uniform(0.5, 1.5, 4) for name in zeros}
    for name, cubic in cubics.items():
        effect = rms((rows(numbers, zeros | {name: cubic}) - plain) / sizes)
        cubics[name] = cubic * (rms(plain / sizes) or 1.0) / (effect or 1.0)

    found, switched = {}, _beside_switches(dynamics)
    for name, value in numbers.items():
        step = 1e-4 * (abs(value) or 1.0)
        above, below = (rows(numbers | {name: value + each}, cubics) for each in (step, -step))
        # A switch acts only where it is thrown, which these few points may not show.
        if name not in switched or (above != below).any():
            found[name, 0] = ((above - below) / sizes).ravel()
    for name, cubic in cubics.items():
        # A constant that a curve shares with another term is given to one of them.
        for power in range(any(called(bare(term)) == name for term in dynamics.terms), 4):
            step = 1e-4 * cubic * np.eye(4)[power]
            above, below = (rows(numbers, cubics | {name: cubic + each}) for each in (step, -step))
            found[name, power] = ((above - below) / sizes).ravel()
    return found


def bare(term: Tree) -> Tree:
    """A term without its sign."""
    return bare(term.operand) if isinstance(term, ast.UnaryOp) else term


def _beside_switches(dynamics: Dynamics) -> set[str]:
    """The names in each term that holds a switch."""

    def switches(tree: Tree) -> bool:
        return any(isinstance(n, ast.IfExp) or called(n) in SWITCHES for n in subtrees(tree))

    terms = map(dynamics.expanded, dynamics.terms)
    return {name for term in filter(switches, terms) for name in variables_in(term)}


def _refusal(dynamics: Dynamics, shares: Mapping[tuple[str, int], float]) -> InputError:
    def described(name: str) -> str:
        if name in dynamics.numbers:
            return f"{name} in {dynamics.numbers[name]!r}"
        term = next(each for each in dynamics.terms if name in dict(curves_in(each)))
        return f"the curve in {text_of(term)!r}"

    alike = dict.fromkeys(
        described(name) for (name, _), share in shares.items() if share > INVOLVED
    )
    cause = "cannot be told apart" if len(alike) > 1 else "changes no rate"
    return InputError(
        f"equations: {' and '.join(alike)} {cause}, whatever is measured. Leave one out, or give "
        "its value in a line such as a = 1. A measured signal needs --input NAME=COLUMN."
    )
