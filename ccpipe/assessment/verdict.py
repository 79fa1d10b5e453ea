"""How far a model can be trusted: a verdict, and warnings that say what to do."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from itertools import repeat
from typing import Any, Literal

from ccpipe.analysis.equilibrium import equilibrium
from ccpipe.analysis.modes import modes, natural_frequency, over_swings, own_mode
from ccpipe.assessment.identifiability import gaps_in_knowledge, resolved_swings
from ccpipe.assessment.judgement import judge, run_warnings
from ccpipe.assessment.remarks import instrument_warnings, quantisation
from ccpipe.assessment.validation import Validation, as_sensed
from ccpipe.estimation.misfit import BLEMISH, DOUBTFUL, GOOD
from ccpipe.model.convergence import SOLVED, Convergence
from ccpipe.model.curve import Range
from ccpipe.model.instrument import Instrument
from ccpipe.model.model import Model
from ccpipe.preparation.prepare import Prepared
from ccpipe.preparation.samples import Samples
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import Record
from ccpipe.records.units import cycles, time_unit
from ccpipe.selection.findings import Findings, Rival
from ccpipe.selection.options import Candidate

Verdict = Literal["good", "doubtful", "poor"]

NOISIEST = 0.35
"""The largest NRMSE of a good fit, even if all of it is noise."""
NEVER_GOOD = ("not_identifiable", "uncertain_curve")


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    model: Model
    verdict: Verdict
    warnings: list[FitWarning]
    nrmse: float
    """Of a free run over each whole record, for the worst record."""
    candidates: list[Candidate]
    """What was tried, with its score on held-out stretches, the chosen one first."""
    records: Sequence[Record]
    """As they were fitted: split at gaps, less any lead-in, with bad samples blanked.

    The flaws of their instruments are taken out.
    """
    replays: list[Validation]
    samples: Samples
    """The motion's x, v and ẍ, which show where the data cover the curves."""
    held_out: list[list[Range]]
    """For each record, the times that the candidates were scored on."""
    instruments: Sequence[Instrument] = ()
    rivals: Sequence[Rival] = ()
    formula: Model | None = None
    """The best law, if a spline or a polynomial was chosen over it."""
    linear_nrmse: float | None = None
    """What the best linear model would have scored."""
    trimmed: Sequence[Record] = ()
    """In whole, each record of which a stretch was left out."""
    convergence: Convergence = SOLVED
    """Whether the last descent `converged`, the `reason` that it stopped, and its `iterations`."""

    @property
    def converged(self) -> bool:
        return self.convergence.converged

    def __repr__(self) -> str:
        return f"<Fit: {self.verdict}, NRMSE {self.nrmse:.2g}, {self.model!r}>"

    def summary(self) -> dict[str, Any]:
        model, frequency = self.model, natural_frequency(self.model)
        own, spans = own_mode(model), over_swings(model)
        written = None if model.is_one_mass else model
        rig = bool(model.coordinates)
        return {
            "family": model.family if rig else None,
            "method": model.method,
            "mass": model.mass if rig else None,
            "equilibrium": equilibrium(model),
            "natural_frequency": frequency,
            "natural_frequency_hz": frequency and cycles(frequency, time_unit(model.units))[0],
            "frequency_range": spans and list(spans.frequency),
            "damping_ratio": own and own.damping_ratio,
            "damping_ratio_range": spans and list(spans.damping_ratio),
            "nrmse": self.nrmse,
            "verdict": self.verdict,
            "converged": self.converged,
            "warnings": [warning._asdict() for warning in self.warnings],
            "elements": [asdict(element) for element in model.elements],
            "modes": [asdict(mode) | {"shape": list(mode.shape)} for mode in modes(model)],
            "instruments": [asdict(instrument) for instrument in self.instruments],
            "columns": [dict(record.columns) for record in self.records],
            "equations": written and written.equations,
            "parameters": written and dict(written.parameters),
            "errors": written and dict(written.errors),
        }


def assess(
    model: Model,
    prepared: Prepared,
    derived: Sequence[Record],
    findings: Findings,
    mass_given: bool,
) -> Fit:
    records, samples = findings.corrected or prepared.records, Samples.of(derived)
    instruments = [*findings.instruments, *prepared.instruments]
    records = [as_sensed(model, record) for record in records]
    starts = zip(findings.starts, findings.biases, strict=True) if findings.starts else repeat(())
    judged = [
        judge(model, r, d, *start) for r, d, start in zip(records, derived, starts, strict=False)
    ]
    replays = [each.replay for each in judged]
    model = replace(model, swings=resolved_swings(replays))
    gaps = list(gaps_in_knowledge(model, records, samples, findings, mass_given))
    gaps += instrument_warnings(model, records, findings.instruments)
    if not any(each.kind == "quantisation" for each in instruments):
        instruments += quantisation(model, [as_sensed(model, r) for r in prepared.records], replays)
    undetermined = any(each.code in NEVER_GOOD for each in gaps)
    # Noise is an excuse only while it leaves the curves determined.
    misfit = max(each.misfit if undetermined else each.unexplained for each in judged)
    verdict = verdict_of(misfit, max(each.nrmse for each in judged))
    blurs = undetermined and misfit > 2 * BLEMISH  # Too slight to fail, it may widen the bands.
    warnings = [
        *run_warnings(model, records, judged, verdict == "good" and not blurs),
        *gaps,
        *_unconverged(findings.convergence),
        *prepared.warnings,
    ]
    # A law that leaves a pattern is incomplete, so its terms may stand in for what it lacks.
    model = model if verdict == "good" else model.without_claims()
    if verdict == "good" and (undetermined or any(r.run.status != "ok" for r in replays)):
        verdict = "doubtful"
    return Fit(
        model,
        verdict,
        warnings,
        max(replay.nrmse for replay in replays),
        findings.candidates,
        records,
        replays,
        samples,
        findings.held_out or [[] for _ in records],
        instruments,
        findings.rivals,
        findings.formula,
        findings.linear_nrmse,
        prepared.trimmed,
        findings.convergence,
    )


def _unconverged(convergence: Convergence) -> Iterator[FitWarning]:
    if not convergence.converged:
        yield FitWarning(
            "not_converged",
            f"The fit stopped before it reached a minimum: {convergence.reason}. Its numbers may "
            "be off by more than their errors. Fix or drop those that the records barely show.",
        )


def verdict_of(misfit: float, nrmse: float) -> Verdict:
    if misfit > DOUBTFUL or nrmse > 2 * NOISIEST:
        return "poor"
    return "doubtful" if misfit > GOOD or nrmse > NOISIEST else "good"
