"""Poly-CC: each curve is a polynomial in its scaled argument, found by least squares."""

from ccpipe.model.model import Model
from ccpipe.progress import Progress
from ccpipe.regression.powers import PowerBasis
from ccpipe.regression.problem import Problem
from ccpipe.regression.settings import PolySettings


def fit(problem: Problem, settings: PolySettings, progress: Progress) -> Model:
    mass, curves = PowerBasis(problem, settings.degree).solve()
    return problem.model("poly", mass, curves)
