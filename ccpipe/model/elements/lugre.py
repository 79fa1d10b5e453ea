"""LuGre friction: Dahl's bristles, with damping sigma1, and a level that falls from Fs to Fc."""

from ccpipe.model.element import Inner, MemoryLaw, widths

LAWS = [
    MemoryLaw(
        name="lugre",
        rate="v - sigma0 * abs(v) / (Fc + (Fs - Fc) * exp(-(v / vs)^2)) * z",
        force="sigma0 * z + sigma1 * dz",
        size="max(Fc, Fs) / sigma0",
        bounded=True,
        parameters={
            "sigma0": "F / d",
            "sigma1": "lag * F / d",
            "Fc": "F",
            "Fs": "r * F",
            "vs": "w",
        },
        inner={
            "d": widths(0.002, 0.512, 5, "x")._replace(low=1e-5),
            "lag": Inner("distance", (0.0,), 0.0, 10.0, 0.2, "t"),
            "r": Inner("number", (1.5,), 1.0, 10.0, 0.5),
            # A narrow hump widens if it must, but a wide one passes for damping and fades away.
            "w": widths(0.025, 0.1, 2, "v")._replace(stride=0.7, high=1.5),
        },
        usual={"lag": 0.0},
        dimensions={
            "sigma0": (1, -1, 0),
            "sigma1": (1, -1, 1),
            "Fc": (1, 0, 0),
            "Fs": (1, 0, 0),
            "vs": (0, 1, -1),
        },
    )
]
