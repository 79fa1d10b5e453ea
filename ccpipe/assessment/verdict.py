"""How far a model can be trusted: a verdict, and warnings that say what to do."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from itertools import repeat
from typing import Any, Literal

import numpy as np

from ccpipe.analysis.equilibrium import equilibrium
from ccpipe.analysis.lags import lags
from ccpipe.analysis.mode_errors import modes_with_errors, own_mode_with_errors
from ccpipe.analysis.modes import natural_frequency, over_swings
from ccpipe.assessment.identifiability import gaps_in_knowledge, resolved_swings
from ccpipe.assessment.judgement import judge, of_worst_record, run_warnings
from ccpipe.assessment.mode_warnings import mode_warnings
from ccpipe.assessment.raw import raw_nrmse
from ccpipe.assessment.remarks import (
    disturbance_warnings,
    idle_input,
    instrument_warnings,
    quantisation,
)
from ccpipe.assessment.sweep_validation import SweepValidation
from ccpipe.assessment.validation import Validation, as_sensed, sensed
from ccpipe.estimation.misfit import DOUBTFUL, GOOD
from ccpipe.model.convergence import SOLVED, Convergence
from ccpipe.model.curve import Range
from ccpipe.model.instrument import Instrument
from ccpipe.model.model import Model, Standing
from ccpipe.model.prior_odds import DISCREPANCY, IMPERFECTION
from ccpipe.model.wishes import Wish
from ccpipe.preparation.prepare import Prepared
from ccpipe.preparation.samples import Samples
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.record import Record
from ccpipe.records.sweep import Sweep
from ccpipe.records.units import cycles, time_unit
from ccpipe.selection.findings import Findings, Rival
from ccpipe.selection.options import Candidate

Verdict = Literal["good", "doubtful", "poor"]

NOISIEST = 0.35
"""The largest NRMSE of a good fit, even if all of it is noise."""
TOLERATED = 1.5
"""The largest misfit of a good fit, over the discrepancy that a real rig is expected to have."""
OUT_OF_TIME = FitWarning(
    "time_limit",
    "The search reached its time limit, so this is the best model so far, and no rivals were "
    "tried. Give a longer --time-limit, or none.",
)
NEVER_GOOD = ("not_identifiable", "uncertain_curve", "uncertain_mode", "no_decay", "time_limit")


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
    score: float | None = None
    """−2·log likelihood − 2·log prior. Of two fits to the same samples, the lower is the better."""
    raw_nrmse: float | None = None
    """Of the saved model alone, with no instrument but a bias."""
    wishes: Sequence[Wish] = ()
    """What became of each number that was set, part required or excluded, and own term."""
    sweeps: Sequence[Sweep] = ()
    sweep_replays: Sequence[SweepValidation] = ()

    @property
    def converged(self) -> bool:
        return self.convergence.converged

    @property
    def sources(self) -> list[Record | Sweep]:
        return [*self.records, *self.sweeps]

    def __repr__(self) -> str:
        return f"<Fit: {self.verdict}, NRMSE {self.nrmse:.2g}, {self.model!r}>"

    def summary(self) -> dict[str, Any]:
        model, frequency = self.model, natural_frequency(self.model)
        own, spans = own_mode_with_errors(model), over_swings(model)
        written = None if model.is_one_mass else model
        rig, settling = bool(model.coordinates), lags(model)
        return {
            "family": model.family if rig else None,
            "method": model.method,
            "mass": model.mass if rig else None,
            "equilibrium": equilibrium(model),
            "natural_frequency": frequency,
            "natural_frequency_hz": frequency and cycles(frequency, time_unit(model.units))[0],
            "natural_frequency_error": own and own.frequency_error,
            "frequency_range": spans and list(spans.frequency),
            "damping_ratio": own and own.damping_ratio,
            "damping_ratio_error": own and own.damping_ratio_error,
            "damping_ratio_range": spans and list(spans.damping_ratio),
            "time_constants": settling and list(settling.time_constants),
            "gain": settling and settling.gain,
            "nrmse": self.nrmse,
            "raw_nrmse": self.raw_nrmse,
            "score": self.score,
            "verdict": self.verdict,
            "converged": self.converged,
            "warnings": [warning._asdict() for warning in self.warnings],
            "elements": [asdict(element) for element in model.elements],
            "modes": [
                asdict(mode) | {"shape": list(mode.shape)} for mode in modes_with_errors(model)
            ],
            "instruments": [asdict(instrument) for instrument in self.instruments],
            "wishes": [each._asdict() for each in self.wishes],
            "columns": [dict(each.columns) for each in self.sources],
            "machine": model.machine and model.machine.name,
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
    idle = sorted(prepared.records[0].inputs.keys() - {*model.dynamics.measured_inputs})
    given = [as_sensed(model, record.without_inputs(idle)) for record in prepared.records]
    records = [as_sensed(model, record) for record in findings.corrected] or given
    starts = zip(findings.starts, findings.biases, strict=True) if findings.starts else repeat(())
    judged = [
        judge(model, r, d, *start) for r, d, start in zip(records, derived, starts, strict=False)
    ]
    replays, samples = [each.replay for each in judged], Samples.of(derived)
    model = replace(model, swings=resolved_swings(replays))
    gaps = [
        *gaps_in_knowledge(model, records, samples, findings, mass_given),
        *mode_warnings(model, records),
        *instrument_warnings(model, records, findings.instruments),
        *search_warnings(findings),
    ]
    instruments = [*findings.instruments, *prepared.instruments]
    if not any(each.kind == "quantisation" for each in instruments):
        instruments += quantisation(model, given, records, replays)

    undetermined = any(each.code in NEVER_GOOD for each in gaps)
    # Noise is an excuse only while it leaves the curves determined.
    worst = partial(of_worst_record, model, records)
    misfit = worst([each.misfit if undetermined else each.unexplained for each in judged])
    # Only where the errors allow for a misfit can a model be relied on in spite of one. And a
    # search that was narrowed may have left out its cause.
    has_errors = any(curve.band for curve in model.curves.values()) or bool(model.uncertainty)
    missed = worst([each.nrmse for each in judged])
    raw = raw_nrmse(model, given, records, derived, findings.instruments)
    if raw and findings.untried and worst([each.misfit for each in judged]) > IMPERFECTION:
        # Instruments that still leave a pattern may only stand in for that cause.
        misfit = max(misfit, min(raw - missed, DOUBTFUL))
    verdict = verdict_of(misfit, missed, has_errors and not (undetermined or findings.untried))
    blurs = undetermined and misfit > IMPERFECTION  # Too slight to fail, it may widen the bands.
    codes = {each.code for each in (*gaps, *prepared.warnings)}
    of_runs = run_warnings(
        model, records, judged, verdict == "good" and not blurs, findings.untried
    )
    if findings.is_ambient:
        verdict, of_runs = "doubtful", iter(())
    elif codes & {"dead_sensor", "unrelated_force"}:
        verdict = verdict_of(max(misfit, DOUBTFUL), max(replay.nrmse for replay in replays))
    elif "unstable" in codes:  # That is why its runs diverge.
        of_runs = (each for each in of_runs if each.code == "poor_prediction")
    warnings = [
        *of_runs,
        *gaps,
        *map(idle_input, idle),
        *prepared.warnings,
        *disturbance_warnings(given, records, findings.disturbed),
    ]
    # A law that leaves a pattern is incomplete, so its terms may stand in for what it lacks.
    model = model if verdict == "good" and misfit <= GOOD else model.without_claims()
    if verdict == "good" and (undetermined or any(r.run.status != "ok" for r in replays)):
        verdict = "doubtful"
    nrmse = worst([each.nrmse if "unstable" in codes else each.replay.nrmse for each in judged])
    if verdict == "good":
        warnings = [each for each in warnings if each.code != "unused_column"]
    cut = [whole for whole, used in zip(given, records, strict=True) if len(used) < len(whole)]
    raw = raw or nrmse
    score, headline, alone = (
        each if each is not None and math.isfinite(each) else None
        for each in (findings.score, nrmse, raw)
    )
    kinds = tuple(dict.fromkeys(each.kind for each in instruments))
    digest = _digest(model, given, records, findings.disturbed)
    return Fit(
        replace(model, standing=Standing(verdict, score, headline, alone, digest, kinds)),
        verdict,
        warnings,
        nrmse,
        findings.candidates,
        records,
        replays,
        samples,
        findings.held_out or [[] for _ in records],
        instruments,
        findings.rivals,
        findings.formula,
        findings.linear_nrmse,
        [*prepared.trimmed, *(r for r in cut if all(r.name != w.name for w in prepared.trimmed))],
        findings.convergence,
        findings.score,
        raw,
        list(findings.wishes),
    )


def _digest(
    model: Model,
    given: Sequence[Record],
    used: Sequence[Record],
    blanked: Sequence[Sequence[float]],
) -> str:
    digest = hashlib.sha256(repr([time for times in blanked for time in times]).encode())
    for whole, own in zip(given, used, strict=True):
        for channel in sensed(model, whole):
            digest.update(channel.signal[np.isin(whole.t, own.t)].tobytes())
    return digest.hexdigest()[:16]


def search_warnings(findings: Findings) -> Iterator[FitWarning]:
    yield from [OUT_OF_TIME] * findings.out_of_time
    at_bounds = (each for each in findings.wishes if each.outcome == "at_bound")
    yield from (FitWarning("active_bound", each.message) for each in at_bounds)
    if not (convergence := findings.convergence).converged:
        yield FitWarning(
            "not_converged",
            f"The fit stopped before it reached a minimum: {convergence.reason}. Its numbers may "
            "be off by more than their errors. Fix or drop those that the records barely show.",
        )


def verdict_of(misfit: float, nrmse: float, within_errors: bool = False) -> Verdict:
    """`within_errors` is whether the model's errors allow for its misfit, and are small."""
    if misfit > DOUBTFUL or nrmse > 2 * NOISIEST:
        return "poor"
    allowed = TOLERATED * DISCREPANCY if within_errors else GOOD
    return "doubtful" if misfit > allowed or nrmse > NOISIEST else "good"
