"""A model as sympy expressions, built node by node: no text is ever given to sympy to parse."""

import ast
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy

from ccpipe.export.form import Form, forms
from ccpipe.model.model import Model

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.UAdd: operator.pos,
    ast.USub: operator.neg,
    ast.Lt: sympy.Lt,
    ast.LtE: sympy.Le,
    ast.Gt: sympy.Gt,
    ast.GtE: sympy.Ge,
    ast.Eq: sympy.Eq,
}
_SPELLINGS = {"abs": "Abs", "min": "Min", "max": "Max"}


@dataclass(frozen=True)
class Symbolic:
    """The curves and the acceleration in the real symbols x, v and F."""

    x: sympy.Symbol
    v: sympy.Symbol
    force: sympy.Symbol
    mass: sympy.Expr
    damping: sympy.Expr
    restoring: sympy.Expr
    acceleration: sympy.Expr
    parameters: Mapping[sympy.Symbol, float]
    """The value of each symbol that stands for a parameter or for the mass."""


def to_sympy(model: Model, *, named: bool = False) -> Symbolic:
    """With `named`, the mass and the laws' parameters stay symbols in place of their values."""
    variables = {name: sympy.Symbol(name, real=True) for name in ("x", "v", "F")}
    parameters: dict[sympy.Symbol, float] = {}

    def constant(name: str, value: float) -> sympy.Expr:
        if not named:
            return sympy.Float(value, precision=53)
        # Each curve has its own parameters, even where two have one name.
        while (symbol := sympy.Symbol(name, real=True)) in parameters or name in variables:
            name += "_"
        parameters[symbol] = value
        return symbol

    mass, curves, net_force = constant("m", model.mass), {}, variables["F"]
    for form in forms(model, max_cases=math.inf):
        own = {name: constant(name, value) for name, value in form.parameters.items()}
        curve = curves[form.term.curve] = _curve(form, variables | own | {"pi": sympy.pi})
        net_force -= curve * variables["v"] if form.term.times_velocity else curve
    x, v, force = variables.values()
    damping, restoring = curves["damping"], curves["restoring"]
    return Symbolic(x, v, force, mass, damping, restoring, net_force / mass, parameters)


def _curve(form: Form, names: Mapping[str, sympy.Expr]) -> sympy.Expr:
    cases = [(_build(v, names), _build(test, names) if test else True) for v, test in form.cases]
    # Simplifying the tests of hundreds of pieces takes minutes, and gains nothing.
    return sympy.Piecewise(*cases, evaluate=False) if len(cases) > 1 else cases[0][0]


def _build(node: ast.expr, names: Mapping[str, sympy.Expr]) -> Any:
    def build(child: ast.expr) -> Any:
        return _build(child, names)

    match node:
        case ast.Constant(int() | float() as value):
            # Whole numbers stay exact, so that x^3 is a polynomial.
            whole = float(value).is_integer() and abs(value) < 2**53
            return sympy.Integer(int(value)) if whole else sympy.Float(value, precision=53)
        case ast.Name(name):
            return names[name]
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](build(operand))
        case ast.BinOp(left, op, right):
            return _OPERATORS[type(op)](build(left), build(right))
        case ast.Compare(first, ops, others):
            sides = [build(side) for side in (first, *others)]
            tests = zip(ops, sides, sides[1:], strict=False)
            return sympy.And(*(_OPERATORS[type(op)](a, b) for op, a, b in tests))
        case ast.IfExp(test, body, other):
            return sympy.Piecewise((build(body), build(test)), (build(other), True))
        case ast.Call(ast.Name(function), arguments):
            return getattr(sympy, _SPELLINGS.get(function, function))(*map(build, arguments))
    raise TypeError(f"a checked formula holds no {type(node).__name__}")
