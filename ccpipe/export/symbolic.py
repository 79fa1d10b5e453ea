"""A model as sympy expressions, built node by node: no text is ever given to sympy to parse."""

import ast
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import sympy

from ccpipe.errors import InputError
from ccpipe.export.form import Case, Form, forms
from ccpipe.model.model import Model
from ccpipe.model.notation import BASE_V, BASE_X, Summand, V, across, hidden_of, summands_of
from ccpipe.notices import warn_of_part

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
    parameters: Mapping[sympy.Symbol, float]
    """The value of each symbol that stands for a parameter or for the mass."""
    base: tuple[sympy.Symbol, sympy.Symbol]
    """Its position y and velocity vy, which occur only in a model that was fitted on a base."""
    resistance: sympy.Expr
    """The force of all the elements."""
    rates: Mapping[sympy.Symbol, sympy.Expr]
    """Of each state: x and v, if there is a mass; then the hidden ones."""
    _without_memory: sympy.Expr

    @property
    def acceleration(self) -> sympy.Expr:
        """In x, v and F alone."""
        if self.v not in self.rates:
            raise InputError("The model has no mass, and so no acceleration. Use resistance.")
        if len(self.rates) > 2:
            warn_of_part("acceleration", "memory", "to_sympy().rates")
        return self._without_memory


def to_sympy(model: Model, *, named: bool = False) -> Symbolic:
    """With `named`, the mass and the laws' parameters stay symbols in place of their values."""
    variables = {name: sympy.Symbol(name, real=True) for name in ("x", "v", "F")}
    states = [*model.hidden_states, BASE_X, BASE_V]
    further = {name: sympy.Symbol(name, real=True) for name in states}
    taken = {*variables, *model.hidden_states, *([BASE_X, BASE_V] * (model.drive == "base"))}
    parameters: dict[sympy.Symbol, float] = {}

    def constant(name: str, value: float) -> sympy.Expr:
        if not named:
            return sympy.Float(value, precision=53)
        # Each curve has its own parameters, even where two have one name.
        while (symbol := sympy.Symbol(name, real=True)) in parameters or name in taken:
            name += "_"
        parameters[symbol] = value
        return symbol

    names = further | variables | {"pi": sympy.pi}
    mass, functions, rates = constant("m", model.mass), {}, {}
    for form in forms(model, max_cases=math.inf):
        own = {name: constant(name, value) for name, value in form.parameters.items()}
        functions[form.name] = partial(_curve, form, names | own)
    for each in hidden_of(model):
        own = {name: constant(name, value) for name, value in each.parameters.items()}
        force, rate = (
            Form("", (V, each.state), [Case(tree)]) for tree in (each.whole_force, each.rate)
        )
        functions[each.name] = partial(_curve, force, names | own)
        speed = _build(across(each.element.link, V, model.drive == "base"), names)
        rates[names[each.state]] = _curve(rate, names | own, speed, names[each.state])

    def total(summands: Sequence[Summand]) -> sympy.Expr:
        return sum(
            functions[name](*(_build(each, names) for each in arguments))
            * (_build(factor, names) if factor else 1)
            for name, arguments, factor in summands
        )

    x, v, applied = variables.values()
    resistance = total(summands_of(model, model.drive == "base"))
    return Symbolic(
        x,
        v,
        applied,
        mass,
        damping=functions["damping"](names[model.terms[0].argument]),
        restoring=functions["restoring"](x),
        parameters=parameters,
        base=(names[BASE_X], names[BASE_V]),
        resistance=resistance,
        rates=({x: v, v: (applied - resistance) / mass} if model.mass else {}) | rates,
        _without_memory=(applied - total(summands_of(model, False)[: len(model.terms)])) / mass,
    )


def _curve(form: Form, names: Mapping[str, sympy.Expr], *arguments: sympy.Expr) -> sympy.Expr:
    names = {**names, **dict(zip(form.arguments, arguments, strict=True))}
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
