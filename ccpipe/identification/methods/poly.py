"""Poly-CC: each curve is a polynomial in its scaled argument, found by least squares."""

from ccpipe.identification.powers import PowerBasis
from ccpipe.identification.problem import Problem, Progress
from ccpipe.identification.settings import PolySettings
from ccpipe.model.model import Model


def fit(problem: Problem, settings: PolySettings, progress: Progress) -> Model:
    mass, curves = PowerBasis(problem, settings.degree).solve()
    return problem.model("poly", mass, curves)
