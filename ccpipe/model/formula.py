"""A user's formula in one variable: parsed, checked against a list of what is allowed, then run."""

import ast
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from keyword import iskeyword
from types import CodeType
from typing import Any

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.settings import unknown

MAX_LENGTH = 2000
MAX_DEPTH = 50


def _sign(z: float) -> float:
    return math.copysign(1.0, z) if z else 0.0


# Each function's number of arguments, its form for one number, and its form for an array.
FUNCTIONS: dict[str, tuple[int, Callable[..., Any], Callable[..., Any]]] = {
    **{
        name: (1, getattr(math, name), getattr(np, name))
        for name in ("sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "exp", "log", "sqrt")
    },
    "abs": (1, abs, np.abs),
    "sign": (1, _sign, np.sign),
    "min": (2, min, np.minimum),
    "max": (2, max, np.maximum),
}


def _power(base: Any, exponent: Any) -> Any:
    """numpy takes ten times as long over a small whole power as products do."""
    if isinstance(exponent, float) and exponent in (2, 3, 4, 5):
        return math.prod([base] * int(exponent - 1), start=np.asarray(base))
    return np.power(base, exponent)


_ON_ARRAYS = {name: forms[2] for name, forms in FUNCTIONS.items()}
_ON_ARRAYS |= {"_power": _power, "_if": np.where}
CONSTANTS = {"pi": math.pi}
_ARITHMETIC = {
    ast.Add: "+",
    ast.Sub: "-",
    ast.Mult: "*",
    ast.Div: "/",
    ast.UAdd: "+",
    ast.USub: "-",
}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}


@dataclass(frozen=True)
class Formula:
    """Arithmetic, `**` or `^`, the FUNCTIONS, and `a if x < 1 else b` for pieces."""

    text: str
    variable: str
    parameters: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.variable not in ("x", "v", "z"):
            raise self._error(f"its variable is x, v or z, not {self.variable!r}.")
        _code(self, arrays=True)

    def on_numbers(self, values: Mapping[str, Any]) -> Callable[[float], float]:
        """The fast form, for a solver. `values` holds the parameters, and may replace functions."""
        functions = {name: forms[1] for name, forms in FUNCTIONS.items()}
        return self._compile(False, {**functions, **values, "_power": math.pow})

    def on_arrays(self, values: Mapping[str, Any]) -> Callable[[Array], Array]:
        function = self._compile(True, {**_ON_ARRAYS, **values})

        def curve(z: Array) -> Array:
            # Both sides of an `if` are computed, and the unused one may be undefined.
            with np.errstate(all="ignore"):
                return function(z) + np.zeros(np.shape(z))

        return curve

    def _compile(self, arrays: bool, names: Mapping[str, Any]) -> Callable[[Any], Any]:
        return eval(_code(self, arrays), {**CONSTANTS, **names, "__builtins__": {}})

    @property
    def tree(self) -> ast.expr:
        if len(self.text) > MAX_LENGTH:
            raise self._error(f"it is longer than {MAX_LENGTH} characters.")
        try:
            return parse(self.text)
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            raise self._error(f"it cannot be parsed: {getattr(error, 'msg', error)}.") from None

    def _write(self, node: ast.expr, arrays: bool, depth: int) -> str:
        if depth > MAX_DEPTH:
            raise self._error(f"it is nested more than {MAX_DEPTH} deep.")

        def write(child: ast.expr) -> str:
            return self._write(child, arrays, depth + 1)

        def condition(test: ast.expr) -> str:
            if not isinstance(test, ast.Compare) or {type(o) for o in test.ops} - {*_COMPARISONS}:
                raise self._error("a condition compares with <, <=, > or >=.")
            sides = [write(side) for side in (test.left, *test.comparators)]
            signs = [_COMPARISONS[type(op)] for op in test.ops]
            return " & ".join(map("({} {} {})".format, sides, signs, sides[1:]))

        match node:
            case ast.Constant(int() | float() as number) if abs(number) < 1e300:
                return repr(float(number))
            case ast.Name(name):
                if name not in (known := [self.variable, *self.parameters, *CONSTANTS]):
                    raise self._error(unknown("name", name, known))
                return name
            case ast.UnaryOp(op, operand) if type(op) in _ARITHMETIC:
                return f"({_ARITHMETIC[type(op)]}{write(operand)})"
            case ast.BinOp(left, ast.Pow(), right):
                return f"_power({write(left)}, {write(right)})"
            case ast.BinOp(left, operator, right) if type(operator) in _ARITHMETIC:
                return f"({write(left)} {_ARITHMETIC[type(operator)]} {write(right)})"
            case ast.IfExp(test, body, other):
                form = "_if({0}, {1}, {2})" if arrays else "({1} if {0} else {2})"
                return form.format(condition(test), write(body), write(other))
            case ast.Call(ast.Name(name), arguments, []):
                if name not in FUNCTIONS:
                    raise self._error(unknown("function", name, list(FUNCTIONS)))
                if len(arguments) != FUNCTIONS[name][0]:
                    raise self._error(f"{name} takes {FUNCTIONS[name][0]} argument(s).")
                return f"{name}({', '.join(map(write, arguments))})"
        raise self._error(f"{ast.unparse(node)[:60]!r} is not allowed in a formula.")

    def _error(self, cause: str) -> InputError:
        return InputError(f"the formula {self.text[:80]!r}: {cause}")


def parse(text: str) -> ast.expr:
    """The syntax tree of a formula, unchecked."""
    return ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body


def names_in(tree: ast.expr) -> set[str]:
    return {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}


def summands(tree: ast.expr) -> list[tuple[int, ast.expr]]:
    """The parts of a sum, each with its sign. A bracket after a sign stays whole."""
    match tree:
        case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
            return [*summands(left), (1 if isinstance(op, ast.Add) else -1, right)]
    return [(1, tree)]


def signed_sum(parts: Iterable[tuple[bool, ast.expr]]) -> ast.expr:
    """Each part is added if it comes with True, and is taken away if not."""
    (added, total), *others = list(parts) or [(True, ast.Constant(0))]
    total = total if added else ast.UnaryOp(ast.USub(), total)
    for added, part in others:
        total = ast.BinOp(total, ast.Add() if added else ast.Sub(), part)
    return total


def variable_of(text: str) -> str:
    """v if a formula mentions it, and otherwise x."""
    return "v" if re.search(r"\bv\b", text) else "x"


def with_free_names(text: str) -> Formula:
    """A formula in x or v whose other names are its parameters. It must hold its variable."""
    words = dict.fromkeys(re.findall(r"(?<![\w.])[^\W\d]\w*(?!\w|\s*\()", text))
    names = (n for n in words if n not in (*CONSTANTS, "x", "v") and not iskeyword(n))
    return Formula(text, variable_of(text), tuple(names) if words.keys() & {"x", "v"} else ())


@lru_cache(maxsize=1024)
def _code(formula: Formula, arrays: bool) -> CodeType:
    for name in formula.parameters:
        if name in (*FUNCTIONS, *CONSTANTS, "x", "v", formula.variable) or not _is_name(name):
            raise InputError(f"{name!r} cannot be the name of a parameter. Rename it.")
    # This is text that `_write` produced from allowed parts, never the user's own.
    source = formula._write(formula.tree, arrays, depth=0)
    return compile(f"lambda {formula.variable}: {source}", "<formula>", "eval")


def _is_name(name: str) -> bool:
    return name.isidentifier() and not name.startswith("_")
