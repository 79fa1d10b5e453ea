"""Expressions in several variables, as syntax trees: checked, evaluated and rearranged.

A tree is only ever interpreted. No text of the user's reaches `eval`.
"""

import ast
import operator
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import reduce
from typing import Any

import numpy as np

from ccpipe.errors import InputError
from ccpipe.model.formula import CONSTANTS, FUNCTIONS, MAX_DEPTH, names_in, signed_sum

Tree = ast.expr
Functions = Mapping[str, Callable[..., Any]]

ZERO, ONE = ast.Constant(0), ast.Constant(1)
SWITCHES = ("abs", "sign", "min", "max")
"""The functions that have a kink or a jump."""
COMPARISONS: dict[type, Callable[..., Any]] = {
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}
_ON_ARRAYS = {name: on_arrays for name, (*_, on_arrays) in FUNCTIONS.items()}


def check(tree: Tree, depth: int = 0) -> None:
    """Allow arithmetic, the FUNCTIONS, `a if b < c else d`, and curves of one argument."""
    if depth > 4 * MAX_DEPTH:
        raise InputError(f"it is nested more than {4 * MAX_DEPTH} deep")
    match tree:
        case ast.Constant(int() | float() as number) if abs(number) < 1e300:
            pass
        case ast.Name() | ast.UnaryOp(ast.UAdd() | ast.USub()):
            pass
        case ast.BinOp(_, op) if type(op) in _ARITHMETIC:
            pass
        case ast.IfExp(ast.Compare(_, ops)) if {*map(type, ops)} <= COMPARISONS.keys():
            pass
        case ast.IfExp():
            raise InputError("a condition compares with <, <=, > or >=")
        case ast.Call(ast.Name(name), arguments, []):
            if len(arguments) != (count := FUNCTIONS[name][0] if name in FUNCTIONS else 1):
                kind = name if name in FUNCTIONS else f"the unknown curve {name}"
                raise InputError(f"{kind} takes {count} argument(s)")
        case _:
            raise InputError(f"{text_of(tree)[:60]!r} is not allowed in an equation")
    for operand in operands(tree):
        check(operand, depth + 1)


def operands(tree: Tree) -> list[Tree]:
    match tree:
        case ast.UnaryOp(_, operand):
            return [operand]
        case ast.BinOp(left, _, right):
            return [left, right]
        case ast.IfExp(ast.Compare(first, _, others), body, other):
            return [first, *others, body, other]
        case ast.Call(_, arguments):
            return list(arguments)
    return []


def with_operands(tree: Tree, new: list[Tree]) -> Tree:
    match tree:
        case ast.UnaryOp(op):
            return ast.UnaryOp(op, new[0])
        case ast.BinOp(_, op):
            return ast.BinOp(new[0], op, new[1])
        case ast.IfExp(ast.Compare(_, ops)):
            return ast.IfExp(ast.Compare(new[0], ops, new[1:-2]), new[-2], new[-1])
        case ast.Call(function):
            return ast.Call(function, new, [])
    return tree


def subtrees(tree: Tree) -> Iterator[Tree]:
    """The tree, then its parts in the order that they are written."""
    yield tree
    for operand in operands(tree):
        yield from subtrees(operand)


def variables_in(tree: Tree) -> list[str]:
    """The names that stand for values, in the order that they are written."""
    names = (node.id for node in subtrees(tree) if isinstance(node, ast.Name))
    return [name for name in dict.fromkeys(names) if name not in CONSTANTS]


def called(tree: Tree) -> str:
    """The name of the function, if the tree is a call."""
    return tree.func.id if isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name) else ""


def curves_in(tree: Tree) -> Iterator[tuple[str, Tree]]:
    """Each unknown curve that is called, with its argument."""
    for node in subtrees(tree):
        if (name := called(node)) and name not in FUNCTIONS:
            yield name, operands(node)[0]


def substituted(tree: Tree, trees: Mapping[str, Tree]) -> Tree:
    if isinstance(tree, ast.Name):
        return trees.get(tree.id, tree)
    return with_operands(tree, [substituted(each, trees) for each in operands(tree)])


def evaluate(tree: Tree, values: Mapping[str, Any], functions: Functions) -> Any:
    """On numpy's numbers or arrays. `functions` holds the curves, and may replace any other."""
    if isinstance(tree, ast.Name):
        return np.float64(CONSTANTS[tree.id]) if tree.id in CONSTANTS else values[tree.id]
    if isinstance(tree, ast.Constant):
        return np.float64(number_of(tree))
    given = [evaluate(each, values, functions) for each in operands(tree)]
    match tree:
        case ast.UnaryOp(op):
            return -given[0] if isinstance(op, ast.USub) else given[0]
        case ast.BinOp(_, op):
            return _ARITHMETIC[type(op)](*given)
        case ast.IfExp(ast.Compare(_, ops)):
            tests = (COMPARISONS[type(op)](*given[n : n + 2]) for n, op in enumerate(ops))
            return np.where(reduce(operator.and_, tests), *given[-2:])
    return (functions.get(name := called(tree)) or _ON_ARRAYS[name])(*given)


def number_of(tree: Tree) -> float | None:
    """Its value, if it is a literal number."""
    match tree:
        case ast.Constant(int() | float() as value):
            return float(value)
        case ast.UnaryOp(ast.USub(), operand) if (size := number_of(operand)) is not None:
            return -size
    return None


def number_tree(value: float) -> Tree:
    return negative(ast.Constant(-value)) if value < 0 else ast.Constant(value)


def text_of(tree: Tree) -> str:
    return ast.unparse(tree).replace(" ** ", "^").replace(" * ", "*").replace(" / ", "/")


def call(function: str, *arguments: Tree) -> Tree:
    return ast.Call(ast.Name(function), list(arguments), [])


def negative(tree: Tree) -> Tree:
    match tree:
        case ast.UnaryOp(ast.USub(), operand):
            return operand
    return tree if number_of(tree) == 0 else ast.UnaryOp(ast.USub(), tree)


def plus(left: Tree, right: Tree) -> Tree:
    if number_of(left) == 0 or number_of(right) == 0:
        return right if number_of(left) == 0 else left
    if isinstance(right, ast.UnaryOp) and isinstance(right.op, ast.USub):
        return ast.BinOp(left, ast.Sub(), right.operand)
    return ast.BinOp(left, ast.Add(), right)


def minus(left: Tree, right: Tree) -> Tree:
    return plus(left, negative(right))


def times(left: Tree, right: Tree) -> Tree:
    for factor, other in ((left, right), (right, left)):
        if (number := number_of(factor)) in (0, 1, -1):
            return ZERO if number == 0 else other if number == 1 else negative(other)
    return ast.BinOp(left, ast.Mult(), right)


def over(above: Tree, below: Tree) -> Tree:
    if number_of(above) == 0 or number_of(below) in (1, -1):
        return times(above, below)
    return ast.BinOp(above, ast.Div(), below)


def weighted_sum(gains: Iterable[tuple[str, float]]) -> Tree:
    """Σ gain·variable, over the gains that are not zero."""
    return signed_sum(
        (gain > 0, times(ast.Constant(abs(gain)), ast.Name(name))) for name, gain in gains if gain
    )


def affine_parts(tree: Tree, unknowns: Collection[str]) -> dict[str, Tree]:
    """The coefficient of each unknown, and under "" the rest. The tree must be linear in them."""
    if not (held := names_in(tree).intersection(unknowns)):
        return {"": tree}

    def parts(of: Tree) -> dict[str, Tree]:
        return affine_parts(of, held)

    def is_known(part: Tree) -> bool:
        return names_in(part).isdisjoint(held)

    match tree:
        case ast.Name(name):
            return {name: ONE}
        case ast.UnaryOp(op, operand):
            sign = negative if isinstance(op, ast.USub) else lambda each: each
            return {name: sign(each) for name, each in parts(operand).items()}
        case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
            a, b, join = parts(left), parts(right), plus if isinstance(op, ast.Add) else minus
            return {name: join(a.get(name, ZERO), b.get(name, ZERO)) for name in a | b}
        case ast.BinOp(left, ast.Mult(), right) if is_known(left):
            return {name: times(left, each) for name, each in parts(right).items()}
        case ast.BinOp(left, ast.Mult() | ast.Div() as op, right) if is_known(right):
            scaled = times if isinstance(op, ast.Mult) else over
            return {name: scaled(each, right) for name, each in parts(left).items()}
        case ast.IfExp(test, body, other) if is_known(test):
            a, b = parts(body), parts(other)
            return {name: ast.IfExp(test, a.get(name, ZERO), b.get(name, ZERO)) for name in a | b}
    raise InputError(
        f"the term {text_of(tree)!r} is not linear in {' and '.join(sorted(held))}, so the "
        "equations cannot be solved for that. A highest rate may be multiplied by anything else, "
        "but may not stand in a function, a power or a divisor."
    )


def is_root(tree: Tree, known: Mapping[str, float]) -> bool:
    """Whether it is a square root or a fractional power, which no negative number has."""
    if isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Pow):
        if not {*variables_in(tree.right)} <= known.keys() or any(curves_in(tree.right)):
            return True
        with np.errstate(all="ignore"):
            values = {name: np.asarray(value) for name, value in known.items()}
            return not float(evaluate(tree.right, values, {})).is_integer()
    return called(tree) == "sqrt"


def with_real_roots(tree: Tree, known: Mapping[str, float]) -> Tree:
    """A root of a negative number becomes 0, as the outflow of an empty tank is."""
    new = [with_real_roots(each, known) for each in operands(tree)]
    if is_root(tree, known) and called(new[0]) != "abs" and number_of(new[0]) is None:
        new[0] = call("max", new[0], ZERO)
    return with_operands(tree, new)
