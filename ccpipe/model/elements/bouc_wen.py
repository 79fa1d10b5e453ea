"""Bouc–Wen hysteresis, whose state is the force itself. n sets how sharply it yields."""

from ccpipe.model.element import Inner, MemoryLaw, widths

LAWS = [
    MemoryLaw(
        name="bouc_wen",
        rate="alpha * v - beta * abs(v) * sign(z) * abs(z)^n - gamma * v * abs(z)^n",
        force="z",
        size="(alpha / beta)^(1 / n)",
        parameters={
            "alpha": "F / d",
            "beta": "F^(1 - n) / d",
            "gamma": "r * F^(1 - n) / d",
            "n": "n",
        },
        inner={
            "d": widths(0.02, 1.62, 5, "x")._replace(high=30.0),
            "r": Inner("number", (1.0, -1.0), -10.0, 20.0, 1.0),
            "n": Inner("number", (1.0,), 1.0, 8.0, 0.5),  # Below 1, a run need not be unique.
        },
        usual={"n": 1.0},
        dimensions={
            "alpha": (1, -1, 0),
            "beta": ("1 - n", -1, 0),
            "gamma": ("1 - n", -1, 0),
            "n": (0, 0, 0),
        },
    )
]
