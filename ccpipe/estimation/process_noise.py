"""How a force that was not measured would show: through the rig, linearised along its own run.

A rig that is not linear passes it on differently from moment to moment, and most strongly in just
the way that a change of a parameter would show. A steady colour misses that.
"""

from collections.abc import Sequence

import numpy as np

from ccpipe.arrays import Array
from ccpipe.compiled import kernel
from ccpipe.estimation.colour import Transitions, transition
from ccpipe.estimation.structure import Structure
from ccpipe.estimation.trajectories import Trajectories
from ccpipe.model.rigs import MASS
from ccpipe.model.terms import GROUND

NARROWEST = 1e-3
"""Of a range. A slope is the secant over what a sample's step covers, so that it feels a jump."""


def transitions_of(
    structure: Structure, trajectories: Sequence[Trajectories], steps: Array
) -> Transitions | None:
    if structure.hidden() or structure.drive == "imposed" or not structure.is_one_mass:
        return None
    # The states are x and ẋ/ω, and the unit of time is 1/ω.
    scale = structure.frequency
    slopes = (
        np.hstack([_slopes(structure, trajectory) for trajectory in trajectories])
        / structure.values[MASS]
    )
    stiffness, damping = np.nan_to_num(slopes) / [[scale**2], [scale]]
    rows = {"x": (1.0, 0.0), "v": (0.0, 1.0), "a": (-stiffness, -np.minimum(damping, 1))}
    measured = np.concatenate(
        [[trajectory.logged.record.motion] * trajectory.miss.size for trajectory in trajectories]
    )
    seen = np.zeros((steps.size, 2))
    for motion, row in rows.items():
        seen[measured == motion] = np.transpose(np.broadcast_arrays(*row, steps)[:2])[
            measured == motion
        ]
    transitions, spreads = _propagated(stiffness, damping, steps * scale, seen)
    return Transitions(transitions, seen, spreads) if np.isfinite(spreads).all() else None


def _slopes(structure: Structure, trajectory: Trajectories) -> Array:
    """Of the elements' force by x and by ẋ, over the step that ends at each sample."""
    slopes = np.zeros((2, trajectory.miss.size))
    for term in structure.terms:
        motion = trajectory.runs.motion[:2] + trajectory.experiment.given[:2] * (
            term.link == GROUND
        )
        before = np.pad(motion, [(0, 0), (1, 0)], "edge")[:, :-1]
        middle = (motion + before) / 2
        for row, span in enumerate(structure.extents[term.link]):
            half = np.zeros_like(middle)
            half[row] = np.maximum(np.abs(motion - before)[row], NARROWEST * span.width) / 2
            above, below = (
                structure.curve(term, term.argument_at(x, v)) * term.factor_at(v)
                for x, v in (middle + half, middle - half)
            )
            slopes[row] += (above - below) / (2 * half[row])
    return slopes


@kernel
def _propagated(stiffness: Array, damping: Array, steps: Array, seen: Array) -> tuple[Array, Array]:
    """Each step's transition, and the covariance of the states with what is seen."""
    transitions, spreads = np.zeros((steps.size, 2, 2)), np.zeros((steps.size, 2))
    xx = xv = vv = 0.0
    for n in range(steps.size):
        if steps[n] == np.inf:
            xx = xv = vv = 0.0
            continue
        a, b, c, d = transition(stiffness[n], damping[n], steps[n])
        # The force is taken to strike in the middle of the step.
        _, kick_x, _, kick_v = transition(stiffness[n], damping[n], steps[n] / 2)
        xx, xv, vv = (
            a * a * xx + 2 * a * b * xv + b * b * vv + steps[n] * kick_x**2,
            a * c * xx + (a * d + b * c) * xv + b * d * vv + steps[n] * kick_x * kick_v,
            c * c * xx + 2 * c * d * xv + d * d * vv + steps[n] * kick_v**2,
        )
        transitions[n, 0, 0], transitions[n, 0, 1] = a, b
        transitions[n, 1, 0], transitions[n, 1, 1] = c, d
        spreads[n, 0] = xx * seen[n, 0] + xv * seen[n, 1]
        spreads[n, 1] = xv * seen[n, 0] + vv * seen[n, 1]
    return transitions, spreads
