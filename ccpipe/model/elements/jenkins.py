"""Jenkins's element: a spring in series with a slider. z is its force over the slip force Fs.

Several side by side are Iwan's model of a joint.
"""

from ccpipe.model.element import MemoryLaw, widths

LAWS = [
    MemoryLaw(
        name="jenkins",
        rate="k / Fs * max(v, 0) * (1 if z < 1 else 0) + k / Fs * min(v, 0) * (1 if z > -1 else 0)",
        force="Fs * z",
        size="1",
        bounded=True,
        parameters={"k": "F / d", "Fs": "F"},
        inner={"d": widths(0.00625, 0.8, 8, "x")},
        dimensions={"k": (1, -1, 0), "Fs": (1, 0, 0)},
        several="iwan",
    )
]
