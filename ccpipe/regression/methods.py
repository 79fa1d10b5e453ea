"""One module a method. Each has `fit(problem, settings, progress) -> Model`."""

from ccpipe.model.model import Model
from ccpipe.progress import Progress, silent
from ccpipe.regression.problem import Problem
from ccpipe.regression.settings import PlainMethod, PolySettings, SindySettings


def fit(problem: Problem, settings: PlainMethod, progress: Progress = silent) -> Model:
    # Imported here, so that a fit pays only for its own method's libraries.
    if isinstance(settings, PolySettings):
        from ccpipe.regression import poly

        return poly.fit(problem, settings, progress)
    if isinstance(settings, SindySettings):
        from ccpipe.regression import sindy

        return sindy.fit(problem, settings, progress)
    from ccpipe.regression import nn

    return nn.fit(problem, settings, progress)
