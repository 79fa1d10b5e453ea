"""A servo in its own position loop, from logs of its goal and its position, per unit inertia.

The motor's torque saturates, gravity loads the arm, and the gears' friction grows with what they
carry. Like any dry friction here, it truly sticks.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ccpipe.arrays import Array, rms
from ccpipe.least_squares import least_squares
from ccpipe.model.prior_odds import COMMON, USUAL
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.selection.machines.form import Form

LIMITS = (0.15, 0.3, 0.45, 0.6, 0.8)
"""Guesses of where the motor saturates, as shares of the most that it is asked for."""
BETTER = 0.95
"""A motor is sure to saturate if that leaves under this share of the equation's error."""


def forms(records: Sequence[Record], derived: Sequence[Record]) -> Iterator[Form]:
    """An input of zeros and ones switches the motor, and one that holds still is its gain."""
    s, inputs = Samples.of(derived), inputs_along(records, derived)
    if not (s.hides_mass and records[0].measured == "x" and not records[0].has_base):
        return
    switches = [name for name, each in inputs.items() if np.isin(each, (0, 1)).all()]
    steady = [name for name in inputs if not any(np.ptp(each.inputs[name]) for each in records)]
    gains = [name for name in steady if name not in switches]
    goals = [name for name in inputs if name not in (*switches, *gains)]
    on = np.prod([np.ones(len(s)), *(inputs[name] for name in switches)], axis=0)
    if len(goals) != 1 or not _follows(s.x[on > 0], inputs[goals[0]][on > 0]):
        return
    asked = np.prod([inputs[goals[0]] - s.x, *(inputs[name] for name in gains)], axis=0)

    def fitted(limit: float) -> tuple[float, Array]:
        motor = on * np.clip(asked, -limit, limit)
        columns = np.column_stack([motor, -s.v, -np.sin(s.x), -np.sign(s.v)])
        weights = least_squares(columns, s.a)
        return rms(s.a - columns @ weights), np.abs(weights)

    limit = min((share * np.abs(on * asked).max() for share in LIMITS), key=lambda e: fitted(e)[0])
    demand = "*".join(["gain", *gains, f"({goals[0]} - x)"])
    share = fitted(limit)[0] / fitted(np.inf)[0]
    # Noisy accelerations can hide a limit, so only a fit may rule one out.
    for bound in [limit] + [np.inf] * (share > BETTER):
        gain, c, weight, dry = fitted(bound)[1]
        torque = f"min(max({demand}, -limit), limit)" if bound < np.inf else demand
        guesses = {"gain": gain, "c": c, "Fc": dry, "weight": weight}
        guesses |= {"limit": gain * bound} if bound < np.inf else {}
        yield Form(
            "servo",
            [
                "x'' + c*x' + load + friction*sign(x') = motor",
                "motor = " + "*".join([*switches, f"({torque} - emf*x')"]),
                "load = weight*sin(x + tilt)",
                "friction = Fc + by_motor*abs(motor) + by_load*abs(load)",
                *(f"{name} > 0" for name in guesses if name != "weight"),
            ],
            guesses,
            USUAL,
            {
                "position_loop": ("spring", ("gain",)),
                "saturation": ("spring", ("limit",)),
                "gravity": ("spring", ("weight", "tilt")),
                "viscous": ("damper", ("c",)),
                "back_emf": ("damper", ("emf",)),
                "coulomb": ("damper", ("Fc",)),
                "friction_by_motor": ("damper", ("by_motor",)),
                "friction_by_load": ("damper", ("by_load",)),
            },
            dict.fromkeys(("emf", "tilt", "by_motor", "by_load"), COMMON),
            positive=("emf", "by_motor", "by_load"),
            may_drift=False,
        )


def inputs_along(records: Sequence[Record], derived: Sequence[Record]) -> dict[str, Array]:
    """Each further input, at the samples that have derivatives."""
    pairs = list(zip(records, derived, strict=True))
    return {
        name: np.concatenate(
            [np.interp(own.t, record.t, record.inputs[name]) for record, own in pairs]
        )
        for name in records[0].inputs
    }


def _follows(position: Array, goal: Array) -> bool:
    """Whether the goal is nearer to the position than a constant would be to the goal."""
    return bool(goal.size and rms(goal - position) < np.std(goal))
