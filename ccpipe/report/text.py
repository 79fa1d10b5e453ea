"""A model's curves in words and symbols."""

import ast
import math
import re

from ccpipe.arrays import to_digits
from ccpipe.model.curve import Curve, Range
from ccpipe.model.law import Law
from ccpipe.model.model import Model
from ccpipe.model.notation import hidden_of, symbol
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.trend import symbol_of
from ccpipe.report.labels import superscript

NEGLIGIBLE = 1e-7
"""A term this small beside the largest, over the training range, is not printed."""
MOST_DIGITS = 8


def describe_curves(model: Model) -> dict[str, str]:
    """Each curve; then each element with memory, and its state's rate; then any trends."""
    lines = {
        f"{term.curve}({term.symbol})": _describe(
            model.curve(term), term.symbol, model.training_range(term)
        )
        for term in model.terms
    }
    for each in hidden_of(model):
        lines[f"{each.name}(ẋ, {each.state})"] = _formula(each.force)
        lines[symbol(f"d{each.state}")] = _formula(each.rate)
    return lines | (describe_trends(model) if model.conditions else {})


def describe_trends(model: Model) -> dict[str, str]:
    """Of each number that moves."""
    symbols = {symbol_of(n): each.name for n, each in enumerate(model.conditions)}
    lines: dict[str, str] = {}
    for name, trend in model.trends.items():
        text = re.sub(r"(?<=\d)\.0\b", "", _formula(trend.tree(digits=5)))
        text = re.sub(r"\bu\d\b", lambda found: symbols[found[0]], text).replace("+ −", "− ")
        if "smooth" in trend.forms.values():
            text = f"a smooth curve over {' and '.join(trend.forms)}, in model.json"
        lines |= {name: text} if trend.forms else {}
    return lines


def number(value: float, digits: int = 6) -> str:
    return _typeset(f"{value + 0.0:.{digits}g}")


def measurement(value: float, error: float | None) -> tuple[str, str]:
    """The error to two digits, and the value to the same decimal place."""
    if error is None or not 0 < error < math.inf or not value:
        return number(value), "" if error is None else number(error, 2)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(error)) + 2
    shown = f"{value:#.{min(max(digits, 2), MOST_DIGITS)}g}", f"{error:#.2g}"
    return _typeset(shown[0]), _typeset(shown[1])


def _typeset(text: str) -> str:
    """True minus signs, and no exponent where the plain number is as short."""
    if re.search(r"e\+0[1-5]$", text):
        text = f"{float(text):.0f}"
    text = re.sub(r"e\+?(-?)0*", r"e\1", text.removesuffix("."))
    return re.sub("^-", "−", text).replace("inf", "∞")


def _describe(curve: Curve, variable: str, span: Range) -> str:
    if curve.law:
        text = _law(curve.law, span)
    elif curve.polynomial:
        text = _polynomial(curve.polynomial, variable, span)
    else:
        return f"a table of {curve.pieces.breaks.size + 1} pieces, in model.json"
    return f"{text}, with linear edges" if curve.edges else text


def _formula(tree: ast.expr) -> str:
    text = re.sub(r"\(1 if ([^()]*) else 0\)", r"[\1]", ast.unparse(tree))
    text = re.sub(r" \*\* (\d+)(?![\d.e])", lambda power: superscript(int(power[1])), text)
    text = re.sub(r"\b\d+\.\d{6,}(e[-+]\d+)?", lambda long: number(float(long[0])), text)
    text = re.sub(r" \* 1(?= [-+]|$)", "", text)
    text = re.sub(r"\babs\(((?:[^()|]|\([^()|]*\))*)\)", r"|\1|", text)
    text = re.sub(r"(?<!\de)-", "−", text)
    text = re.sub(r"\b(v|pi|dz\d*)(?![A-Za-z0-9_])", lambda name: symbol(name[0]), text)
    return text.replace(" ** ", "^").replace(" * ", "·").replace(" / ", "/")


def _law(law: Law, span: Range) -> str:
    text = _formula(law.parsed().tree)
    if abs(law.offset) > NEGLIGIBLE * abs(law(span.grid(9))).max():
        text += f" {'−' if law.offset < 0 else '+'} {number(abs(law.offset))}"
    return text


def _polynomial(curve: Piecewise, variable: str, span: Range) -> str:
    # Far from zero, plain powers cancel to more digits than are printed.
    origin = 0.0 if span.low <= 0 <= span.high else to_digits(span.middle, 6)
    if origin:
        variable = f"({variable} {'−' if origin > 0 else '+'} {abs(origin):g})"
    plain = curve.rescaled(-origin, 1.0, 1.0).plain_coefficients()
    reach = max(abs(end - origin) for end in span)
    sizes = [abs(coefficient) * reach**power for power, coefficient in enumerate(plain)]
    text = ""
    for power, coefficient in enumerate(plain):
        if sizes[power] > NEGLIGIBLE * max(sizes):
            exponent = superscript(power) if power > 1 else ""
            factor = f"·{variable}{exponent}" if power else ""
            text += f" {'−' if coefficient < 0 else '+'} {number(abs(coefficient))}{factor}"
    return text.removeprefix(" + ").replace(" − ", "−", text.startswith(" − ")) or "0"
