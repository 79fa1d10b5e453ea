"""Choose among the trials of families and methods, and fit the winner to all the samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ccpipe.errors import InputError
from ccpipe.estimation.following import follow, predictable
from ccpipe.estimation.shooting import SimulationError
from ccpipe.model.model import Model
from ccpipe.preparation.excerpt import excerpt
from ccpipe.progress import Progress, part_of, silent
from ccpipe.records.record import Record
from ccpipe.regression.edges import fit_edges
from ccpipe.selection.forcing import denoised, noisy_inputs
from ccpipe.selection.options import Candidate, pose
from ccpipe.selection.refinement import Refined, refine
from ccpipe.selection.settings import FitSettings, LawSettings
from ccpipe.selection.starting import check_sign
from ccpipe.selection.trials import CLEAR_LEAD, SCORED, Trial, fit_option, try_all

EQUAL_WITHIN, NEGLIGIBLE = 1.1, 2.5e-3
"""NRMSEs that differ by no more than this factor, plus this much, count as equal."""
CLEAR_FACTOR = 3.0

TOLERATED = 0.01
"""Every real rig has faults of about this NRMSE, and a spline is not chosen for fitting them."""
NOISY_FORCE = 0.005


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
    trials = try_all(smoothed, derived, settings, part_of(progress, 0, 0.8))
    # Under chaos no model predicts for long, so all are scored as far as the closest one does.
    horizon = predictable(min(trials, key=lambda trial: trial.nrmse(0)).horizons)
    lowest, rest = min(trial.nrmse(horizon) for trial in trials), part_of(progress, 0.8, 1)
    if smoothed is records:
        good_enough = EQUAL_WITHIN * lowest + NEGLIGIBLE
        winner, *equals = (trial for trial in trials if trial.nrmse(horizon) <= good_enough)
        for rival in equals:
            clear = CLEAR_FACTOR * rival.nrmse(horizon) + 1e-6 < winner.nrmse(horizon)
            ahead = _describes_better(rival.refined, winner.refined)
            winner = rival if clear or ahead or _dominates(rival, winner, horizon) else winner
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


def _dominates(rival: Trial, holder: Trial, horizon: int) -> bool:
    """Neither family is simpler than the other, so one that is better by both measures wins."""
    ours, theirs = rival.refined, holder.refined
    if not (ours and theirs and ours.complexity == theirs.complexity):
        return False
    return rival.nrmse(horizon) < holder.nrmse(horizon) and ours.lead(theirs) > 1
