"""Dahl friction: bristles of stiffness sigma, whose deflection z saturates at the force Fc."""

from ccpipe.model.element import MemoryLaw, widths

LAWS = [
    MemoryLaw(
        name="dahl",
        rate="v - sigma / Fc * abs(v) * z",
        force="sigma * z",
        size="Fc / sigma",
        bounded=True,
        parameters={"sigma": "F / d", "Fc": "F"},
        inner={"d": widths(0.005, 1.215, 6, "x")},
        dimensions={"sigma": (1, -1, 0), "Fc": (1, 0, 0)},
    )
]
