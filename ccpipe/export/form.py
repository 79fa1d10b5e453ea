"""Every kind of curve as the same thing, a list of cases, from which each format is written."""

from __future__ import annotations

import ast
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from ccpipe.arrays import Array, to_digits
from ccpipe.model.curve import Range
from ccpipe.model.formula import names_in
from ccpipe.model.law import Law
from ccpipe.model.model import Model
from ccpipe.model.notation import hidden_of
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.terms import Term

MAX_CASES = 8
"""A curve of more pieces than this reads better as a table."""
TABLE = "_table"
"""The function that a case calls to look its value up. No parameter can have this name."""
EXACT = 1e-15
READABLE = 1e-4
"""How far numbers that are rounded for a reader may move a curve, as a share of its span."""
MIN_DIGITS = 5
MAX_CANCELLATION = 100.0
PROBES = 65


class Case(NamedTuple):
    value: ast.expr
    test: ast.Compare | None = None


@dataclass(frozen=True)
class Form:
    """A function: the value of the first case whose test holds. The last case has no test."""

    name: str
    arguments: tuple[str, ...]
    cases: list[Case]
    parameters: Mapping[str, float] = field(default_factory=dict)
    errors: Mapping[str, float] = field(default_factory=dict)
    table: Piecewise | None = None
    trends: Mapping[str, ast.expr] = field(default_factory=dict)
    """The parameters that follow from the arguments, in place of their values."""

    @property
    def unused(self) -> list[str]:
        trees = [*(tree for case in self.cases for tree in case if tree), *self.trends.values()]
        names = {name for tree in trees for name in names_in(tree)}
        return [argument for argument in self.arguments if argument not in names]


def forms(model: Model, tolerance: float = EXACT, max_cases: float = MAX_CASES) -> list[Form]:
    return [
        _Builder(term, model.training_range(term), tolerance).form(model, max_cases)
        for term in model.terms
    ]


def memory_forms(model: Model) -> Iterator[Form]:
    """The force and the rate of each element with memory, as functions of v and its state."""
    for each in hidden_of(model):
        for role, tree in (("force", each.whole_force), ("rate", each.rate)):
            used = {
                name: value for name, value in each.parameters.items() if name in names_in(tree)
            }
            yield Form(f"{each.name}_{role}", ("v", each.state), [Case(tree)], used, each.errors)


@dataclass(frozen=True)
class _Builder:
    term: Term
    span: Range
    tolerance: float

    def form(self, model: Model, max_cases: float) -> Form:
        curve = model.curve(self.term)
        if isinstance(curve.fitted, Law):
            form = self._law(curve.fitted)
        elif curve.fitted.origins.size <= max_cases:
            form = Form(*self._head, list(self._pieces(curve.fitted)))
        else:
            look_up = ast.Call(ast.Name(TABLE), [self._variable], [])
            form = Form(*self._head, [Case(look_up)], table=curve.fitted)
        edges = [
            Case(self._polynomial(edge.line, 0, self.span), self._test(side, edge.start))
            for edge, side in zip(curve.edges or (), (ast.Lt(), ast.Gt()), strict=False)
        ]
        return replace(form, cases=edges + form.cases)

    @property
    def _head(self) -> tuple[str, tuple[str]]:
        return self.term.curve, (self.term.argument,)

    @property
    def _variable(self) -> ast.Name:
        return ast.Name(self.term.argument)

    def _law(self, law: Law) -> Form:
        tree = law.parsed().tree
        used = [node for node in ast.walk(tree) if isinstance(node, ast.Name)]
        for node in used:
            if node.id == law.variable:
                node.id = self.term.argument
        names = [name for name in law.parameters if any(node.id == name for node in used)]

        def evaluate(numbers: Array) -> Array:
            parameters = dict(zip(names, numbers[1:], strict=True))
            return replace(law, offset=numbers[0], parameters=parameters)(self.span.grid(PROBES))

        offset, *values = self._rounded([law.offset, *(law.parameters[n] for n in names)], evaluate)
        parameters = dict(zip(names, values, strict=True))
        return Form(*self._head, [Case(_plus(tree, offset))], parameters, law.errors)

    def _pieces(self, curve: Piecewise) -> Iterator[Case]:
        bounds = np.concatenate([[-np.inf], curve.breaks, [np.inf]])
        size = np.abs(curve(self.span.grid(PROBES))).max()
        for index, (low, high) in enumerate(pairwise(bounds)):
            # A piece that goes on for ever is judged where it is near the training range.
            near = Range(
                low if index else min(self.span.low, high - self.span.width / 4),
                high if high < np.inf else max(self.span.high, low + self.span.width / 4),
            )
            value = self._polynomial(curve, index, near)
            if high == np.inf:
                yield Case(value)
                return
            yield Case(value, self._test(ast.Lt(), high))
            jump = curve.limit(high, from_above=True) - curve.limit(high, from_above=False)
            if abs(jump) > max(self.tolerance, 1e-12) * size:
                (middle,) = self._rounded([curve(high)], lambda numbers: numbers + size)
                yield Case(_number(middle), self._test(ast.Eq(), high))

    def _polynomial(self, curve: Piecewise, index: int, span: Range) -> ast.expr:
        """One piece in powers of z, or of z − origin where those would cancel."""
        z = span.grid(PROBES)
        origin, scale, row = curve.origins[index], curve.scales[index], curve.coefficients[index]
        values = polyval((z - origin) / scale, row)
        with np.errstate(all="ignore"):
            plain = Piecewise.polynomial(row, origin, scale).plain_coefficients()
            if polyval(np.abs(z).max(), np.abs(plain)) <= MAX_CANCELLATION * np.abs(values).max():
                origin, scale, row = 0.0, 1.0, plain
            elif 1e-200 < scale**row.size < 1e200:
                scale, row = 1.0, row / scale ** np.arange(row.size)
        sizes = np.abs(row) * (np.abs(z - origin).max() / scale) ** np.arange(row.size)
        row = np.where(sizes > self.tolerance * np.ptp(values) / row.size, row, 0.0)
        origin, scale, *coefficients = self._rounded(
            [origin, scale, *row], lambda n: polyval((z - n[0]) / n[1], n[2:])
        )
        base = _plus(self._variable, -origin)
        if scale != 1:
            base = ast.BinOp(base, ast.Div(), _number(scale))
        return _sum_of_powers(coefficients, base)

    def _test(self, comparison: ast.cmpop, bound: float) -> ast.Compare:
        (rounded,) = self._rounded([bound], lambda z: z + np.array([0, self.span.width]))
        return ast.Compare(self._variable, [comparison], [_number(rounded)])

    def _rounded(self, given: ArrayLike, evaluate: Callable[[Array], Array]) -> list[float]:
        """Each number with the fewest digits that keep their curve within the tolerance."""
        numbers = np.array(given, dtype=float)
        if self.tolerance <= EXACT:
            return numbers.tolist()
        exact = evaluate(numbers)
        allowed = self.tolerance * (np.ptp(exact) or np.abs(exact).max()) / numbers.size

        def shortest(index: int) -> float:
            trial = numbers.copy()
            for digits in range(MIN_DIGITS, 18):
                trial[index] = to_digits(numbers[index], digits)
                if np.abs(evaluate(trial) - exact).max() <= allowed:
                    break
            return float(trial[index])

        return [shortest(index) for index in range(numbers.size)]


def _number(value: float) -> ast.expr:
    magnitude = ast.Constant(abs(value))
    return ast.UnaryOp(ast.USub(), magnitude) if value < 0 else magnitude


def _plus(tree: ast.expr, constant: float) -> ast.expr:
    sign = ast.Add() if constant > 0 else ast.Sub()
    return ast.BinOp(tree, sign, _number(abs(constant))) if constant else tree


def _sum_of_powers(coefficients: list[float], base: ast.expr) -> ast.expr:
    def monomial(power: int, coefficient: float) -> ast.expr:
        raised = base if power == 1 else ast.BinOp(base, ast.Pow(), ast.Constant(power))
        return (
            ast.BinOp(_number(coefficient), ast.Mult(), raised) if power else _number(coefficient)
        )

    def add(total: ast.expr, entry: tuple[int, float]) -> ast.expr:
        power, coefficient = entry
        sign = ast.Add() if coefficient > 0 else ast.Sub()
        return ast.BinOp(total, sign, monomial(power, abs(coefficient)))

    first, *others = [entry for entry in enumerate(coefficients) if entry[1]] or [(0, 0.0)]
    return reduce(add, others, monomial(*first))
