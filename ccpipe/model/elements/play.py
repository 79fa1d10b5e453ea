"""Play of ±g, a spring and a slider, in series.

It slips forward at the force Fs, where z is 1, and backward at Fr, where z is −1.
"""

from ccpipe.model.element import Inner, MemoryLaw, widths

_TRAVEL = "(g + (Fs + Fr) / (2 * k))"
"""From z = 0 to either slip."""

LAWS = [
    MemoryLaw(
        name="play",
        rate=(
            f"max(v, 0) / {_TRAVEL} * (1 if z < 1 else 0)"
            f" + min(v, 0) / {_TRAVEL} * (1 if z > -1 else 0)"
        ),
        force=f"max(Fs - k * {_TRAVEL} * (1 - z), 0) + min(k * {_TRAVEL} * (1 + z) - Fr, 0)",
        size="1",
        bounded=True,
        parameters={
            "k": "F / (d * (1 - share))",
            "g": "d * share",
            "Fs": "F * (1 + skew)",
            "Fr": "F * (1 - skew)",
        },
        inner={
            "d": widths(0.025, 0.8, 6, "x"),
            "share": Inner("number", (0.5,), 0.02, 0.98, 0.2),
            "skew": Inner("number", (0.0,), -0.95, 0.95, 0.2),
        },
        usual={"skew": 0.0},
        dimensions={"k": (1, -1, 0), "g": (0, 1, 0), "Fs": (1, 0, 0), "Fr": (1, 0, 0)},
    )
]
