"""Choose the family and the method by held-out simulation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ccpipe.errors import InputError
from ccpipe.estimation.following import HorizonFit, follow, predictable
from ccpipe.estimation.misfit import GOOD
from ccpipe.estimation.shooting import SimulationError
from ccpipe.model.model import Model
from ccpipe.preparation.excerpt import excerpt
from ccpipe.progress import Progress, part_of, silent
from ccpipe.records.record import Record
from ccpipe.regression import methods
from ccpipe.regression.edges import fit_edges
from ccpipe.regression.problem import Problem
from ccpipe.selection.forcing import denoised, noisy_inputs
from ccpipe.selection.held_out import MIN_STRETCH, hold_out, within
from ccpipe.selection.library import TWO_CURVES
from ccpipe.selection.options import Candidate, pose
from ccpipe.selection.refinement import Refined, refine
from ccpipe.selection.settings import AutoSettings, FitSettings, LawSettings, Reach, SplineSettings
from ccpipe.selection.starting import check_sign

EQUAL_WITHIN, NEGLIGIBLE = 1.1, 2.5e-3
"""NRMSEs that differ by no more than this factor, plus this much, count as equal."""
CLEAR_FACTOR = 3.0
CLEAR_LEAD = 6.0
"""The χ² by which an equal must describe the data more shortly, to beat a simpler one."""
TOLERATED = 0.01
"""Every real rig has faults of about this NRMSE, and a spline is not chosen for fitting them."""
NOISY_FORCE = 0.005
SCORED = 8000


@dataclass(frozen=True, eq=False)
class Trial:
    settings: FitSettings
    horizons: list[HorizonFit]
    refined: Refined | None = None

    @property
    def reach(self) -> Reach:
        return self.refined.library.reach if self.refined else TWO_CURVES

    def nrmse(self, horizon: int) -> float:
        return self.horizons[horizon].nrmse if self.horizons else np.inf


class _Finalist(NamedTuple):
    trial: Trial
    refined: Refined | None
    model: Model
    misfit: float


def select(
    records: Sequence[Record], derived: Sequence[Record], settings: FitSettings, progress: Progress
) -> tuple[Model, list[Candidate]]:
    """The chosen candidate fitted to all the records, and every score, the chosen one first."""
    check_sign(pose(records, derived, settings.options()[0]))
    smoothed = _with_true_force(records, derived, settings.options()[0])
    trials = _try_all(smoothed, derived, settings, part_of(progress, 0, 0.8))
    # Under chaos no model predicts for long, so all are scored as far as the closest one does.
    horizon = predictable(min(trials, key=lambda trial: trial.nrmse(0)).horizons)
    lowest, rest = min(trial.nrmse(horizon) for trial in trials), part_of(progress, 0.8, 1)
    if smoothed is records:
        good_enough = EQUAL_WITHIN * lowest + NEGLIGIBLE
        winner, *equals = (trial for trial in trials if trial.nrmse(horizon) <= good_enough)
        for rival in equals:
            clear = CLEAR_FACTOR * rival.nrmse(horizon) + 1e-6 < winner.nrmse(horizon)
            winner = rival if clear or _describes_better(rival.refined, winner.refined) else winner
        winner, model = _compare_on_all_samples(winner, trials, horizon, records, derived, rest)
    else:
        # What is left of the force's noise is smooth, and any freedom can fit it. So only a wide
        # margin counts, and no term is carried over from a part of the record.
        winner = next(trial for trial in trials if trial.nrmse(horizon) <= CLEAR_FACTOR * lowest)
        model = fit_option(
            pose(records, derived, winner.settings), winner.settings, rest, winner.reach
        )
    ranked = sorted(trials, key=lambda trial: (trial is not winner, trial.nrmse(horizon)))
    return model, [
        Candidate.of(
            trial.settings.family,
            trial.settings.method.method,
            trial.nrmse(horizon),
            model.beyond
            if trial is winner
            else trial.refined.model.beyond
            if trial.refined
            else (),
        )
        for trial in ranked
    ]


def fit_option(
    problem: Problem, option: FitSettings, progress: Progress, reach: Reach = TWO_CURVES
) -> Model:
    if isinstance(option.method, LawSettings | SplineSettings):
        refined = refine(problem, option.method, part_of(progress, 0, 0.4), reach.needs_memory)
        refined = refined.widened(reach, part_of(progress, 0.4, 0.7))
        return refined.finished(problem, part_of(progress, 0.7, 1)).final_model
    assert not isinstance(option.method, AutoSettings)
    return methods.fit(problem, option.method, progress)


def _with_true_force(
    records: Sequence[Record], derived: Sequence[Record], first: FitSettings
) -> Sequence[Record]:
    """Noise on the force would decide among the candidates, so it goes first if a law finds it."""
    if not isinstance(first.method, LawSettings) or sum(map(len, records)) > SCORED:
        return records
    if not any(noisy_inputs(record, NOISY_FORCE) for record in records):
        return records
    objective = refine(pose(records, derived, first), first.method, silent).best.estimate.objective
    if not isinstance(objective, SimulationError) or any(map(noisy_inputs, objective.records)):
        return records
    return list(map(denoised, records))


def _compare_on_all_samples(
    winner: Trial,
    trials: Sequence[Trial],
    horizon: int,
    records: Sequence[Record],
    derived: Sequence[Record],
    progress: Progress,
) -> tuple[Trial, Model]:
    """Fit the winner to all the samples, and let the fits by simulation challenge it there.

    If the widest swings were held out, then extrapolation decided, and that is partly luck.
    """
    tests = excerpt(records, derived, SCORED)

    def finished(trial: Trial) -> _Finalist:
        problem, option = pose(records, derived, trial.settings), trial.settings
        refined = trial.refined and trial.refined.finished(problem, progress)
        model = refined.final_model if refined else fit_option(problem, option, progress)
        horizons = follow(fit_edges(model, problem.samples, option.edges, option.priors), *tests)
        return _Finalist(trial, refined, model, horizons[predictable(horizons)].misfit)

    best, long = finished(winner), sum(map(len, records)) > SCORED
    for rival in sorted(trials, key=lambda trial: trial.nrmse(horizon)):
        if not rival.refined or rival is winner or (best.refined and best.refined.exact):
            continue
        akin = (
            rival.settings.family == winner.settings.family
            or rival.nrmse(horizon) <= winner.nrmse(horizon) * CLEAR_FACTOR
        )
        if (rival.refined.white and (akin or not long)) or (akin and best.misfit > TOLERATED):
            try:
                other = finished(rival)
            except (InputError, np.linalg.LinAlgError):
                continue
            halves = best.misfit > max(2 * other.misfit, TOLERATED if best.refined else 0)
            best = other if halves or _describes_better(other.refined, best.refined) else best
    return best.trial, best.model


def _describes_better(rival: Refined | None, holder: Refined | None) -> bool:
    """Noise makes scores look equal when the fits are not. The more complex must win clearly."""
    if not (rival and holder and rival.white):
        return False
    handicap = np.sign(rival.complexity - holder.complexity)
    return rival.lead(holder) > (CLEAR_LEAD * handicap if handicap else CLEAR_LEAD / 2)


def _try_all(
    records: Sequence[Record], derived: Sequence[Record], settings: FitSettings, progress: Progress
) -> list[Trial]:
    kept, kept_derived, held, motions = [], [], [], []
    for record, motion in zip(records, derived, strict=True):
        split = hold_out(record)
        for part in split.kept:
            if own := within(motion, part):
                kept.append(part)
                kept_derived.append(own)
        seen = [part for part in split.held if np.isfinite(part.signal).mean() > 0.5]
        held += seen
        motions += [motion] * len(seen)
    if not held:
        raise InputError(
            f"Too few samples to choose by held-out simulation, which needs {3 * MIN_STRETCH} in a "
            "record. Record for longer, or give both --family and --method."
        )
    tests, options, reach = excerpt(held, motions, SCORED), settings.options(), settings.reach
    failures: list[Exception] = []

    def attempt(option: FitSettings, advance: Progress, plain: Refined | None = None) -> Trial:
        try:
            problem, refined = pose(kept, kept_derived, option), None
            if plain:
                refined = plain.widened(reach, advance)
            elif isinstance(option.method, LawSettings | SplineSettings):
                refined = refine(problem, option.method, advance, reach.needs_memory)
            if plain and refined is plain:
                return Trial(option, [], plain)
            model = refined.model if refined else fit_option(problem, option, advance)
            model = fit_edges(model, problem.samples, option.edges, option.priors)
            return Trial(option, follow(model, *tests), refined)
        except (InputError, np.linalg.LinAlgError) as failure:
            failures.append(failure)
            return Trial(option, [])

    trials: list[Trial] = []
    wider: list[Trial] = []
    firsts = sum(option.method == options[0].method for option in options)
    for number, option in enumerate(options):
        if settings.method.method == "auto" and _needless(option, trials + wider):
            continue
        label = f"Trying {option.method.method}, {option.family} family"
        shares = np.array([number, number + 0.5, number + 1]) / len(options)
        progress(label, shares[0])
        trials.append(attempt(option, part_of(progress, shares[0], shares[1], label)))
        # Once the first method has been tried in each family, the better one may go further.
        if number + 1 == firsts and reach.is_wide and (plain := _to_widen(trials, reach)):
            trial = attempt(plain.settings, part_of(progress, shares[1], shares[2]), plain.refined)
            wider += [trial] * (trial.refined is not plain.refined)
    trials = wider if reach.needs_memory else trials + wider
    if not any(trial.horizons for trial in trials):
        raise InputError(str(failures[-1 if reach.needs_memory else 0]))
    return trials


def _to_widen(trials: Sequence[Trial], reach: Reach) -> Trial | None:
    """The velocity family holds dry friction, so it goes on unless the other is clearly better."""
    fitted = [trial for trial in trials if trial.refined]
    if not fitted or (
        any(t.refined and t.refined.exact for t in fitted) and not reach.needs_memory
    ):
        return None
    first, last = fitted[0], fitted[-1]
    assert first.refined and last.refined
    return last if last.refined.lead(first.refined) > CLEAR_LEAD else first


def _needless(option: FitSettings, trials: Sequence[Trial]) -> bool:
    """Nothing beats an exact law, and a network is worth its time only where the rest fail."""
    plain, wide = (
        min(
            (
                t.nrmse(-1)
                for t in trials
                if t.refined and bool(t.refined.best.estimate.structure.memory) == m
            ),
            default=np.inf,
        )
        for m in (False, True)
    )
    if wide < plain / 2:  # No curve without memory would make that up.
        return True
    if option.method.method == "nn":
        return any(
            t.horizons[predictable(t.horizons)].misfit < 4 * GOOD for t in trials if t.horizons
        )
    exact = any(trial.refined and trial.refined.exact for trial in trials)
    return exact and option.method.method != "poly"
