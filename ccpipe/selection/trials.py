"""Fit each option without the held-out stretches, and simulate it on them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ccpipe.errors import InputError
from ccpipe.estimation.following import HorizonFit, follow, predictable
from ccpipe.estimation.misfit import GOOD
from ccpipe.model.model import Model
from ccpipe.preparation.excerpt import excerpt
from ccpipe.progress import Progress, part_of
from ccpipe.records.record import Record
from ccpipe.regression import methods
from ccpipe.regression.edges import fit_edges
from ccpipe.regression.problem import Problem
from ccpipe.selection.held_out import MIN_STRETCH, hold_out, within
from ccpipe.selection.library import TWO_CURVES
from ccpipe.selection.options import pose
from ccpipe.selection.refinement import Refined, refine
from ccpipe.selection.settings import AutoSettings, FitSettings, LawSettings, Reach, SplineSettings

CLEAR_LEAD = 6.0
"""The χ² by which an equal must lower the description length, to beat a simpler one."""
SCORED = 8000


@dataclass(frozen=True, eq=False)
class Trial:
    settings: FitSettings
    horizons: list[HorizonFit]
    refined: Refined | None = None

    @property
    def reach(self) -> Reach:
        return self.refined.library.reach if self.refined else TWO_CURVES

    @property
    def has_memory(self) -> bool:
        return bool(self.refined and self.refined.best.estimate.structure.memory)

    def nrmse(self, horizon: int) -> float:
        return self.horizons[horizon].nrmse if self.horizons else np.inf


def fit_option(
    problem: Problem, option: FitSettings, progress: Progress, reach: Reach = TWO_CURVES
) -> Model:
    if isinstance(option.method, LawSettings | SplineSettings):
        refined = refine(problem, option.method, part_of(progress, 0, 0.4), reach.needs_memory)
        refined = refined.widened(reach, part_of(progress, 0.4, 0.7))
        return refined.finished(problem, part_of(progress, 0.7, 1)).final_model
    assert not isinstance(option.method, AutoSettings)
    return methods.fit(problem, option.method, progress)


def try_all(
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
    """Nothing beats an exact law, no curve makes up for memory, and a network comes last."""
    plain = min((trial.nrmse(-1) for trial in trials if not trial.has_memory), default=np.inf)
    if any(trial.has_memory and trial.nrmse(-1) < plain / 2 for trial in trials):
        return True
    if option.method.method == "nn":
        scored = (trial.horizons for trial in trials if trial.horizons)
        return any(each[predictable(each)].misfit < 4 * GOOD for each in scored)
    exact = any(trial.refined and trial.refined.exact for trial in trials)
    return exact and option.method.method != "poly"
