"""Springs that engage only past some position."""

from ccpipe.model.element import GAP, PLACE, CurveLaw
from ccpipe.model.prior_odds import USUAL

LAWS = [
    CurveLaw("upper_stop", "f(x)", "ku", "max(x - xu, 0)", USUAL, {"xu": PLACE}),
    CurveLaw("lower_stop", "f(x)", "kl", "min(x - xl, 0)", USUAL, {"xl": PLACE}),
    CurveLaw(
        "backlash",
        "f(x)",
        "kb",
        "(max({z} - g, 0) + min({z} + g, 0))",
        USUAL,
        {"g": GAP},
        positive=True,
    ),
]
