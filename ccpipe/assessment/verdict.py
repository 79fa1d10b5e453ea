"""How far a model can be trusted: a verdict, and warnings that say what to do."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from ccpipe.analysis.equilibrium import equilibrium, natural_frequency
from ccpipe.arrays import rms
from ccpipe.assessment.identifiability import gaps_in_knowledge
from ccpipe.assessment.validation import Validation, run_from
from ccpipe.estimation.following import follow, predictable
from ccpipe.estimation.misfit import DOUBTFUL, GOOD, structured
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.preparation.prepare import Prepared
from ccpipe.preparation.samples import Samples
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import Record
from ccpipe.records.spectrum import input_noise, shaken
from ccpipe.selection.findings import Findings
from ccpipe.selection.options import Candidate

Verdict = Literal["good", "doubtful", "poor"]

NOISIEST = 0.35
"""The largest NRMSE of a good fit, even if all of it is noise."""
NEVER_GOOD = ("not_identifiable", "uncertain_curve", "diverged", "step_limit")
FOLLOWED = 30_000
"""The samples that place the start of a run over a whole record."""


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
    instruments: Sequence[Any] = ()
    rivals: Sequence[Any] = ()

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
            "elements": [asdict(element) for element in self.model.elements],
        }


def assess(
    model: Model,
    prepared: Prepared,
    derived: Sequence[Record],
    findings: Findings,
    mass_given: bool,
) -> Fit:
    records, samples = findings.corrected or prepared.records, Samples.of(derived)
    judged = [_judge(model, *pair) for pair in zip(records, derived, strict=True)]
    replays = [each.replay for each in judged]
    verdict = _verdict(max(each.misfit for each in judged), max(each.nrmse for each in judged))
    warnings = [
        *_run_warnings(model, records, judged, verdict),
        *gaps_in_knowledge(model, records, samples, mass_given),
        *prepared.warnings,
    ]
    if verdict == "good" and any(warning.code in NEVER_GOOD for warning in warnings):
        verdict = "doubtful"
    held_out, candidates = findings.held_out or [[] for _ in records], findings.candidates
    nrmse = max(replay.nrmse for replay in replays)
    return Fit(model, verdict, warnings, nrmse, candidates, records, replays, samples, held_out, findings.instruments, findings.rivals)


class _Judged(NamedTuple):
    replay: Validation
    nrmse: float
    misfit: float
    """What noise does not explain. Under chaos, both are of short runs."""
    chaotic: bool


def _judge(model: Model, record: Record, motion: Record) -> _Judged:
    horizons = follow(model, [record[:FOLLOWED]], [motion])
    horizon = horizons[predictable(horizons)]
    if horizons[-1].nrmse < 1.5 * horizon.nrmse:  # Sensitive, perhaps, but it follows all the same.
        horizon = horizons[-1]
    replay = run_from(model, record, horizon.start, horizon.bias)
    if horizon is not horizons[-1]:
        return _Judged(replay, horizon.nrmse, horizon.misfit, chaotic=True)
    if replay.run.status != "ok":
        return _Judged(replay, np.inf, np.inf, chaotic=False)
    spread = np.nanstd(record.signal)
    residual = (replay.predicted - record.signal)[~np.isnan(record.signal)] / spread
    # A few wild samples are the sensor's fault, and not the model's.
    limit = 5 * np.quantile(np.abs(residual), 0.95)
    misfit = structured(np.clip(residual, -limit, limit))
    if misfit > GOOD and any(map(input_noise, record.inputs.values())) and not record.imposed:
        again = run_from(model, shaken(record), horizon.start, horizon.bias)
        excused = 1.5 * rms(np.nan_to_num(again.predicted - replay.predicted)) / spread
        misfit = np.sqrt(max(misfit**2 - excused**2, 0))
    return _Judged(replay, replay.nrmse, misfit, chaotic=False)


def _verdict(misfit: float, nrmse: float) -> Verdict:
    if misfit > DOUBTFUL or nrmse > 2 * NOISIEST:
        return "poor"
    return "doubtful" if misfit > GOOD or nrmse > NOISIEST else "good"


def _run_warnings(
    model: Model, records: Sequence[Record], judged: Sequence[_Judged], verdict: Verdict
) -> Iterator[FitWarning]:
    for record, each in zip(records, judged, strict=True):
        if (status := each.replay.run.status) != "ok":
            yield FitWarning(
                status,
                f"A free run over {record.name} ended early, with the status {status}. "
                "Try --edges linear, or another method.",
            )
    if any(each.chaotic for each in judged):
        yield FitWarning(
            "chaotic",
            "The model's runs depend sharply on their start, as in chaos, so it was judged on "
            f"short runs, with an NRMSE of {max(each.nrmse for each in judged):.2g}. "
            "Trust its curves and short predictions, and not the details of long ones.",
        )
    if verdict != "good":
        plain = model.method in ("poly", "sindy", "nn")
        yield FitWarning(
            "poor_prediction",
            f"Free runs miss the record by an NRMSE of {max(each.nrmse for each in judged):.2g}. "
            + f"If the record is noisy, --method law or spline will do better than {model.method}. "
            * plain
            + "It may be that neither family fits: the system may have a second mode, or memory "
            "that was not looked for or that no law here describes, or the signal may be mostly "
            "noise. Look for a pattern in the residuals, check the columns, and record a free "
            "decay to see whether it has one frequency.",
        )
