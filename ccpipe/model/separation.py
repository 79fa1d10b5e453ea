"""A formula in x and v, as a product of one in each."""

import ast
from collections.abc import Iterator, Mapping

from ccpipe.errors import InputError
from ccpipe.model.expression import substituted
from ccpipe.model.formula import CONSTANTS, FUNCTIONS, Formula, names_in, parse


def separated(text: str, fixed: Mapping[str, float]) -> tuple[str, str]:
    """f and g of f(x)·g(v). The `fixed` numbers are written into g, which may hold no others."""
    try:
        factors = list(_factors(parse(text)))
    except (SyntaxError, ValueError, RecursionError):
        factors = [Formula(text, "x").tree]  # This raises, with the cause.
    numbers = {name: ast.Constant(value) for name, value in fixed.items()}
    of_v = [substituted(each, numbers) for each in factors if "v" in names_in(each)]
    if others := {name for each in of_v for name in names_in(each)} - {"v", *FUNCTIONS, *CONSTANTS}:
        raise InputError(
            f"the term {text!r} is in both x and v, so it must be a product f(x)*g(v), with no "
            f"{min(others)} in g. Write any other into your own equations."
        )
    of_x = [each for each in factors if "v" not in names_in(each)]
    return _product(of_x), Formula(_product(of_v), "v").text


def _factors(tree: ast.expr) -> Iterator[ast.expr]:
    match tree:
        case ast.BinOp(left, ast.Mult(), right):
            yield from (*_factors(left), *_factors(right))
        case ast.BinOp(left, ast.Div(), right):
            yield from _factors(left)
            yield from (ast.BinOp(ast.Constant(1), ast.Div(), each) for each in _factors(right))
        case _:
            yield tree


def _product(factors: list[ast.expr]) -> str:
    return ast.unparse(parse("*".join(f"({ast.unparse(each)})" for each in factors) or "1"))
