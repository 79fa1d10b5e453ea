"""One C99 file that needs math.h alone, and allocates nothing."""

import ast
import math
import re

from ccpipe.export.code import CodePrinter, render
from ccpipe.export.form import TABLE
from ccpipe.export.names import identifier
from ccpipe.export.printer import Level, Written
from ccpipe.model.model import Model

_MATH_H = {"abs": "fabs", "min": "fmin", "max": "fmax"}
# C's and C++'s keywords, what the template uses, and the macros of math.h and of compilers.
_RESERVED = re.compile(
    """
    alignas|alignof|and|and_eq|asm|auto|bitand|bitor|bool|break|case|catch|char|class|compl
    |concept|const|const_cast|consteval|constexpr|constinit|continue|decltype|default|delete|do
    |double|dynamic_cast|else|enum|explicit|export|extern|false|float|for|friend|goto|if|inline
    |int|long|mutable|namespace|new|noexcept|not|not_eq|nullptr|operator|or|or_eq|private
    |protected|public|register|reinterpret_cast|requires|restrict|return|short|signed|sizeof
    |static|static_assert|static_cast|struct|switch|template|this|thread_local|throw|true|try
    |typedef|typeid|typename|typeof|union|unsigned|using|virtual|void|volatile|wchar_t|while|xor
    |xor_eq|fabs|fmin|fmax|pow|errno|linux|unix|i386|math_errhandling|NAN|NULL|INFINITY|MAXFLOAT
    |DOMAIN|SING|OVERFLOW|UNDERFLOW|TLOSS|PLOSS|HUGE|(HUGE|M|FP|MATH)_[A-Z0-9_]*[A-Z0-9]
    """,
    re.VERBOSE,
)


class CPrinter(CodePrinter):
    # M_PI is no part of C99.
    pi, both, line_break = repr(math.pi), " && ", "\n"

    @staticmethod
    def is_reserved(name: str) -> bool:
        return bool(_RESERVED.fullmatch(name))

    def number(self, value: float) -> Written:
        """Always a double, since 1 / 2 is 0."""
        return repr(value), Level.ATOM

    def call(self, function: str, arguments: list[ast.expr]) -> Written:
        if function == TABLE:
            table = "{0}_TABLE, {0}_ROWS, {0}_COLUMNS".format(self.form.name.swapcase())
            return f"look_up({table}, {self.listed(arguments)})", Level.ATOM
        return f"{_MATH_H.get(function, function)}({self.listed(arguments)})", Level.ATOM

    def power(self, base: ast.expr, exponent: ast.expr) -> Written:
        return self.call("pow", [base, exponent])

    def choice(self, test: ast.Compare, body: ast.expr, other: ast.expr) -> Written:
        branches = f"{self.write(body, Level.SUM)} : {self.write(other)}"
        return f"{self.condition(test)} ? {branches}", Level.CHOICE


def write(model: Model, name: str, static: bool = False) -> str:
    """Code that is `static` is for another file to include, and shows no name to the linker."""
    linkage = {"function": "static inline ", "declared": "static ", "defined": "static "}
    if not static:
        linkage = {"function": "", "declared": "extern ", "defined": ""}
    return render("c.c.jinja", CPrinter, model, prefix=f"{identifier(name)}_", **linkage)
