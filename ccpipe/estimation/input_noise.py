"""What the noise of measured inputs does to a fit (errors in variables).

It passes through the rig, so it is strongest at the resonances, and looks just like a change of the
parameters. The fit absorbs it, so the residual cannot show it, and it has to be simulated.
"""

from dataclasses import replace

import numpy as np

from ccpipe.arrays import Array
from ccpipe.estimation.normal import inverse
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import shooting

FOR_A_SCORE, FOR_ERRORS = 3, 16
"""The draws. A score needs only their mean over all parameters, which scatters less."""


def shifts_by_input_noise(estimate: Estimate, draws: int) -> Array:
    """How far the parameters would move, with a column for each draw of that noise.

    It has no columns if the inputs are exact, or if the residual's colour accounts for them.
    """
    experiments = shooting(estimate).experiments if estimate.objective.simulates else ()
    if estimate.colour or not any(each.has_noisy_inputs for each in experiments):
        return np.zeros((estimate.structure.vector.size, 0))
    changes = []
    for draw in range(draws):
        shaken = replace(shooting(estimate), experiments=[e.shaken(draw) for e in experiments])
        changes.append(shaken.attempt(estimate.structure, estimate.starts).residual)
    linear = estimate.linear
    left = linear.without_starts(np.transpose(changes) - estimate.residual[:, None])
    slopes = linear.jacobian[:, linear.starts : -1].T @ left
    return np.nan_to_num(inverse(linear.normal()[0][:-1, :-1]) @ slopes)


def equivalent_variance(estimate: Estimate) -> float:
    """Of a white noise on the sensors that would move the parameters as far."""
    if not (shifts := shifts_by_input_noise(estimate, FOR_A_SCORE)).size:
        return 0.0
    information = estimate.linear.normal()[0][:-1, :-1]
    fitted = len(information) - len(estimate.structure.held)
    return float(np.sum(shifts * (information @ shifts))) / max(fitted, 1) / shifts.shape[1]
