"""Play of ±g, a spring and a slider, in series. z is ±1 where the slider slips, at the force Fs."""

from ccpipe.model.element import Inner, MemoryLaw, widths

_TRAVEL = "(g + Fs / k)"

LAWS = [
    MemoryLaw(
        name="play",
        rate=(
            f"max(v, 0) / {_TRAVEL} * (1 if z < 1 else 0)"
            f" + min(v, 0) / {_TRAVEL} * (1 if z > -1 else 0)"
        ),
        force=f"k * (max({_TRAVEL} * z - g, 0) + min({_TRAVEL} * z + g, 0))",
        size="1",
        bounded=True,
        parameters={"k": "F / (d * (1 - share))", "g": "d * share", "Fs": "F"},
        inner={
            "d": widths(0.025, 0.8, 6, "x"),
            "share": Inner("number", (0.5,), 0.02, 0.98, 0.2),
        },
        kinks={"z": (f"g / {_TRAVEL}",)},
        dimensions={"k": (1, -1, 0), "g": (0, 1, 0), "Fs": (1, 0, 0)},
    )
]
