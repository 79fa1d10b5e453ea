"""Write a checked formula with only the brackets that it needs. A subclass is a language."""

import ast
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import IntEnum

from ccpipe.export.form import TABLE
from ccpipe.model.formula import FUNCTIONS
from ccpipe.model.notation import Summand

COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "=="}


class Level(IntEnum):
    """How tightly a piece of text holds together."""

    CHOICE = 0
    SUM = 1
    PRODUCT = 2
    POWER = 3
    ATOM = 4


Written = tuple[str, Level]


class Printer(ABC):
    times, over, minus = " * ", " / ", "-"
    brackets = "({})"
    comparisons = COMPARISONS

    @abstractmethod
    def name(self, name: str) -> str: ...

    @abstractmethod
    def call(self, function: str, arguments: list[ast.expr]) -> Written: ...

    @abstractmethod
    def power(self, base: ast.expr, exponent: ast.expr) -> Written: ...

    @abstractmethod
    def choice(self, test: ast.Compare, body: ast.expr, other: ast.expr) -> Written: ...

    def curve(self, name: str) -> str:
        """How a call of one of the model's own curves is spelled."""
        return name

    def number(self, value: float) -> Written:
        return repr(value).removesuffix(".0"), Level.ATOM

    def quotient(self, above: ast.expr, below: ast.expr) -> Written:
        return self.product(above, self.over, below)

    def condition(self, test: ast.Compare) -> str:
        first, *others = self.sides(test)
        signs = (self.comparisons[type(op)] for op in test.ops)
        return " ".join([first, *map("{} {}".format, signs, others)])

    def write(self, node: ast.expr, at_least: Level = Level.CHOICE) -> str:
        text, level = self._written(node)
        return text if level >= at_least else self.brackets.format(text)

    def listed(self, arguments: list[ast.expr]) -> str:
        return ", ".join(map(self.write, arguments))

    def sum_of(
        self, summands: Sequence[Summand], function: Callable[[str], str] = str
    ) -> list[str]:
        """The forces beside m·ẍ, each as text. `function` spells a curve's or an element's name."""
        return [
            f"{function(name)}({self.listed(arguments)})"
            + (self.times + self.write(factor, Level.POWER) if factor else "")
            for name, arguments, factor in summands
        ]

    def sides(self, test: ast.Compare) -> list[str]:
        return [self.write(side, Level.SUM) for side in (test.left, *test.comparators)]

    def summands(self, node: ast.expr, at_least: Level = Level.CHOICE) -> list[str]:
        """The text in parts, each but the first with its sign. A line may end after any part."""
        match node:
            case ast.BinOp(left, ast.Add() | ast.Sub() as op, right):
                sign = "+" if isinstance(op, ast.Add) else self.minus
                last = self._after_operator(right, Level.PRODUCT)
                return [*self.summands(left, Level.SUM), f"{sign} {last}"]
        return [self.write(node, at_least)]

    def _written(self, node: ast.expr) -> Written:
        match node:
            case ast.Constant(int() | float() as value):
                return self.number(float(value))
            case ast.Name(name):
                return self.name(name), Level.ATOM
            case ast.UnaryOp(ast.UAdd(), operand):
                return self._written(operand)
            case ast.UnaryOp(ast.USub(), operand):
                return self.minus + self._after_operator(operand, Level.PRODUCT), Level.PRODUCT
            case ast.BinOp(_, ast.Add() | ast.Sub(), _):
                return " ".join(self.summands(node)), Level.SUM
            case ast.BinOp(left, ast.Mult(), right):
                return self.product(left, self.times, right)
            case ast.BinOp(left, ast.Div(), right):
                return self.quotient(left, right)
            case ast.BinOp(left, ast.Pow(), right):
                return self.power(left, right)
            case ast.IfExp(ast.Compare() as test, body, other):
                return self.choice(test, body, other)
            case ast.Call(ast.Name(function), arguments) if function in (*FUNCTIONS, TABLE):
                return self.call(function, arguments)
            case ast.Call(ast.Name(curve), arguments):
                return self.curve(curve) + self.brackets.format(self.listed(arguments)), Level.ATOM
        raise TypeError(f"a checked formula holds no {type(node).__name__}")

    def product(self, left: ast.expr, sign: str, right: ast.expr) -> Written:
        factors = self.write(left, Level.PRODUCT), self._after_operator(right, Level.POWER)
        return sign.join(factors), Level.PRODUCT

    def _after_operator(self, node: ast.expr, at_least: Level) -> str:
        """Two signs in a row read badly, and C would take `--` for a decrement."""
        text = self.write(node, at_least)
        return self.brackets.format(text) if text.startswith(self.minus) else text
