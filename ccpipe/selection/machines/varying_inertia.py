"""One coordinate whose inertia M depends on its position, as a crank's or a hinged arm's does.

Lagrange's equation is M·ẍ + M′·ẋ²/2 + damping + restoring = F. M is a positive mass plus a square.
"""

from collections.abc import Iterator

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.least_squares import least_squares
from ccpipe.model.curve import Range
from ccpipe.model.formula import Formula
from ccpipe.model.prior_odds import RARE
from ccpipe.preparation.samples import Samples
from ccpipe.selection.machines.form import Form

SHAPES = {"x - lightest": "1", "sin(x - lightest)": "cos(x - lightest)"}
"""What is squared, and its slope. The second is for an angle in radians."""
BETTER = 0.8
"""It is fitted if its equation leaves under this share of what a constant mass does."""


def forms(s: Samples, required: bool) -> Iterator[Form]:
    d = s.x - Range.of(s.x).middle
    plain = np.column_stack([s.v, s.x, np.ones(len(s)), d**2, d**3, s.v * abs(s.v), np.sign(s.v)])
    plain, force = (plain, -s.a) if s.hides_mass else (np.column_stack([plain, s.a]), s.force)

    def fitted(shape: str, lightest: float) -> tuple[float, Array]:
        value, slope = (
            Formula(each, "x", ("lightest",)).on_arrays({"lightest": lightest})(s.x)
            for each in (shape, SHAPES[shape])
        )
        columns = np.column_stack([value**2 * s.a + value * slope * s.v**2, plain])
        weights = least_squares(columns, force)
        return rms(force - columns @ weights) if weights[0] > 0 else np.inf, weights

    places = Range.of(s.x).widened(0.5).grid(21).tolist()
    shape, lightest = min(
        ((a, b) for a in SHAPES for b in places), key=lambda each: fitted(*each)[0]
    )
    miss, (more, viscous, spring, offset, *_, mass) = fitted(shape, lightest)
    if not (required or miss < BETTER * rms(force - plain @ least_squares(plain, force))):
        return
    inertial = f"(m + m2*lever^2)*x'' + m2*lever*({SHAPES[shape]})*x'^2"
    lines = [f"{inertial} + damping(x') + restoring(x) = force", f"lever = {shape}", "m2 > 0"]
    guesses = {"m2": abs(more), "lightest": lightest} | ({} if s.hides_mass else {"m": abs(mass)})
    yield Form(
        "varying_inertia",
        [*lines, "m = 1" if s.hides_mass else "m > 0"],
        guesses,
        RARE,
        {"varying_inertia": ("inertia", ("m2", "lightest"))},
        curves={"damping": {"viscous": viscous}, "restoring": {"spring": spring, "offset": offset}},
    )
