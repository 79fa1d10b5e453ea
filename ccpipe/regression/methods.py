"""One module a method. Each has `fit(problem, settings, progress) -> Model`."""

from dataclasses import replace

from ccpipe.model.model import Model
from ccpipe.progress import Progress, silent
from ccpipe.regression.problem import NegativeMassError, Problem
from ccpipe.regression.settings import PlainMethod, PolySettings, SindySettings


def fit(problem: Problem, settings: PlainMethod, progress: Progress = silent) -> Model:
    if problem.drive == "imposed" and problem.mass is None:
        # A part that a machine moves may be too light to show, and then its mass is left out.
        try:
            return _fit(problem, settings, progress)
        except NegativeMassError:
            problem = replace(problem, mass=0.0)
    return _fit(problem, settings, progress)


def _fit(problem: Problem, settings: PlainMethod, progress: Progress) -> Model:
    # Imported here, so that a fit pays only for its own method's libraries.
    if isinstance(settings, PolySettings):
        from ccpipe.regression import poly

        return poly.fit(problem, settings, progress)
    if isinstance(settings, SindySettings):
        from ccpipe.regression import sindy

        return sindy.fit(problem, settings, progress)
    from ccpipe.regression.nn import method

    return method.fit(problem, settings, progress)
