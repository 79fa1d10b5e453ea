"""How far a model of sweeps can be trusted."""

import hashlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ccpipe.analysis.equilibrium import equilibrium
from ccpipe.analysis.modes import modes
from ccpipe.arrays import rms
from ccpipe.assessment.identifiability import gaps_in_a_sweep, resolved_range
from ccpipe.assessment.mode_warnings import uncertain_mode
from ccpipe.assessment.sweep_validation import SweepValidation, misses_of, replay
from ccpipe.assessment.verdict import NEVER_GOOD, Fit, Verdict, search_warnings, verdict_of
from ccpipe.errors import InputError
from ccpipe.estimation.instruments.phasor import Readout
from ccpipe.estimation.misfit import GOOD, structured
from ccpipe.estimation.shooting import WILD
from ccpipe.model.curve import Range
from ccpipe.model.model import Model, Standing
from ccpipe.notices import percent
from ccpipe.preparation.samples import Samples
from ccpipe.preparation.warning import FitWarning
from ccpipe.records.sweep import Sweep
from ccpipe.selection.findings import Findings
from ccpipe.selection.sweeps.layout import samples_of

VERDICTS: tuple[Verdict, ...] = ("good", "doubtful", "poor")


def assess_sweeps(
    model: Model, sweeps: Sequence[Sweep], findings: Findings, of_records: Fit | None = None
) -> Fit:
    """`of_records` is the same model's fit to any records in time. The worse verdict stands."""
    assert findings.readout
    if model.is_one_mass and not (model.mass and equilibrium(model) is not None):
        raise InputError(
            f"{sweeps[0].name}: it shows no resonance, so no spring could be fitted. Check its "
            "columns and --motion, or sweep through the peak."
        )
    replays = [replay(model, each, findings.readout(each)) for each in sweeps]
    whole, (positions, drives, predicted, nearest) = (
        Sweep.joined(sweeps),
        (
            np.concatenate([getattr(each, name) for each in replays])
            for name in ("positions", "drives", "predicted", "nearest")
        ),
    )
    known = np.isfinite(whole.amplitude)
    samples = samples_of(replace(whole, drive=drives)[known], positions[known])
    swings = resolved_range(np.abs(positions[known]))
    if of_records and (own := of_records.model.swings):
        swings = Range(min(own.low, swings.low), max(own.high, swings.high))
    model, size = replace(model, swings=swings), rms(whole.amplitude[known])
    misses = misses_of(nearest, whole)[known] / size
    # A point that was read during a jump is the test's fault, and not the model's.
    limit = WILD * np.quantile(np.abs(misses), 0.95)
    misses *= limit / np.maximum(np.abs(misses), limit + 1e-300)
    misfit = math.hypot(*map(structured, np.array([misses.real, misses.imag], dtype=float)))
    nrmse = rms(np.abs(misses_of(predicted, whole)[known])) / size

    gaps = [*gaps_in_a_sweep(model, samples), *uncertain_mode(model), *_off_resonance(model, whole)]
    gaps = [] if of_records else [*gaps, *search_warnings(findings)]
    undetermined = any(each.code in NEVER_GOOD for each in gaps)
    verdict = verdict_of(misfit, rms(np.abs(misses)), not (undetermined or findings.untried))
    warnings = [*_poor_prediction(rms(np.abs(misses)), findings)] * (verdict != "good")
    warnings += [*_other_branches(sweeps, replays, limit * size), *gaps]
    warnings += [FitWarning(code, f"{s.name}: {text}") for s in sweeps for code, text in s.notes]
    model = model if verdict == "good" and misfit <= GOOD else model.without_claims()
    verdict = max(verdict, "doubtful" if undetermined else "good", key=VERDICTS.index)
    raw = nrmse
    if findings.instruments:
        raw = replay(model, whole, Readout.of(whole, (), {})).nrmse
    digest = hashlib.sha256(whole.amplitude.tobytes())
    fit = of_records or Fit(
        model,
        verdict,
        [],
        nrmse,
        candidates=[],
        records=[],
        replays=[],
        samples=samples,
        held_out=[],
        instruments=findings.instruments,
        rivals=findings.rivals,
        formula=findings.formula,
        convergence=findings.convergence,
        score=findings.score,
        wishes=findings.wishes,
    )
    if of_records and of_records.model.standing:
        digest.update(of_records.model.standing.samples.encode())
        model = model if fit.verdict == "good" else model.without_claims()
        samples = Samples.joined(
            [fit.samples, replace(samples, x=samples.x + (equilibrium(model) or 0.0))]
        )
    verdict = max(verdict, fit.verdict, key=VERDICTS.index)
    nrmse, raw = max(nrmse, fit.nrmse), max(raw, fit.raw_nrmse or 0.0)
    kinds = tuple(dict.fromkeys(each.kind for each in fit.instruments))
    score, headline, as_saved = (
        each if each is not None and math.isfinite(each) else None
        for each in (fit.score, nrmse, raw)
    )
    standing = Standing(verdict, score, headline, as_saved, digest.hexdigest()[:16], kinds)
    return replace(
        fit,
        model=replace(model, standing=standing),
        verdict=verdict,
        warnings=[*warnings, *fit.warnings],
        nrmse=nrmse,
        raw_nrmse=raw,
        samples=samples,
        sweeps=list(sweeps),
        sweep_replays=replays,
    )


def _poor_prediction(nrmse: float, findings: Findings) -> Iterator[FitWarning]:
    wider = f" The search would try more with {' or '.join(findings.untried)}."
    yield FitWarning(
        "poor_prediction",
        f"The steady response misses the sweep by {percent(nrmse)} of its size, even on the "
        "nearest branch. The likely causes are points that were read before they had settled, a "
        "resonance that drifted, or further modes. Wait longer at each point, or fit one peak with "
        f"--band.{wider * bool(findings.untried)}",
    )


def _other_branches(
    sweeps: Sequence[Sweep], replays: Sequence[SweepValidation], wild: float
) -> Iterator[FitWarning]:
    """A point that is missed by more than `wild` was read during a jump."""
    for sweep, each in zip(sweeps, replays, strict=True):
        misses = np.abs(misses_of(each.predicted, sweep))
        astray = each.off_branch | (misses > wild)
        kept = ~astray & np.isfinite(misses)
        if not kept.any():  # The whole sweep is missed, which another warning says.
            continue
        rest = rms(misses[kept]) / rms(sweep.amplitude[kept])
        if each.off_branch.any() or rest < each.nrmse / 2:
            yield FitWarning(
                "other_branch",
                f"{sweep.name}: {astray.sum()} of {len(sweep)} points lie off the branch that "
                "their order predicts, as where a jump comes early or late, or a controller holds "
                "the swing. They did not bend the law, but they count in the NRMSE, which is "
                f"{rest:.2g} without them.",
            )


def _off_resonance(model: Model, sweep: Sweep) -> Iterator[FitWarning]:
    low, high = Range.of(sweep.angular_frequency).widened(0.5)
    if (own := modes(model)) and not any(low < each.frequency < high for each in own):
        yield FitWarning(
            "not_identifiable",
            "The sweep stays far from the resonance, so the frequency and the damping are "
            "extrapolated. Sweep through the peak.",
        )
