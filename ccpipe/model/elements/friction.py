"""Dry friction, as a function of the velocity alone."""

from ccpipe.model.element import CurveLaw, Inner, widths
from ccpipe.model.prior_odds import COMMON, RARE, USUAL

_SLIP = widths(0.015, 0.405, 4)
_RATE = widths(1e-3, 0.216, 4)
_SHARPNESS = widths(1e-4, 0.6561, 9)
_BEND = Inner("number", (1.5,), 0.4, 4.0, 0.5)


def _jump(name: str, weight: str, formula: str, rarity: float, **inner: Inner) -> CurveLaw:
    return CurveLaw(name, "f(v)", weight, formula, rarity, inner, kinked=True, positive=True)


LAWS = [
    _jump("coulomb", "Fc", "sign(v)", COMMON),
    CurveLaw("coulomb_by_direction", "f(v)", "Ff", "(1 + sign(v)) / 2", RARE, kinked=True),
    CurveLaw(
        "tanh_friction", "f(v)", "Ft", "tanh(v / vt)", COMMON, {"vt": _SHARPNESS}, positive=True
    ),
    _jump("stribeck", "Fs", "sign(v) * exp(-(v / vs)^2)", USUAL, vs=_SLIP),
    _jump("stribeck_exponential", "Fe", "sign(v) * exp(-abs(v) / ve)", USUAL, ve=_SLIP),
    _jump("stribeck_general", "Fg", "sign(v) * exp(-abs(v / vg)^b)", USUAL, vg=_SLIP, b=_BEND),
    # Rate-and-state friction at steady state is a sum of these two logarithms.
    _jump("dieterich_ruina", "Fa", "sign(v) * log(1 + abs(v) / va)", USUAL, va=_RATE),
    _jump("dieterich_ruina_ageing", "Fb", "sign(v) * log(vb / (vb + abs(v)))", USUAL, vb=_RATE),
]
