"""SINDy-CC: a sparse regression of ẍ on the family's own terms, with F's coefficient fixed."""

import warnings

import numpy as np
from numpy.typing import NDArray
from pysindy import ConstrainedSR3
from sklearn.exceptions import ConvergenceWarning

from ccpipe.arrays import Array, rms
from ccpipe.least_squares import least_squares, unit_columns
from ccpipe.model.model import Model
from ccpipe.progress import Progress
from ccpipe.regression.powers import PowerBasis
from ccpipe.regression.problem import Problem
from ccpipe.regression.settings import SindySettings

MAX_ITERATIONS = 100


def fit(problem: Problem, settings: SindySettings, progress: Progress) -> Model:
    basis = PowerBasis(problem, settings.degree, about_zero=True)
    # The constraint needs a mass. An unknown one starts from the dense fit and is refitted below.
    mass = basis.solve()[0] if problem.mass is None else problem.mass
    inertia = mass * problem.samples.a
    kept = select_terms(-basis.columns, problem.force, inertia, settings.threshold)

    # SR3 leaves its coefficients biased, and pysindy will not unbias them under a constraint.
    columns, target = basis.regression
    kept = np.append(kept, True)[: columns.shape[1]]
    weights = np.zeros(kept.size)
    weights[kept] = least_squares(columns[:, kept], target)
    return problem.model("sindy", problem.mass_or(weights[-1]), basis.curves(weights))


def select_terms(terms: Array, force: Array, inertia: Array, threshold: float) -> NDArray[np.bool_]:
    """The terms that SR3 keeps in inertia = terms·w + 1·force."""
    # pysindy's own scaling of columns breaks constraints, so they are scaled here.
    library, sizes = unit_columns(np.column_stack([terms, force]))
    size = rms(inertia) or 1.0
    start = least_squares(library[:, :-1], (inertia - force) / size)
    optimiser = ConstrainedSR3(
        regularizer="l0",
        reg_weight_lam=threshold**2 / 2,  # The L0 cut is √(2λν).
        relax_coeff_nu=1.0,
        constraint_lhs=np.eye(sizes.size)[-1:],
        constraint_rhs=np.array([rms(force) / size]),
        equality_constraints=True,
        constraint_order="feature",
        initial_guess=np.append(start, rms(force) / size)[None],
        tol=max(threshold / 100, np.finfo(float).eps),
        max_iter=MAX_ITERATIONS,
    )
    with warnings.catch_warnings():
        # Only the choice of terms is used, and that settles long before the coefficients do.
        warnings.simplefilter("ignore", ConvergenceWarning)
        optimiser.fit(library, inertia / size)
    return optimiser.coef_[0, :-1] != 0
