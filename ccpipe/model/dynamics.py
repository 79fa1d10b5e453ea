"""Equations of first or second order, parsed from their text: the user's own, or a rig's."""

import ast
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import Literal, NamedTuple

from ccpipe.errors import InputError
from ccpipe.model.expression import (
    Tree,
    affine_parts,
    check,
    curves_in,
    operands,
    substituted,
    text_of,
    variables_in,
)
from ccpipe.model.formula import CONSTANTS, FUNCTIONS, MAX_LENGTH, parse, summands
from ccpipe.records.record import FORCES, MOST_SENSORS

Layout = Literal["mass", "masses", "modes", "equations"]
"""What the variables are: one mass, a mass at each sensor, modes, or the user's own."""
Sides = tuple[Tree, Tree]

MOST_COORDINATES, MOST_LINES, MOST_PARTS = 8, 200, 20_000
"""The parts are the names, numbers and operations of all lines, with the expressions put in."""
BASE_MOTION = ("base_position", "base_velocity", "base_acceleration")
BASE_ACCELERATION, TIME = BASE_MOTION[2], "t"
INPUTS = (*FORCES, BASE_ACCELERATION, TIME)

_NAME, _VALUE = r"[^\W\d_]\w*", r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_GIVEN = re.compile(rf"\s*({_NAME})\s*([=~])\s*({_VALUE})\s*")
_BOUNDED = re.compile(rf"\s*(?:({_VALUE})\s*<=?\s*)?({_NAME})\s*(?:([<>])=?\s*({_VALUE}))?\s*")
_START = re.compile(rf"\s*({_NAME}'?)\s*\(\s*0\s*\)\s*=\s*({_VALUE})\s*")
_PLAIN = str.maketrans({"′": "'", "’": "'", "″": "''", "−": "-", "·": "*", "≤": "<=", "≥": ">="})


class Feedback(NamedTuple):
    """An observer's correction: a state's rate gains gain·(reference − measured state)."""

    state: str
    gain: float
    reference: str
    measured: str


@dataclass(frozen=True, eq=False)
class Dynamics:
    """M(q)·q̈ = f(q, q̇, z, u) and ż = g(q, q̇, z, u), in whatever arrangement they were written."""

    layout: Layout
    texts: tuple[str, ...]
    sides: tuple[Sides, ...]
    """Of each variable's equation. A rate's name ends in its primes."""
    orders: Mapping[str, int]
    """Of each variable, in the order of the equations."""
    expressions: Mapping[str, Tree]
    """The named ones. Each comes after those that it uses."""
    outputs: tuple[Tree, ...]
    """What each sensor reads. With none, the sensors read the first variables."""
    named_inputs: tuple[str, ...]
    known: Mapping[str, float]
    guesses: Mapping[str, float]
    bounds: Mapping[str, tuple[float, float]]
    starts: Mapping[str, float]
    """The states that are known at the start of a record."""
    feedback: tuple[Feedback, ...] = ()

    @cached_property
    def states(self) -> tuple[str, ...]:
        """Each variable, followed by its rate if it is of second order."""
        return tuple(name + "'" * n for name, order in self.orders.items() for n in range(order))

    @cached_property
    def highest_rates(self) -> tuple[str, ...]:
        return tuple(name + "'" * order for name, order in self.orders.items())

    @cached_property
    def readings(self) -> dict[int, Tree]:
        """By sensor, the outputs that are more than a variable."""
        return {n: tree for n, tree in enumerate(self.outputs) if text_of(tree) not in self.orders}

    def sensed(self, sensor: int) -> str:
        """The variable that a sensor is on, or else the first that its output depends on."""
        if not self.outputs:
            return list(self.orders)[sensor]
        names = (name.rstrip("'") for name in variables_in(self.expanded(self.outputs[sensor])))
        return next((name for name in names if name in self.orders), self.states[0])

    @cached_property
    def terms(self) -> list[Tree]:
        """The summands of every equation, named expression and output."""
        sides = (side for pair in self.sides for side in pair)
        trees = (*sides, *self.expressions.values(), *self.outputs)
        return [term for tree in trees for _, term in summands(tree)]

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The first force is an input of any equations, and is 0 in a free decay."""
        used = {name for term in self.terms for name in variables_in(term)}
        return (FORCES[0], *(name for name in INPUTS[1:] if name in used), *self.named_inputs)

    @property
    def measured_inputs(self) -> tuple[str, ...]:
        """Those that a record must hold by name."""
        return tuple(name for name in self.named_inputs if name not in BASE_MOTION)

    @cached_property
    def curves(self) -> dict[str, list[Tree]]:
        """The arguments that each unknown curve takes."""
        found: dict[str, dict[str, Tree]] = {}
        for name, argument in (pair for term in self.terms for pair in curves_in(term)):
            found.setdefault(name, {}).setdefault(text_of(argument), argument)
        return {name: list(arguments.values()) for name, arguments in found.items()}

    @cached_property
    def numbers(self) -> dict[str, str]:
        """Each name that stands for a number, and the first term that holds it."""
        others = {*self.states, *self.highest_rates, *self.inputs, *self.expressions}
        found: dict[str, str] = {}
        for term in self.terms:
            for name in variables_in(term):
                if name not in others and name not in found:
                    found[name] = text_of(term)
        return found

    @property
    def lines(self) -> list[Sides]:
        """The equations, then the named expressions."""
        return [*self.sides, *((ast.Name(name), tree) for name, tree in self.expressions.items())]

    def expanded(self, tree: Tree) -> Tree:
        """With each named expression written out."""
        return substituted(tree, self._expansions)

    @cached_property
    def _expansions(self) -> dict[str, Tree]:
        return _written_out(self.expressions)


@lru_cache(maxsize=256)
def dynamics_of(
    texts: tuple[str, ...],
    outputs: tuple[str, ...] = (),
    inputs: tuple[str, ...] = (),
    layout: Layout = "equations",
) -> Dynamics:
    """`inputs` names the further measured signals. Beside equations, a line may be:

    `a = 0.7`, a known number; `a ~ 0.7`, a guess; `0 < a < 2`, bounds; `u(0) = 5`, a known start;
    or `motor = g*(goal - p)`, a named expression.
    """
    if len(texts) > MOST_LINES or len(outputs) > MOST_SENSORS:
        raise InputError(
            f"equations: the limits are {MOST_LINES} lines and {MOST_SENSORS} outputs."
        )
    given: dict[str, dict[str, float]] = {"=": {}, "~": {}, "start": {}}
    bounds: dict[str, tuple[float, float]] = {}
    lines = {}
    for text in texts:
        if found := _GIVEN.fullmatch(plain := text.translate(_PLAIN)):
            value = _value(text, found[3])
            if given[found[2]].setdefault(found[1], value) != value:
                raise _error(text, f"{found[1]} is given two values")
        elif found := _START.fullmatch(plain):
            given["start"][found[1]] = _value(text, found[2])
        elif (found := _BOUNDED.fullmatch(plain)) and (found[1] or found[3]):
            bounds[found[2]] = _bounds(text, found, bounds.get(found[2], (-math.inf, math.inf)))
        else:
            lines[text] = _sides(text)
    read = tuple(_tree(text, text) for text in outputs)
    expressions = _expressions(lines, read, inputs)
    equations = {text: (a, b) for text, (a, b) in lines.items() if text_of(a) not in expressions}
    _check_size([*(side for pair in equations.values() for side in pair), *read], expressions)
    rates = _highest_rates(equations, _written_out(expressions))
    used = {n for pair in [*lines.values(), read] for tree in pair for n in variables_in(tree)}
    dynamics = Dynamics(
        layout,
        texts,
        tuple(equations.values()),
        {rate.rstrip("'"): rate.count("'") for rate in rates},
        expressions,
        read,
        tuple(name for name in inputs if name in used or name in BASE_MOTION),
        given["="],
        given["~"],
        bounds,
        given["start"],
    )
    _check_names(dynamics)
    return dynamics


def _sides(text: str) -> Sides:
    if len(halves := re.split(r"(?<![<>=])=(?!=)", text)) != 2:
        raise _error(
            text,
            "write it with one =, as in u' = f(u) - w; "
            "or with plain numbers, as in 0 < a < 2 or a ~ 0.5",
        )
    return _tree(halves[0], text), _tree(halves[1], text)


def _tree(part: str, text: str) -> Tree:
    """Python's parser knows no primes, so x'' goes through it as _2x."""
    if len(text) > MAX_LENGTH:
        raise _error(text, f"it is longer than {MAX_LENGTH} characters")
    plain = part.translate(_PLAIN)
    if re.search(r"\b_", plain):
        raise _error(text, "a name must start with a letter")
    plain = re.sub(r"\b(?:F|force1?)\b(?!\s*')(?:\s*\(\s*t\s*\))?(?!\s*\()", "force", plain)
    plain = re.sub(rf"({_NAME})('+)", lambda found: f"_{min(len(found[2]), 9)}{found[1]}", plain)
    try:
        tree = parse(plain)
        for node in ast.walk(tree):
            if isinstance(node, ast.Name) and (rate := re.fullmatch(r"_(\d)(.+)", node.id)):
                node.id = rate[2] + "'" * int(rate[1])
        check(tree)
    except InputError as error:
        raise _error(text, str(error)) from None
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        raise _error(text, f"it cannot be parsed: {getattr(error, 'msg', error)}") from None
    return tree


def _expressions(
    lines: Mapping[str, Sides], outputs: Sequence[Tree], inputs: Collection[str]
) -> dict[str, Tree]:
    """The lines that give a name, which is no variable or input, to what another line uses."""
    trees = [*(side for pair in lines.values() for side in pair), *outputs]
    names = [name for tree in trees for name in variables_in(tree)]
    taken = {*INPUTS, *inputs, *(name.rstrip("'") for name in names if name.endswith("'"))}
    found: dict[str, Tree] = {}
    for text, (left, right) in lines.items():
        if isinstance(left, ast.Name) and (name := left.id) not in taken and "'" not in name:
            if name in found:
                raise _error(text, f"{name} is defined twice")
            if names.count(name) > 1:
                found[name] = right
            elif "'" not in text_of(right):
                raise _error(text, f"no equation or output uses {name}")
    uses = {name: [n for n in variables_in(tree) if n in found] for name, tree in found.items()}
    try:
        return {name: found[name] for name in TopologicalSorter(uses).static_order()}
    except CycleError as error:
        circle = " and ".join(dict.fromkeys(error.args[1]))
        raise InputError(f"equations: {circle} must not be defined in a circle.") from None


def _written_out(expressions: Mapping[str, Tree]) -> dict[str, Tree]:
    whole: dict[str, Tree] = {}
    for name, tree in expressions.items():
        whole[name] = substituted(tree, whole)
    return whole


def _check_size(trees: Sequence[Tree], expressions: Mapping[str, Tree]) -> None:
    """Counted before anything is written out, since each expression may double the last."""
    sizes: dict[str, tuple[int, int]] = {}

    def size(tree: Tree) -> tuple[int, int]:
        if isinstance(tree, ast.Name) and tree.id in sizes:
            return sizes[tree.id]
        parts = [size(each) for each in operands(tree)]
        return 1 + sum(count for count, _ in parts), 1 + max((d for _, d in parts), default=0)

    for name, tree in expressions.items():
        sizes[name] = size(tree)
    counts, depths = zip((0, 0), *map(size, trees), *sizes.values(), strict=True)
    if sum(counts) > MOST_PARTS or max(depths) > MOST_LINES:
        raise InputError(
            f"equations: written out, they pass the limit of {MOST_PARTS:,} names, numbers and "
            f"operations, or of {MOST_LINES} levels of nesting."
        )


def _highest_rates(equations: Mapping[str, Sides], expressions: Mapping[str, Tree]) -> list[str]:
    """The one that each equation is for: a matching of equations to rates, by augmenting paths."""
    if not equations:
        raise InputError("equations holds no equation. Give one such as x'' = f(x) - c*x' + force.")
    whole = {text: [substituted(s, expressions) for s in pair] for text, pair in equations.items()}
    names = {name for pair in whole.values() for side in pair for name in variables_in(side)}
    tops = {n for n in names if n.endswith("'") and not {n + "'", n + "''"} & names}
    if sum(name.count("'") for name in tops) > 2 * MOST_COORDINATES:
        raise InputError(f"equations: at most {2 * MOST_COORDINATES} states can be fitted.")
    choices = {text: _by_preference(pair, tops) for text, pair in whole.items()}
    owners: dict[str, str] = {}

    def assign(text: str, asked: set[str]) -> bool:
        for rate in sorted(choices[text], key=lambda each: each in owners):
            if rate not in asked and (rate not in owners or assign(owners[rate], asked | {rate})):
                owners[rate] = text
                return True
            asked.add(rate)
        return False

    for text, own in choices.items():
        if any(rate.count("'") > 2 for rate in own) or not assign(text, set()):
            cause = "it must give the first or second rate of one variable of its own, as u' or x''"
            raise _error(text, cause + f", but it holds {' and '.join(own)}" * bool(own))
    if lacking := sorted(tops - owners.keys()):
        raise InputError(f"equations: {lacking[0]} is used, but no equation gives it.")
    return sorted(owners, key=lambda rate: list(equations).index(owners[rate]))


def _by_preference(sides: Sequence[Tree], tops: Collection[str]) -> list[str]:
    """The highest rates in an equation. A mass matrix's diagonal is likeliest to be constant."""
    variables = {name.rstrip("'") for name in tops}

    def varies(rate: str, side: Tree) -> bool:
        try:
            coefficient = affine_parts(side, [rate])[rate]
        except InputError:
            return True
        return any(name.rstrip("'") in variables for name in variables_in(coefficient))

    ranked = (
        sorted((n for n in variables_in(side) if n in tops), key=lambda n: varies(n, side))
        for side in sides
    )
    return list(dict.fromkeys(rate for own in ranked for rate in own))


def _check_names(dynamics: Dynamics) -> None:
    for name in (*dynamics.orders, *dynamics.expressions):
        if name in (*INPUTS, *dynamics.named_inputs, *FUNCTIONS, *CONSTANTS):
            raise InputError(f"equations: {name!r} cannot be the name of a variable. Rename it.")
    for name, term in dynamics.numbers.items():
        if name.endswith("'"):
            raise InputError(f"equations: {name} is used in {term!r}, but no equation gives it.")
        if name in FUNCTIONS:
            raise InputError(f"equations: {name!r} cannot be the name of a number. Rename it.")
    values = {*dynamics.orders, *dynamics.inputs, *dynamics.numbers, *dynamics.expressions}
    for name in dynamics.curves:
        if name.rstrip("'") in (*values, *INPUTS, *CONSTANTS) or name.endswith("'"):
            raise InputError(
                f"equations: {name} stands both as a curve, {name}(...), and alone. If it is to "
                f"multiply the bracket, write {name}*(...)."
            )
    for name in (*dynamics.known, *dynamics.guesses, *dynamics.bounds):
        if name not in dynamics.numbers:
            raise InputError(
                f"equations: {name} is given a value, but no term holds that number. The numbers "
                f"are: {', '.join(dynamics.numbers) or 'none'}."
            )
    for name, (low, high) in dynamics.bounds.items():
        if not low <= {**dynamics.guesses, **dynamics.known}.get(name, low) <= high:
            raise InputError(f"equations: the value of {name} lies outside its bounds.")
    for tree in dynamics.outputs:
        if dynamics.orders.keys().isdisjoint(
            name.rstrip("'") for name in variables_in(dynamics.expanded(tree))
        ):
            raise InputError(
                f"The output {text_of(tree)!r} reads no variable. The variables are: "
                f"{', '.join(dynamics.orders)}."
            )
    for name in dynamics.starts.keys() - {*dynamics.states}:
        states = ", ".join(dynamics.states)
        raise InputError(f"equations: {name} is given a start, but the states are {states}.")


def _bounds(text: str, found: re.Match[str], before: tuple[float, float]) -> tuple[float, float]:
    lows = [found[1], found[4] if found[3] == ">" else None]
    low = max([before[0], *(_value(text, each) for each in lows if each)])
    high = min(before[1], _value(text, found[4])) if found[3] == "<" else before[1]
    if not low < high:
        raise _error(text, "its bounds must run from low to high")
    return low, high


def _value(text: str, number: str) -> float:
    try:
        if math.isfinite(value := float(number)):
            return value
    except ValueError:
        pass
    raise _error(text, f"{number} is not a finite number")


def _error(text: str, cause: str) -> InputError:
    return InputError(f"the equation {text[:80]!r}: {cause}.")
