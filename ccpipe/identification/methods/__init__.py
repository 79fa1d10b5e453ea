"""One module a method. Each has `fit(problem, settings, progress) -> Model`."""

from importlib import import_module

from ccpipe.identification.problem import Problem, Progress, silent
from ccpipe.identification.settings import MethodSettings
from ccpipe.model.model import Model


def fit(problem: Problem, settings: MethodSettings, progress: Progress = silent) -> Model:
    # Imported by name, so that a fit pays only for its own method's libraries.
    return import_module(f"{__name__}.{settings.method}").fit(problem, settings, progress)
