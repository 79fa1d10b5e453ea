"""One way to fit, once nothing in the settings is left to choose; and how it scored."""

from collections.abc import Sequence
from typing import NamedTuple, Self

from ccpipe.model.terms import FAMILIES
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.regression.problem import Problem
from ccpipe.selection.settings import FitSettings


class _Scores(NamedTuple):
    family: str
    method: str
    nrmse: float
    """On held-out stretches. Infinite if the fit failed or a run did not finish."""


class Candidate(_Scores):
    beyond: tuple[str, ...] = ()
    """What it held beside two curves. It is no field, since programs unpack the other three."""

    @classmethod
    def of(cls, family: str, method: str, nrmse: float, beyond: Sequence[str]) -> Self:
        candidate = cls(family, method, nrmse)
        candidate.beyond = tuple(beyond)
        return candidate


def pose(records: Sequence[Record], derived: Sequence[Record], settings: FitSettings) -> Problem:
    samples, family = Samples.of(derived), FAMILIES[settings.family]
    return Problem(
        samples,
        family,
        settings.mass,
        settings.gauge,
        settings.priors,
        records,
        derived,
        settings.wishes,
    )
