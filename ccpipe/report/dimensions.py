"""The dimension of each parameter of a law, found by making the formula's terms agree."""

from __future__ import annotations

import ast
from dataclasses import dataclass

from ccpipe.model.formula import CONSTANTS
from ccpipe.model.law import Law


@dataclass(frozen=True)
class Dimension:
    """Powers of the units of force, position and time."""

    force: float = 0
    x: float = 0
    t: float = 0

    def __mul__(self, other: Dimension) -> Dimension:
        return Dimension(self.force + other.force, self.x + other.x, self.t + other.t)

    def __pow__(self, power: float) -> Dimension:
        return Dimension(self.force * power, self.x * power, self.t * power)

    def __truediv__(self, other: Dimension) -> Dimension:
        return self * other**-1


NUMBER, FORCE, POSITION, TIME = Dimension(), Dimension(force=1), Dimension(x=1), Dimension(t=1)
DIMENSIONS = {
    "t": TIME,
    "force": FORCE,
    "x": POSITION,
    "v": POSITION / TIME,
    "a": POSITION / TIME**2,
}


def parameter_dimensions(law: Law, whole: Dimension) -> dict[str, Dimension]:
    """A parameter that the formula leaves open, as c in c·|v|^n, is left out."""
    tree = law.parsed().tree
    known = {law.variable: DIMENSIONS[law.variable]} | dict.fromkeys(CONSTANTS, NUMBER)
    # What one term settles may settle another that came before it.
    for _ in law.parameters:
        _infer(tree, whole, known)
    return {name: known[name] for name in law.parameters if name in known}


def _infer(
    node: ast.expr, wanted: Dimension | None, known: dict[str, Dimension]
) -> Dimension | None:
    """The node's dimension if it can be told. Names that must have `wanted` join `known`."""
    match node:
        case ast.Constant():
            return NUMBER
        case ast.Name(name):
            return known.setdefault(name, wanted) if wanted else known.get(name)
        case ast.UnaryOp(_, operand):
            return _infer(operand, wanted, known)
        case ast.BinOp(left, ast.Add() | ast.Sub(), right):
            return _agree([left, right], wanted, known)
        case ast.BinOp(
            ast.Name() | ast.BinOp(op=ast.Sub()) as left, ast.Div(), ast.Constant(float())
        ):
            # The number is a fixed reference in the argument's unit, as in |v / 0.35|^p.
            _infer(left, None, known)
            return NUMBER
        case ast.BinOp(left, ast.Mult() | ast.Div() as operator, right):
            power = 1 if isinstance(operator, ast.Mult) else -1
            first = _infer(left, None, known)
            second = _infer(right, wanted and first and (wanted / first) ** power, known)
            first = first or _infer(left, wanted and second and wanted / second**power, known)
            return first and second and first * second**power
        case ast.BinOp(base, ast.Pow(), ast.Constant(int() | float() as exponent)) if exponent:
            inner = _infer(base, wanted and wanted ** (1 / exponent), known)
            return inner and inner**exponent
        case ast.BinOp(base, ast.Pow(), variable_exponent):
            _infer(variable_exponent, NUMBER, known)
            # A ratio under a fitted power is there to cancel the units.
            ratio = any(isinstance(part, ast.Div) for part in ast.walk(base))
            return NUMBER if _infer(base, NUMBER if ratio else None, known) == NUMBER else None
        case ast.IfExp(ast.Compare(left, _, others), body, otherwise):
            _agree([left, *others], None, known)
            return _agree([body, otherwise], wanted, known)
        case ast.Call(ast.Name("abs" | "min" | "max"), arguments):
            return _agree(arguments, wanted, known)
        case ast.Call(ast.Name("sqrt"), [argument]):
            return _infer(ast.BinOp(argument, ast.Pow(), ast.Constant(0.5)), wanted, known)
        case ast.Call(ast.Name(function), [argument]):
            _infer(argument, None if function == "sign" else NUMBER, known)
            return NUMBER
    return None


def _agree(
    nodes: list[ast.expr], wanted: Dimension | None, known: dict[str, Dimension]
) -> Dimension | None:
    # The 0 of max(x − xs, 0) suits any dimension.
    nodes = [node for node in nodes if not (isinstance(node, ast.Constant) and node.value == 0)]
    shared = next(filter(None, (_infer(node, None, known) for node in nodes)), wanted)
    for node in nodes:
        _infer(node, shared, known)
    return shared
