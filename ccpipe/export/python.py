"""A Python module that needs numpy alone."""

import ast
import keyword

from ccpipe.export.code import CodePrinter, render
from ccpipe.export.form import TABLE
from ccpipe.export.printer import Level, Written
from ccpipe.model.model import Model

# These spellings are in every release of numpy.
_NUMPY = {"atan": "arctan", "min": "minimum", "max": "maximum"}


class PythonPrinter(CodePrinter):
    pi, both, line_break = "np.pi", " & ", "\n"

    @staticmethod
    def is_reserved(name: str) -> bool:
        return keyword.iskeyword(name) or name in ("np", "float", "value") or name[-6:] == "_TABLE"

    def call(self, function: str, arguments: list[ast.expr]) -> Written:
        if function == TABLE:
            table = f"{self.form.name.swapcase()}_TABLE"
            return f"_look_up({table}, {self.listed(arguments)})", Level.ATOM
        return f"np.{_NUMPY.get(function, function)}({self.listed(arguments)})", Level.ATOM

    def power(self, base: ast.expr, exponent: ast.expr) -> Written:
        return f"{self.write(base, Level.ATOM)} ** {self.write(exponent, Level.ATOM)}", Level.POWER

    def choice(self, test: ast.Compare, body: ast.expr, other: ast.expr) -> Written:
        return f"np.where({self.condition(test)}, {self.listed([body, other])})", Level.ATOM


def write(model: Model) -> str:
    return render("python.py.jinja", PythonPrinter, model)
