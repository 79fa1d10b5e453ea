"""Equations of first or second order, from their text: the user's own, or those of a coupled rig.

The text is only ever parsed. Each part of it that is computed goes through `Formula`.
"""

import ast
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

from ccpipe.errors import InputError
from ccpipe.model.expansion import Expansion, Operand, Signal, Summand, constant_formula
from ccpipe.model.formula import (
    CONSTANTS,
    FUNCTIONS,
    MAX_LENGTH,
    Formula,
    names_in,
    parse,
    summands,
)
from ccpipe.records.record import MOST_FORCES

MOST_COORDINATES = 8
FORCES = ("force", *(f"force{n}" for n in range(2, MOST_FORCES + 1)))
BASE_ACCELERATION, TIME = "base_acceleration", "t"
INPUTS = (*FORCES, BASE_ACCELERATION, TIME)
ONE = constant_formula(ast.Constant(1))

_NAME = r"[^\W\d_]\w*"
_NUMBER = re.compile(rf"\s*({_NAME})\s*([=~])\s*([-+]?[\d.]+(?:[eE][-+]?\d+)?)\s*")
_MOST_PARTS = 1000
"""Of one equation's syntax tree."""


class Rate(NamedTuple):
    """That of one state: the sum over the divisor."""

    summands: tuple[Summand, ...]
    divisor: Formula = ONE


@dataclass(frozen=True, eq=False)
class Dynamics:
    texts: tuple[str, ...]
    sides: tuple[tuple[ast.expr, ast.expr], ...]
    """Of each equation, as it was written. A rate's name ends in its primes."""
    orders: Mapping[str, int]
    """Of each variable, in the order of the equations."""
    rates: Mapping[str, Rate]
    """By state: each variable, followed by its rate if it is of second order."""
    inputs: tuple[str, ...]
    known: Mapping[str, float]
    guesses: Mapping[str, float]

    @cached_property
    def states(self) -> tuple[str, ...]:
        return tuple(self.rates)

    @cached_property
    def summands(self) -> list[Summand]:
        return [each for rate in self.rates.values() for each in rate.summands]

    @cached_property
    def curves(self) -> dict[str, list[Signal]]:
        """The arguments that each unknown curve takes."""
        found: dict[str, list[Signal]] = {}
        for operand in (each for summand in self.summands for each in summand.operands):
            if operand.curve and operand.signal not in found.setdefault(operand.curve, []):
                found[operand.curve].append(operand.signal)
        return found

    @cached_property
    def numbers(self) -> dict[str, str]:
        """Each name that stands for a number, and the first term that holds it."""
        found: dict[str, str] = {}
        for state, (own, divisor) in self.rates.items():
            for name in divisor.parameters:
                found.setdefault(name, f"{divisor.text}*{state}'")
            for weight, operands, text in own:
                for formula in (weight, *(each.formula for each in operands)):
                    found |= {n: text for n in (formula or ONE).parameters if n not in found}
        return found

    def line(self, variable: str, order: int) -> int:
        """Where a derivative of a variable stands in a run: among its states, then their rates."""
        if order > (own := self.orders[variable]):
            raise InputError(
                f"{variable} is of first order, so no sensor can read its second rate."
            )
        first = self.states.index(variable)
        return first + order if order < own else len(self.states) + first + own - 1


@lru_cache(maxsize=64)
def dynamics_of(texts: tuple[str, ...]) -> Dynamics:
    """Beside the equations, "a = 0.7" fixes a number, and "a ~ 0.7" is a guess of it."""
    numbers = [found for text in texts if (found := _NUMBER.fullmatch(text))]
    sides = {text: _sides(text) for text in texts if not _NUMBER.fullmatch(text)}
    names = [name for pair in sides.values() for side in pair for name in names_in(side)]
    highest = _highest_rates(sides, names)
    orders = {name.rstrip("'"): name.count("'") for name in highest.values()}
    states = [name + "'" * n for name, order in orders.items() for n in range(order)]
    variables = (*states, *highest.values(), *INPUTS)

    rates: dict[str, Rate] = {}
    for text, name in highest.items():
        if name.endswith("''"):
            rates[name[:-2]] = Rate((Summand(ONE, (Operand(((name[:-1], 1.0),)),), name[:-1]),))
        rates[name[:-1]] = _solved_for(name, list(_terms(sides[text], variables)), highest)
    known, guesses = (
        {found[1]: _value(found[0], found[3]) for found in numbers if found[2] == sign}
        for sign in "=~"
    )
    inputs = (FORCES[0], *(name for name in INPUTS[1:] if name in names))
    dynamics = Dynamics(texts, tuple(sides.values()), orders, rates, inputs, known, guesses)
    _check_names(dynamics, variables)
    return dynamics


def text_of(tree: ast.expr) -> str:
    return ast.unparse(tree).replace(" ** ", "^").replace(" * ", "*").replace(" / ", "/")


def _sides(text: str) -> tuple[ast.expr, ast.expr]:
    if len(text) > MAX_LENGTH:
        raise _error(text, f"it is longer than {MAX_LENGTH} characters")
    plain = text.translate(
        {ord("′"): "'", ord("’"): "'", ord("″"): "''", ord("−"): "-", ord("·"): "*"}
    )
    plain = re.sub(r"\b(?:F|force1?)\b(?!\s*')(?:\s*\(\s*t\s*\))?(?!\s*\()", "force", plain)
    plain = re.sub(rf"({_NAME})('+)", lambda found: f"_{len(found[2])}{found[1]}", plain)
    if len(halves := re.split(r"(?<![<>=])=(?!=)", plain)) != 2 or re.search(r"\b_\D", plain):
        raise _error(text, "write it with one =, as in u' = f(u) - w + force")
    try:
        left, right = map(parse, halves)
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise _error(text, f"it cannot be parsed: {getattr(error, 'msg', error)}") from None
    nodes = [*ast.walk(left), *ast.walk(right)]
    if len(nodes) > _MOST_PARTS:
        raise _error(text, "it has too many terms")
    for node in nodes:
        if isinstance(node, ast.Name) and (rate := re.fullmatch(r"_(\d)(.+)", node.id)):
            node.id = rate[2] + "'" * int(rate[1])
    return left, right


def _highest_rates(
    sides: Mapping[str, tuple[ast.expr, ast.expr]], names: list[str]
) -> dict[str, str]:
    """The one that each equation is for."""
    if not sides:
        raise InputError("equations holds no equation. Give one such as x'' = f(x) - c*x' + force.")
    tops = {name for name in names if name.endswith("'") and name + "'" not in names}
    tops -= {name for name in tops if name + "''" in names}
    found: dict[str, str] = {}
    for text, (left, right) in sides.items():
        own = sorted((names_in(left) & tops) or (names_in(right) & tops))
        if len(own) != 1 or own[0] in found.values() or own[0].count("'") > 2:
            cause = "it must give the first or second rate of one variable of its own, as u' or x''"
            raise _error(text, cause + f", but it holds {' and '.join(own)}" * bool(own))
        found[text] = own[0]
    if lacking := sorted(tops - {*found.values()}):
        raise InputError(f"equations: {lacking[0]} is used, but no equation gives it.")
    if sum(name.count("'") for name in found.values()) > 2 * MOST_COORDINATES:
        raise InputError(f"equations: at most {2 * MOST_COORDINATES} states can be fitted.")
    return found


def _terms(sides: tuple[ast.expr, ast.expr], variables: tuple[str, ...]) -> Iterator[Summand]:
    """Those of the right side, less those of the left."""
    for side, tree in zip((-1, 1), sides, strict=True):
        for sign, term in summands(tree):
            if (text := text_of(term)) != "0":
                yield from Expansion(variables, text).summands(term, side * sign)


def _solved_for(name: str, terms: list[Summand], highest: Mapping[str, str]) -> Rate:
    def holds_a_rate(term: Summand) -> bool:
        return any(v in highest.values() for each in term.operands for v, _ in each.signal)

    leading = [term for term in terms if holds_a_rate(term)]
    for term in leading:
        if term.operands != (Operand(((name, 1.0),)),) or term is not leading[0]:
            raise InputError(
                f"the term {term.text!r} is not supported: the equation for {name} may hold that "
                "rate once, times a number, and no other equation's."
            )
    tree = leading[0].weight.tree
    divisor = tree.operand if isinstance(tree, ast.UnaryOp) else ast.UnaryOp(ast.USub(), tree)
    rest = tuple(term for term in terms if not holds_a_rate(term))
    # The kernels need a term in each row.
    nothing = Summand(constant_formula(ast.Constant(0)), (), "0")
    return Rate(rest or (nothing,), constant_formula(divisor))


def _check_names(dynamics: Dynamics, variables: tuple[str, ...]) -> None:
    for name in dynamics.orders:
        if name in (*INPUTS, *FUNCTIONS, *CONSTANTS):
            raise InputError(f"equations: {name!r} cannot be the name of a variable. Rename it.")
    for name in dynamics.curves:
        if name in (*variables, *dynamics.numbers, *CONSTANTS):
            raise InputError(
                f"equations: {name} stands both as a curve, {name}(...), and alone. If it is to "
                f"multiply the bracket, write {name}*(...)."
            )
    for name in (*dynamics.known, *dynamics.guesses):
        if name not in dynamics.numbers:
            raise InputError(f"equations: {name} is given a value, but no term holds that number.")


def _value(text: str, number: str) -> float:
    try:
        if math.isfinite(value := float(number)):
            return value
    except ValueError:
        pass
    raise _error(text, f"{number} is not a finite number")


def _error(text: str, cause: str) -> InputError:
    return InputError(f"the equation {text[:80]!r}: {cause}.")
