"""The equation and the curves as displayed formulas, to \\input into a document with amsmath."""

import ast
import re
import unicodedata
from collections.abc import Iterator

from ccpipe.arrays import to_digits
from ccpipe.export.form import READABLE, TABLE, Form, forms
from ccpipe.export.labels import comment_lines, known_units
from ccpipe.export.names import condition_names, greek_name, identifier
from ccpipe.export.printer import COMPARISONS, Level, Printer, Written
from ccpipe.model.conditioned import trend_trees
from ccpipe.model.model import Model
from ccpipe.model.notation import (
    BASE_V,
    Hidden,
    V,
    displayed_lines,
    hidden_of,
    is_indicator,
    numbers_of,
    summands_of,
)
from ccpipe.model.numbers import number_name
from ccpipe.records.record import FORCES

LINE = 48
"""About as many printed characters as fit between a curve's name and its condition."""
SAMPLES = 11
"""The rows that stand for a curve of too many pieces to print."""

_GREEK = re.compile(
    "alpha|beta|[gG]amma|[dD]elta|epsilon|zeta|eta|[tT]heta|iota|kappa|[lL]ambda|mu|nu|[xX]i|[pP]i"
    "|rho|[sS]igma|tau|[uU]psilon|[pP]hi|chi|[pP]si|[oO]mega"
)
_OPERATORS = {"atan": r"\arctan", "sign": r"\operatorname{sgn}", TABLE: r"\operatorname{table}"}
_ESCAPES = {character: f"\\{character}" for character in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "⁻": r"\textsuperscript{-}",
    "−": "-",
    "⋅": "·",
}


class LatexPrinter(Printer):
    times = r" \, "
    brackets = r"\left({}\right)"
    comparisons = COMPARISONS | {ast.LtE: r"\le", ast.GtE: r"\ge", ast.Eq: "="}

    def name(self, name: str) -> str:
        if name in (V, BASE_V):
            return r"\dot{x}" if name == V else r"\dot{y}"
        if rate := re.fullmatch(r"dz(\d*)", name):
            return rf"\dot{{z}}_{{{rate[1]}}}" if rate[1] else r"\dot{z}"
        # The rest of a name is its subscript: Fc, k3, mu_s.
        plain = identifier(name)
        head = greek[0] if (greek := _GREEK.match(plain)) else plain[0]
        letter, rest = f"\\{head}" if greek else head, plain.removeprefix(head).removeprefix("_")
        return rf"{{{letter}_{{\mathrm{{{escaped(rest)}}}}}}}" if rest else letter

    def number(self, value: float) -> Written:
        digits, _, exponent = repr(value).removesuffix(".0").partition("e")
        if not exponent:
            return digits, Level.ATOM
        return rf"{digits} \times 10^{{{int(exponent)}}}", Level.PRODUCT

    def product(self, left: ast.expr, sign: str, right: ast.expr) -> Written:
        # Two numbers side by side would read as one.
        return super().product(left, r" \cdot " if self.write(right)[0].isdigit() else sign, right)

    def quotient(self, above: ast.expr, below: ast.expr) -> Written:
        return rf"\frac{{{self.write(above)}}}{{{self.write(below)}}}", Level.POWER

    def power(self, base: ast.expr, exponent: ast.expr) -> Written:
        return f"{self.write(base, Level.ATOM)}^{{{self.write(exponent)}}}", Level.POWER

    def call(self, function: str, arguments: list[ast.expr]) -> Written:
        inside = self.listed(arguments)
        if function == "abs":
            return rf"\left|{inside}\right|", Level.ATOM
        if function == "sqrt":
            return rf"\sqrt{{{inside}}}", Level.POWER
        return _OPERATORS.get(function, f"\\{function}") + self.brackets.format(inside), Level.ATOM

    def choice(self, test: ast.Compare, body: ast.expr, other: ast.expr) -> Written:
        if is_indicator(body, other):
            return rf"\left[{self.condition(test)}\right]", Level.ATOM
        return self.cases([(self.write(body), test), (self.write(other), None)]), Level.CHOICE

    def cases(self, rows: list[tuple[str, ast.Compare | None]]) -> str:
        lines: list[str] = []
        for value, test in rows:
            word = r"\text{else if }" if lines else r"\text{if }"
            when = f"{word} {self.condition(test)}" if test else r"\text{otherwise}"
            lines.append(f"{value} & {when}")
        return _environment("cases", lines)

    def wrapped(self, node: ast.expr) -> str:
        first, *others = self.summands(node)
        lines = [first]
        for term in others:
            if len(re.sub(r"\\(\w+|,)|[{}^_ ]", "", lines[-1] + term)) <= LINE:
                lines[-1] += f" {term}"
            else:
                lines.append(term)
        if len(lines) == 1:
            return lines[0]
        return _environment("aligned", [f"& {line}" for line in lines], "[t]")


class EquationPrinter(LatexPrinter):
    """For a model's own equations, in which v is no velocity and a rate has primes."""

    def name(self, name: str) -> str:
        plain = name.rstrip("'")
        word = re.match(r"[a-z]{3}", plain) and not _GREEK.match(plain)
        if plain in FORCES:
            return super().name(plain.replace("force", "F"))
        if word or plain in (V, BASE_V) or plain.startswith("dz"):
            text = rf"\mathit{{{escaped(identifier(plain))}}}"
        else:
            text = super().name(plain)
        return text + name.removeprefix(plain)

    def curve(self, name: str) -> str:
        return _operator(name)


PRINTER, EQUATIONS = LatexPrinter(), EquationPrinter()


def write(model: Model) -> str:
    curves, hidden = forms(model, READABLE), hidden_of(model)
    equations = [
        *_motion(model),
        *(f"& {_left_side(form)} = {_right_side(form)}" for form in curves),
    ]
    for each in hidden:
        arguments = PRINTER.listed([ast.Name(V), ast.Name(each.state)])
        equations += [
            f"& {_operator(each.name)}({arguments}) = {PRINTER.wrapped(each.force)}",
            f"& {PRINTER.name('d' + each.state)} = {PRINTER.wrapped(each.rate)}",
        ]
    trends = {}
    if model.conditions:
        trends = trend_trees(model, condition_names(model), digits=5)
        equations += [f"& {PRINTER.name(n)} = {EQUATIONS.wrapped(t)}" for n, t in trends.items()]
    values = [
        f"{EQUATIONS.name(name)} &= {_measured(to_digits(value, 6), error)}"
        for name, (value, error) in numbers_of(model).items()
        if name not in trends
    ]
    owners: list[Form | Hidden] = [*curves, *hidden]
    for owner in owners:
        for name, value in owner.parameters.items():
            if (number_name(model, owner.name, name) if owner in curves else name) in trends:
                continue
            shown = value if isinstance(owner, Form) else to_digits(value, 6)
            measured = _measured(shown, owner.errors.get(name))
            values.append(
                rf"{PRINTER.name(name)} &= {measured} && \text{{({escaped(owner.name)})}}"
            )
    blocks = [
        *(f"% {line}".rstrip() for line in [*comment_lines(model), "Needs the package amsmath."]),
        _environment("align*", equations),
        *[_environment("align*", values)] * bool(values),
        *_samples(model, curves),
    ]
    if units := known_units(model):
        listed = (f"${PRINTER.name(symbol)}$ in {escaped(unit)}" for symbol, unit in units.items())
        blocks.append(f"Units: {', '.join(listed)}.")
    return "\n".join(blocks) + "\n"


def escaped(text: str) -> str:
    """Users' text, for LaTeX's text mode."""

    def escape(character: str) -> str:
        greek = greek_name(unicodedata.normalize("NFKC", character)[0])
        if greek and _GREEK.fullmatch(greek):
            return rf"\ensuremath{{\{greek}}}"
        return _ESCAPES.get(character, character if character.isprintable() else " ")

    return "".join(map(escape, text))


def _motion(model: Model) -> list[str]:
    if not model.is_one_mass:
        return [_in_lines(*map(EQUATIONS.summands, sides)) for sides in displayed_lines(model)]
    first, *others = PRINTER.sum_of(summands_of(model, model.drive == "base"), _operator)
    first = r"m \, \ddot{x} + " * bool(model.mass) + first
    return [_in_lines([first, *(f"+ {each}" for each in others)], ["F(t)"])]


def _in_lines(left: list[str], right: list[str]) -> str:
    terms = [*left[:-1], f"{left[-1]} = {right[0]}", *right[1:]]
    return "& " + r" \\ & \quad ".join(" ".join(terms[n : n + 3]) for n in range(0, len(terms), 3))


def _left_side(form: Form) -> str:
    return f"{_operator(form.name)}({PRINTER.name(form.arguments[0])})"


def _operator(name: str) -> str:
    return rf"\operatorname{{{escaped(identifier(name))}}}"


def _right_side(form: Form) -> str:
    rows = [(PRINTER.wrapped(value), test) for value, test in form.cases]
    return PRINTER.cases(rows) if len(rows) > 1 else rows[0][0]


def _measured(value: float, error: float | None) -> str:
    spread = rf" \pm {_signed(to_digits(error, 2))}" if error else ""
    return _signed(value) + spread


def _signed(value: float) -> str:
    return PRINTER.number(value)[0]


def _samples(model: Model, curves: list[Form]) -> Iterator[str]:
    for term, form in zip(model.terms, curves, strict=True):
        if form.table:
            z = model.training_range(term).grid(SAMPLES)
            rows = [
                rf"{PRINTER.name(form.arguments[0])} & {_left_side(form)}",
                *(
                    " & ".join(_signed(to_digits(number, 6)) for number in point)
                    for point in zip(z, model.curve(term)(z), strict=True)
                ),
            ]
            rows[1] = rf"\hline {rows[1]}"
            pieces = form.table.origins.size
            yield f"The {form.name} table has {pieces} pieces. These are some of its values:"
            yield _environment("equation*", [_environment("array", rows, "{rr}")])


def _environment(name: str, rows: list[str], option: str = "") -> str:
    body = " \\\\\n".join(rows).replace("\n", "\n  ")
    return f"\\begin{{{name}}}{option}\n  {body}\n\\end{{{name}}}"
