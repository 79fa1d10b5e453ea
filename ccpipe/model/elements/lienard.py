"""Viscous damping whose coefficient depends on the position, as in van der Pol's oscillator."""

from ccpipe.model.element import CurveLaw
from ccpipe.model.prior_odds import LINEAR, RARE, USUAL

LAWS = [
    CurveLaw("viscous", "f(x)·v", "c", "1", LINEAR),
    CurveLaw("linear_damping", "f(x)·v", "c1", "{z}", RARE),
    CurveLaw("van_der_pol", "f(x)·v", "c2", "{z}^2", USUAL),
    CurveLaw("cubic_damping", "f(x)·v", "c3", "{z}^3", RARE),
    CurveLaw("quartic_damping", "f(x)·v", "c4", "{z}^4", RARE),
    CurveLaw("absolute_damping", "f(x)·v", "ca", "abs({z})", RARE, kinked=True),
]
