"""Smooth springs, and a constant load."""

from ccpipe.model.element import EXPONENT, CurveLaw, widths
from ccpipe.model.prior_odds import COMMON, LINEAR, PENDULUM, RARE, USUAL

LAWS = [
    CurveLaw("spring", "f(x)", "k", "{z}", LINEAR),
    CurveLaw("offset", "f(x)", "F0", "1", COMMON),
    CurveLaw("square", "f(x)", "k2", "{z}^2", USUAL),
    CurveLaw("cubic", "f(x)", "k3", "{z}^3", COMMON),
    CurveLaw("quartic", "f(x)", "k4", "{z}^4", RARE),
    CurveLaw("quintic", "f(x)", "k5", "{z}^5", USUAL),
    CurveLaw("signed_square", "f(x)", "kq", "{z} * abs({z})", RARE, kinked=True),
    CurveLaw(
        "power", "f(x)", "Fn", "sign({z}) * abs({z} / {r})^n", USUAL, {"n": EXPONENT}, kinked=True
    ),
    CurveLaw("sine", "f(x)", "Fw", "sin({z} / L)", PENDULUM, {"L": widths(0.12, 6.0, 18)}),
    CurveLaw("saturation", "f(x)", "Fh", "tanh({z} / xh)", RARE, {"xh": widths(0.01, 2.56, 9)}),
]
