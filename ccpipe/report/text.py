"""A model's curves in words and symbols."""

from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.model.piecewise import Piecewise

NEGLIGIBLE = 1e-7
"""A term this small beside the largest, over the training range, is not printed."""
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def describe_curves(model: Model) -> dict[str, str]:
    descriptions = {}
    for term in model.terms:
        symbol, curve = {"x": "x", "v": "ẋ"}[term.argument], model.curve(term)
        if curve.polynomial is None:
            text = f"a table of {curve.pieces.breaks.size + 1} pieces, in model.json"
        else:
            text = _polynomial(curve.polynomial, symbol, model.training_range(term))
            text += ", with linear edges" if curve.edges else ""
        descriptions[f"{term.curve}({symbol})"] = text
    return descriptions


def _polynomial(curve: Piecewise, symbol: str, span: Range) -> str:
    # Far from zero, plain powers cancel to more digits than are printed.
    origin = 0.0 if span.low <= 0 <= span.high else float(f"{span.middle:.6g}")
    if origin:
        symbol = f"({symbol} {'−' if origin > 0 else '+'} {abs(origin):g})"
    plain = curve.rescaled(-origin, 1.0, 1.0).plain_coefficients()
    reach = max(abs(end - origin) for end in span)
    sizes = [abs(coefficient) * reach**power for power, coefficient in enumerate(plain)]
    text = ""
    for power, coefficient in enumerate(plain):
        if sizes[power] > NEGLIGIBLE * max(sizes):
            exponent = str(power).translate(_SUPERSCRIPTS) if power > 1 else ""
            variable = f"·{symbol}{exponent}" if power else ""
            text += f" {'−' if coefficient < 0 else '+'} {abs(coefficient):.6g}{variable}"
    return text.removeprefix(" + ").replace(" − ", "−", text.startswith(" − ")) or "0"
