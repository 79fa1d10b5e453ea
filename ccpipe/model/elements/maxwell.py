"""Maxwell's viscoelastic arm: a spring in series with a damper. Its stretch z relaxes in tau."""

from ccpipe.model.element import MemoryLaw, widths

LAWS = [
    MemoryLaw(
        name="maxwell",
        rate="v - z / tau",
        force="k * z",
        size="min(x_max, tau * v_max)",
        parameters={"k": "F / x_max", "tau": "tau"},
        inner={"tau": widths(0.1, 8.1, 5, "t")._replace(high=100.0)},
        dimensions={"k": (1, -1, 0), "tau": (0, 0, 1)},
        several="generalised_maxwell",
    )
]
