"""The middle stage: from records with derivatives to a model without edges."""

from collections.abc import Sequence
from typing import NamedTuple

from ccpipe.identification import methods
from ccpipe.identification.problem import Problem, Progress, Samples, silent
from ccpipe.identification.settings import FitSettings
from ccpipe.model.family import FAMILIES
from ccpipe.model.model import Model
from ccpipe.records.record import Record


class Candidate(NamedTuple):
    family: str
    method: str
    nrmse: float
    """On held-out stretches. Infinite if the fit failed or a run did not finish."""


def pose(records: Sequence[Record], derived: Sequence[Record], settings: FitSettings) -> Problem:
    samples, family = Samples.of(derived), FAMILIES[settings.family]
    return Problem(
        samples, family, settings.mass, settings.gauge, settings.priors, records, derived
    )


def fit_curves(
    records: Sequence[Record],
    derived: Sequence[Record],
    settings: FitSettings,
    progress: Progress = silent,
) -> tuple[Model, list[Candidate]]:
    """A model of all the samples, and the candidates that were compared, if there was a choice."""
    if len(options := settings.options()) > 1:
        # Imported only here, so that a plain fit depends on no simulation code.
        from ccpipe.identification.selection import select

        return select(records, derived, settings, progress)
    return methods.fit(pose(records, derived, options[0]), settings.method, progress), []
