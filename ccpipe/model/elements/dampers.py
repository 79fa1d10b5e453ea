"""Damping that grows with speed."""

from ccpipe.model.element import EXPONENT, CurveLaw
from ccpipe.model.prior_odds import COMMON, LINEAR, RARE, USUAL

LAWS = [
    CurveLaw("viscous", "f(v)", "c", "v", LINEAR),
    CurveLaw("quadratic_drag", "f(v)", "c2", "v * abs(v)", COMMON, kinked=True),
    CurveLaw("cubic_damping", "f(v)", "c3", "v^3", USUAL),
    CurveLaw("quintic_damping", "f(v)", "c5", "v^5", RARE),
    CurveLaw("square_damping", "f(v)", "cq", "v^2", RARE),
    CurveLaw("viscous_by_direction", "f(v)", "cf", "max(v, 0)", RARE, kinked=True),
    CurveLaw(
        "power_damping",
        "f(v)",
        "Fp",
        "sign(v) * abs(v / {r})^p",
        USUAL,
        {"p": EXPONENT},
        kinked=True,
    ),
]
