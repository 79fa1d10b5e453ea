"""Fit a structure's parameters and starts: Levenberg–Marquardt, within each parameter's bounds."""

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import lsq_linear

from ccpipe.arrays import Array
from ccpipe.errors import DomainError
from ccpipe.estimation.curve_slopes import linear_curves, matched_to
from ccpipe.estimation.normal import column_sizes, inverse
from ccpipe.estimation.objective import LEAST_DAMPING, Estimate
from ccpipe.model.convergence import Convergence

FIRST_RETREAT, MOST_DAMPING = 1e-5, 1e3
NEGLIGIBLE = 0.1
"""A gain in χ² that moves no parameter by much of its standard error."""
SURPRISE = 3.0
"""A descent is abandoned if this multiple of the predicted gain, or of the last two steps' gain,
would not reach its goal."""
GIVEN_UP = "it was given up, being too far behind a rival"


def descend(
    estimate: Estimate,
    enough: float = 0.1,
    steps: int = 25,
    samples: float | None = None,
    goal: float = np.inf,
) -> Estimate:
    """Go downhill until a step would gain less than `enough`, in units of χ².

    That is for a residual which is worth so many `samples`; by default, for a white one.
    It gives up once the cost is plainly not going to come down to the `goal`.
    """
    damping, last_gain, costs = LEAST_DAMPING, np.inf, [np.inf, np.inf]

    def ended(converged: bool, reason: str) -> Estimate:
        return estimate.ended(Convergence(bool(converged), reason, moved + 1))

    for moved in range(steps):
        structure, unit = estimate.structure, estimate.cost / (samples or estimate.residual.size)
        small = enough * unit
        gram, answers = estimate.linear.normal(damping)
        step = np.append(bounded_step(gram, structure.rooms(), damping), 1.0)
        promised = estimate.cost - step @ gram @ step
        if not np.isfinite(promised):
            return ended(False, "its runs diverge, so they show no way downhill")
        if promised <= small:
            return ended(True, "a further step would gain nothing")
        is_too_slow = estimate.cost - SURPRISE * (costs[-2] - estimate.cost) > goal
        if is_too_slow or (moved and is_beyond(estimate, goal)):
            return ended(False, GIVEN_UP)
        trial = _attempt(estimate, step[:-1], -answers @ step)
        gained = estimate.cost - trial.cost
        if gained > 0:
            costs.append(estimate.cost)
            estimate, last_gain = trial, gained / unit
            if gained < small and promised < 10 * small:
                return ended(True, "the last step gained nothing")
        if gained > promised / 2:
            damping = max(damping / 20, LEAST_DAMPING)
        elif gained < promised / 10:
            damping = max(damping * (4 if gained > 0 else 20), FIRST_RETREAT)
            if damping > MOST_DAMPING:
                return ended(
                    promised < unit, "no step lowers the error, though its slope promises to"
                )
    if last_gain < NEGLIGIBLE:
        return ended(True, "the last step gained nothing")
    return ended(False, f"its error was still falling after the limit of {steps} steps")


def is_beyond(estimate: Estimate, goal: float) -> bool:
    """Whether its descent was abandoned, or a few times the predicted gain would not reach it."""
    cost, is_given_up = estimate.cost, estimate.convergence.reason == GIVEN_UP
    return cost > goal and (is_given_up or cost - SURPRISE * (cost - least_cost(estimate)) > goal)


def least_cost(estimate: Estimate) -> float:
    """The minimum of the linearised least-squares cost."""
    gram = estimate.linear.normal()[0]
    return float(gram[-1, -1] - gram[-1, :-1] @ inverse(gram[:-1, :-1]) @ gram[:-1, -1])


def _attempt(estimate: Estimate, step: Array, start_step: Array) -> Estimate:
    try:
        structure = estimate.structure.moved(step)
        if any(shape.bends for shape in structure.shapes):
            structure = matched_to(structure, linear_curves(estimate.structure, step))
        return estimate.objective.attempt(structure, estimate.starts + start_step)
    except (DomainError, np.linalg.LinAlgError):
        return estimate


def bounded_step(gram: Array, rooms: Array, damping: float) -> Array:
    """The step that minimises the quadratic form `gram`, whose last column is the residual."""
    if not np.isfinite(gram).all():  # The run has diverged, and shows no way down.
        return np.full(len(rooms), np.nan)
    sizes = column_sizes(gram)[:-1]
    normal = gram[:-1, :-1] / np.outer(sizes, sizes) + damping * np.eye(sizes.size)
    slope = gram[:-1, -1] / sizes
    low, high = rooms.T * sizes
    step = np.linalg.solve(normal, -slope)
    unit = np.sqrt(abs(gram[-1, -1])) or 1.0
    if ((step < low) | (step > high)).any() and (free := low / unit < high / unit).any():
        # LAPACK's default driver can fail on the clustered eigenvalues that a stiff penalty gives.
        values, vectors = eigh(normal[np.ix_(free, free)], driver="ev")
        roots = np.sqrt(np.maximum(values, damping))
        target = -(slope[free] @ vectors) / roots / unit
        bounds = low[free] / unit, high[free] / unit
        step = np.zeros_like(step)
        step[free] = unit * lsq_linear((vectors * roots).T, target, bounds, "bvls").x
    return step / sizes
