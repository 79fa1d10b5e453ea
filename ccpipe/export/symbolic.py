"""A model as sympy expressions, built node by node: no text is ever given to sympy to parse."""

import ast
import math
import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import sympy

from ccpipe.errors import InputError
from ccpipe.export.form import Case, Form, forms
from ccpipe.export.names import condition_names
from ccpipe.model.conditioned import trend_trees
from ccpipe.model.formula import FUNCTIONS
from ccpipe.model.model import Model
from ccpipe.model.notation import (
    BASE_V,
    BASE_X,
    Summand,
    V,
    X,
    across,
    exported_system,
    hidden_of,
    numbers_of,
    summands_of,
)
from ccpipe.model.numbers import number_name
from ccpipe.model.rigs import mass_names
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


class _FirstMass(NamedTuple):
    mass: sympy.Expr
    damping: sympy.Expr
    restoring: sympy.Expr
    resistance: sympy.Expr
    acceleration: sympy.Expr | None
    left_out: str


@dataclass(frozen=True)
class Symbolic:
    """The curves and the acceleration in the real symbols x, v and F."""

    x: sympy.Symbol
    v: sympy.Symbol
    force: sympy.Symbol
    parameters: Mapping[sympy.Symbol, float]
    """The value of each symbol that stands for a parameter or for the mass."""
    base: tuple[sympy.Symbol, sympy.Symbol]
    """Its position y and velocity vy, which occur only in a model that was fitted on a base."""
    curves: Mapping[str, sympy.Expr]
    """Each in its own argument, x or v."""
    rates: Mapping[sympy.Symbol, sympy.Expr]
    """Of x and v, if there is a mass, then of each hidden state; or of the equations' states."""
    _first: _FirstMass | None

    @property
    def mass(self) -> sympy.Expr:
        return self._rig.mass

    @property
    def damping(self) -> sympy.Expr:
        return self._rig.damping

    @property
    def restoring(self) -> sympy.Expr:
        return self._rig.restoring

    @property
    def resistance(self) -> sympy.Expr:
        """The force of all the elements. Of several coordinates, that of the first one's curves."""
        return self._rig.resistance

    @property
    def acceleration(self) -> sympy.Expr:
        """In x, v and F alone."""
        if self._rig.acceleration is None:
            raise InputError("The model has no mass, and so no acceleration. Use resistance.")
        if self._rig.left_out:
            warn_of_part("acceleration", self._rig.left_out, "to_sympy().rates")
        return self._rig.acceleration

    @property
    def _rig(self) -> _FirstMass:
        if self._first is None:
            raise InputError("Your own equations have only curves, rates and parameters.")
        return self._first


@dataclass
class _Constants:
    named: bool
    taken: Collection[str]
    trends: Mapping[str, sympy.Expr]
    values: dict[sympy.Symbol, float] = field(default_factory=dict)

    def of(
        self, values: Mapping[str, float], key: Callable[[str], str] = str
    ) -> dict[str, sympy.Expr]:
        """`key` gives the name under which each may have a trend."""
        return {
            name: self.trends[key(name)] if key(name) in self.trends else self._one(name, value)
            for name, value in values.items()
        }

    def _one(self, name: str, value: float) -> sympy.Expr:
        if not self.named:
            return sympy.Float(value, precision=53)
        # Each curve has its own parameters, even where two have one name.
        while _real(name) in self.values or name in self.taken:
            name += "_"
        self.values[_real(name)] = value
        return _real(name)


def to_sympy(model: Model, *, named: bool = False) -> Symbolic:
    """With `named`, the mass and the laws' parameters stay symbols in place of their values."""
    system = None if model.is_one_mass else exported_system(model)
    own = [*system.states, *system.inputs] if system else model.hidden_states
    on_base = model.drive == "base" and model.is_one_mass
    own = [*own, *(conditions := condition_names(model))]
    x, v, force, *base = map(_real, (X, V, "F", BASE_X, BASE_V))
    names = {name: _real(name) for name in (X, V, BASE_X, BASE_V, *own)} | {"pi": sympy.pi}
    trends = {name: _build(tree, names) for name, tree in trend_trees(model, conditions).items()}
    constants = _Constants(named, {X, V, "F", *own, *[BASE_X, BASE_V] * on_base}, trends)
    numbers = constants.of({name: value for name, (value, _) in numbers_of(model).items()})
    functions = {
        form.name: partial(
            _curve,
            form,
            names | constants.of(form.parameters, partial(number_name, model, form.name)),
        )
        for form in forms(model, max_cases=math.inf)
    }
    rates = {}
    for each in hidden_of(model):
        known, z = names | constants.of(each.parameters), names[each.state]
        pull, rate = (Form("", (V, each.state), [Case(t)]) for t in (each.whole_force, each.rate))
        functions[each.name] = partial(_curve, pull, known)
        functions[f"{each.name}_force"] = functions[each.name]
        functions[f"{each.name}_rate"] = partial(_curve, rate, known)
        rates[z] = _curve(rate, known, _build(across(each.element.link, V, on_base), names), z)

    def total(summands: Sequence[Summand]) -> sympy.Expr:
        return sum(
            functions[name](*(_build(each, names) for each in arguments))
            * (_build(factor, names) if factor else 1)
            for name, arguments, factor in summands
        )

    curves = {term.curve: functions[term.curve](names[term.argument]) for term in model.terms}
    first = None
    if model.coordinates:
        rig, mass = model.first, numbers[mass_names(model.layout, 1)[0]]
        resistance = total(summands_of(rig, on_base))
        alone = (force - total(summands_of(rig, False)[: len(rig.terms)])) / mass
        left_out = model.left_out * bool(model.hidden_states)
        damping, restoring = curves["damping"], curves["restoring"]
        first = _FirstMass(
            mass, damping, restoring, resistance, alone if model.mass else None, left_out
        )
        rates = ({x: v, v: (force - resistance) / mass} if model.mass else {}) | rates
    if system:
        known = names | numbers | functions | {"force": force}
        for name, tree in system.assignments.items():
            known[name] = _build(tree, known)
        rates = {names[state]: known[f"{state}'"] for state in system.states}
    return Symbolic(x, v, force, constants.values, (base[0], base[1]), curves, rates, first)


def _real(name: str) -> sympy.Symbol:
    return sympy.Symbol(name, real=True)


def _curve(form: Form, names: Mapping[str, sympy.Expr], *arguments: sympy.Expr) -> sympy.Expr:
    names = {**names, **dict(zip(form.arguments, arguments, strict=True))}
    cases = [(_build(v, names), _build(test, names) if test else True) for v, test in form.cases]
    # Simplifying the tests of hundreds of pieces takes minutes, and gains nothing.
    return sympy.Piecewise(*cases, evaluate=False) if len(cases) > 1 else cases[0][0]


def _build(node: ast.expr, names: Mapping[str, Any]) -> Any:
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
        case ast.Call(ast.Name(function), arguments) if function in FUNCTIONS:
            return getattr(sympy, _SPELLINGS.get(function, function))(*map(build, arguments))
        case ast.Call(ast.Name(curve), arguments):
            return names[curve](*map(build, arguments))
    raise TypeError(f"a checked formula holds no {type(node).__name__}")
