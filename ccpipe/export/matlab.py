"""One function file for MATLAB and Octave, which returns the model as a struct of functions."""

import ast
import re

from ccpipe.export.code import CodePrinter, render
from ccpipe.export.form import TABLE, memory_forms
from ccpipe.export.names import identifiers, names_for
from ccpipe.export.printer import Level, Written
from ccpipe.model.formula import FUNCTIONS
from ccpipe.model.model import Model

# The keywords of both languages, then the names that the template uses.
_RESERVED = re.compile(
    """
    arguments|break|case|catch|classdef|continue|do|else|elseif|end|end_try_catch
    |end_unwind_protect|endarguments|endclassdef|endenumeration|endevents|endfor|endfunction|endif
    |endmethods|endparfor|endproperties|endspmd|endswitch|endwhile|enumeration|events|for|function
    |global|if|methods|otherwise|parfor|persistent|properties|return|spmd|switch|try|until
    |unwind_protect|unwind_protect_cleanup|while|nargin|nargout|varargin|varargout
    |value|parts|zeros|ones|size|sum|real|imag|Inf|NaN|pi|choose|real_only|look_up|piece|rhs
    |acceleration|damping|restoring|damping_table|restoring_table|mass|ceil|floor|log2|reshape
    |isempty|in_part
    """,
    re.VERBOSE,
)


class MatlabPrinter(CodePrinter):
    times, over = " .* ", " ./ "
    pi, both, line_break = "pi", " & ", " ...\n"

    @staticmethod
    def is_reserved(name: str) -> bool:
        return name in FUNCTIONS or bool(_RESERVED.fullmatch(name))

    def call(self, function: str, arguments: list[ast.expr]) -> Written:
        if function == TABLE:
            return f"look_up({self.form.name}_table(), {self.listed(arguments)})", Level.ATOM
        text = f"{function}({self.listed(arguments)})"
        return f"real_only({text})" if function in ("sqrt", "log") else text, Level.ATOM

    def power(self, base: ast.expr, exponent: ast.expr) -> Written:
        text = f"{self.write(base, Level.ATOM)} .^ {self.write(exponent, Level.ATOM)}"
        if self.write(exponent).removeprefix("-").isdigit():
            return text, Level.POWER
        return f"real_only({text})", Level.ATOM

    def choice(self, test: ast.Compare, body: ast.expr, other: ast.expr) -> Written:
        return f"choose({self.condition(test)}, {self.listed([body, other])})", Level.ATOM


def function_name(name: str, model: Model) -> str:
    own = {*names_for(model, MatlabPrinter.is_reserved).values(), "rates", "outputs", "positions"}
    own |= {form.name for form in memory_forms(model)}
    own |= {f"{each}_table" for each in own}
    return identifiers([name], lambda each: MatlabPrinter.is_reserved(each) or each in own)[name]


def write(model: Model, name: str) -> str:
    return render("matlab.m.jinja", MatlabPrinter, model, name=function_name(name, model))
