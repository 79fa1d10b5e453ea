"""How far a model can be trusted: a verdict, and warnings that say what to do."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ccpipe.analysis.equilibrium import equilibrium, natural_frequency
from ccpipe.arrays import rms
from ccpipe.identification.fitting import Candidate
from ccpipe.identification.held_out import hold_out
from ccpipe.identification.powers import least_squares
from ccpipe.identification.problem import Samples
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.records.record import Record
from ccpipe.simulation.validate import Validation, replay

Verdict = Literal["good", "doubtful", "poor"]

GOOD, DOUBTFUL = 0.05, 0.3
"""The largest NRMSE of each verdict."""
DISTINCT = 0.02
"""The least share of the force that x and ẋ must leave unexplained for the mass to be found."""


class FitWarning(NamedTuple):
    code: str
    message: str


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    model: Model
    verdict: Verdict
    warnings: list[FitWarning]
    nrmse: float
    """Of a free run over each whole record, for the worst record."""
    candidates: list[Candidate]
    """What was compared on held-out stretches, the chosen one first."""
    records: Sequence[Record]
    """As they were fitted: split at gaps, less any lead-in, with bad samples blanked."""
    replays: list[Validation]
    samples: Samples
    """The motion's x, v and ẍ, which show where the data cover the curves."""
    held_out: list[list[Range]]
    """For each record, the times that the candidates were compared on and not fitted to."""

    def __repr__(self) -> str:
        return f"<Fit: {self.verdict}, NRMSE {self.nrmse:.2g}, {self.model!r}>"

    def summary(self) -> dict[str, Any]:
        return {
            "family": self.model.family,
            "method": self.model.method,
            "mass": self.model.mass,
            "equilibrium": equilibrium(self.model),
            "natural_frequency": natural_frequency(self.model),
            "nrmse": self.nrmse,
            "verdict": self.verdict,
            "warnings": [warning._asdict() for warning in self.warnings],
        }


def assess(
    model: Model,
    records: Sequence[Record],
    samples: Samples,
    candidates: list[Candidate],
    mass_given: bool,
) -> Fit:
    replays = [replay(model, record) for record in records]
    nrmse = max(each.nrmse for each in replays)
    worst = max(nrmse, candidates[0].nrmse if candidates else 0.0)
    warnings = [*_data_warnings(samples, mass_given), *_run_warnings(records, replays, worst)]
    verdict: Verdict = "good" if worst <= GOOD else "doubtful" if worst <= DOUBTFUL else "poor"
    if verdict == "good" and any(warning.code == "not_identifiable" for warning in warnings):
        verdict = "doubtful"
    held_out = [[Range.of(part.t) for part in hold_out(r, r)[1] if candidates] for r in records]
    return Fit(model, verdict, warnings, nrmse, candidates, records, replays, samples, held_out)


def _data_warnings(samples: Samples, mass_given: bool) -> Iterator[FitWarning]:
    if mass_given:
        return
    if samples.free_decay:
        yield FitWarning(
            "free_decay",
            "There is no force, so this is a free decay and the curves are per unit mass. "
            "Give --mass to scale them, or --force if the record has one.",
        )
        return
    state = np.column_stack([samples.x - samples.x.mean(), samples.v, np.ones(len(samples))])
    unexplained = samples.force - state @ least_squares(state, samples.force)
    if rms(unexplained) < DISTINCT * np.std(samples.force):
        yield FitWarning(
            "not_identifiable",
            "The force follows from x and ẋ alone, as on one steady sine, so mass and stiffness "
            "cannot be told apart. Record a sweep or the start-up transient, or give --mass.",
        )


def _run_warnings(
    records: Sequence[Record], replays: Sequence[Validation], worst: float
) -> Iterator[FitWarning]:
    for record, each in zip(records, replays, strict=True):
        if each.run.status != "ok":
            yield FitWarning(
                each.run.status,
                f"A free run over {record.name} ended early, with the status {each.run.status}. "
                "Try --edges linear, or another method.",
            )
    if worst > GOOD:
        yield FitWarning(
            "poor_prediction",
            f"Free runs miss the record by an NRMSE of {worst:.2g}. The data may be too noisy to "
            "differentiate or chaotic, or neither family fits this system. Check the columns, "
            "and leave out any lead-in with --window.",
        )
