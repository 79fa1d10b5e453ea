"""A model as a fragment of HTML with no script, which is what a notebook shows."""

import ast
from html import escape

from ccpipe.arrays import to_digits
from ccpipe.export.form import READABLE, TABLE, Form, forms
from ccpipe.export.labels import known_units, training_ranges
from ccpipe.export.names import condition_names
from ccpipe.export.printer import Level, Printer, Written
from ccpipe.model.conditioned import trend_trees
from ccpipe.model.model import Model
from ccpipe.model.notation import (
    equation_lines,
    hidden_of,
    is_indicator,
    numbers_of,
    summands_of,
    symbol,
    typeset,
)


class HtmlPrinter(Printer):
    times, over, minus = "·", "/", "−"
    comparisons = {ast.Lt: "&lt;", ast.LtE: "≤", ast.Gt: "&gt;", ast.GtE: "≥", ast.Eq: "="}

    def name(self, name: str) -> str:
        return escape(symbol(name))

    def call(self, function: str, arguments: list[ast.expr]) -> Written:
        form = {"abs": "|{}|", TABLE: "table({})"}.get(function, function + "({})")
        return form.format(self.listed(arguments)), Level.ATOM

    def power(self, base: ast.expr, exponent: ast.expr) -> Written:
        return f"{self.write(base, Level.ATOM)}<sup>{self.write(exponent)}</sup>", Level.POWER

    def choice(self, test: ast.Compare, body: ast.expr, other: ast.expr) -> Written:
        if is_indicator(body, other):
            return f"[{self.condition(test)}]", Level.ATOM
        chosen = self.write(body, Level.SUM)
        return f"{chosen} if {self.condition(test)}, else {self.write(other)}", Level.CHOICE


PRINTER = HtmlPrinter()


def equation(model: Model, inertia: str = "m·ẍ", force: str = "F(t)") -> str:
    """The equation of motion. It holds no markup, so it serves as plain text too."""
    forces = PRINTER.sum_of(summands_of(model, model.drive == "base"))
    return f"{' + '.join([inertia] * bool(model.mass) + forces)} = {force}"


def to_html(model: Model) -> str:
    rows = [(name, _measured(to_digits(v, 6), e)) for name, (v, e) in numbers_of(model).items()]
    for form in forms(model, READABLE):
        rows.append((f"{form.name}({PRINTER.name(form.arguments[0])})", _curve(form)))
    for each in hidden_of(model):
        values = [
            f"{PRINTER.name(name)} = {_measured(to_digits(value, 6), each.errors.get(name))}"
            for name, value in each.parameters.items()
        ]
        rate = f"{PRINTER.name('d' + each.state)} = {PRINTER.write(each.rate)}"
        lines = [PRINTER.write(each.force), rate, *values]
        rows.append((f"{each.name}(ẋ, {each.state})", "<br>".join(lines)))
    if model.conditions:
        trends = trend_trees(model, condition_names(model), digits=5)
        rows += [(PRINTER.name(name), PRINTER.write(tree)) for name, tree in trends.items()]
        middles = (f"{_text(each.name)} = {each.span.middle:.4g}" for each in model.conditions)
        rows.append(("values are at", ", ".join(middles)))
    if not model.is_one_mass:
        ranges = {typeset(state): span for state, span in training_ranges(model).items()}
        head = "<br>".join(escape(typeset(each)) for each in equation_lines(model))
    else:
        ranges, head = {"x": model.x_range, "ẋ": model.v_range}, equation(model)
    spans = (f"{low:.4g} ≤ {z} ≤ {high:.4g}" for z, (low, high) in ranges.items())
    rows.append(("fitted for", ", ".join(spans).replace("-", "−")))
    if units := known_units(model):
        listed = (f"{PRINTER.name(name)} in {_text(unit)}" for name, unit in units.items())
        rows.append(("units", ", ".join(listed)))
    rows.append(("method", _text(model.method)))
    left = 'style="text-align: left"'
    cells = "".join(f"<tr><th {left}>{name}</th><td {left}>{text}</td></tr>" for name, text in rows)
    heading = f'<tr><th colspan="2" {left}>{head}</th></tr>'
    # A notebook would otherwise typeset whatever stands between two dollar signs.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<thead>{heading}</thead><tbody>{cells}</tbody></table>"


def _curve(form: Form) -> str:
    *tested, last = form.cases
    lines = [f"{PRINTER.write(v, Level.SUM)} if {PRINTER.condition(t)}" for v, t in tested if t]
    lines = ["<br>else ".join([*lines, PRINTER.write(last.value)])]
    if form.table:
        lines[0] += f", of {form.table.origins.size} pieces"
    for name, value in form.parameters.items():
        lines.append(f"{PRINTER.name(name)} = {_measured(value, form.errors.get(name))}")
    return "<br>".join(lines)


def _measured(value: float, error: float | None) -> str:
    text = PRINTER.minus * (value < 0) + PRINTER.number(abs(value))[0]
    return f"{text} ± {error:.2g}" if error else text


def _text(text: str) -> str:
    return escape(text.encode(errors="replace").decode())
