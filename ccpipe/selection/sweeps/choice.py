"""The best model of stepped sines: a law, a spline, several modes, or the user's own equations."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ccpipe.deadline import out_of_time
from ccpipe.errors import InputError
from ccpipe.estimation.correction import instruments_of
from ccpipe.estimation.instruments.phasor import Readout
from ccpipe.estimation.objective import NO_STARTS
from ccpipe.model.model import Model
from ccpipe.progress import Progress
from ccpipe.records.sweep import PLAIN_TURNING, Sweep
from ccpipe.selection.conversion import may_need_splines
from ccpipe.selection.coupled.choice import UNSEARCHED
from ccpipe.selection.coupled.result import as_coupled_model
from ccpipe.selection.findings import Findings
from ccpipe.selection.method_settings import SplineSettings
from ccpipe.selection.outcomes import outcomes
from ccpipe.selection.plausibility import implausible_modes
from ccpipe.selection.result import as_model
from ccpipe.selection.rivals import RivalSet
from ccpipe.selection.score import Scored
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.sweeps.coupled import Coupled
from ccpipe.selection.sweeps.layout import steady_error
from ccpipe.selection.sweeps.one_mass import OneMass
from ccpipe.selection.sweeps.search import SweepSearch

FEWEST_POINTS = 12
INTERVALS = 16
"""Of a spline. The first harmonic averages a curve over a whole swing, and shows little detail."""


def usable(sweeps: Sequence[Sweep], settings: FitSettings) -> Sweep:
    """All the points that can be fitted, or the reason that there are none."""
    if settings.is_plain or settings.machine or getattr(settings.method, "start", None):
        raise InputError(
            f"{settings.machine or 'Each method of the paper'} is fitted to samples in time, and a "
            "sweep has none. Use the method auto, law or spline."
        )
    whole = Sweep.joined(sweeps)
    whole = whole[np.isfinite(whole.amplitude)]
    if (count := np.unique(whole.frequency).size) < FEWEST_POINTS or not whole.amplitude.any():
        raise InputError(
            f"{whole.name}: too few points: it has a response at {count * whole.amplitude.any()} "
            f"frequencies, and at least {FEWEST_POINTS} are needed. Sweep in finer steps."
        )
    if whole.turning > PLAIN_TURNING:
        raise InputError(
            f"{whole.name}: its phase rises through the resonance, as no passive rig's does. A lag "
            "must be negative: change the phase's sign, or read the file with --lag positive."
        )
    return whole


def fit_sweep(sweep: Sweep, settings: FitSettings, progress: Progress) -> tuple[Model, Findings]:
    progress("Fitting the resonance", 0.0)
    single, several = OneMass(whole := steady_error(sweep), settings), Coupled(whole, settings)
    if settings.asks_for_coupling or (settings.earlier and not settings.earlier.is_one_mass):
        return _of_several(several, progress)
    settings.check_curves_of_one_mass()
    # Modes that leave far less than the first law did will not be caught up with.
    if _beats(several, single.rough, UNSEARCHED):
        return _of_several(several, progress)
    progress("Searching for laws", 0.2)
    if _beats(several, single.law) and several.best.lead(single.law) > 0:
        return _of_several(several, progress)
    return _of_one_mass(single, progress)


def _beats(several: Coupled, single: Scored, margin: float = 0.0) -> bool:
    if not several.settings.seeks_modes or out_of_time() or not several.could_beat(single):
        return False
    modal = several.start[1]
    plain = Scored(modal.estimate.objective.attempt(single.estimate.structure, NO_STARTS))
    return modal.lead(plain) > margin and not implausible_modes(modal.estimate.structure)


def _of_several(several: Coupled, progress: Progress) -> tuple[Model, Findings]:
    progress("Trying rivals", 0.7)
    search = several.start[0]
    rival_set = search.rival_set(several.best)
    wishes = outcomes(rival_set.best, search.every_part, several.settings)
    rival_set, findings = finished(rival_set, search)
    return as_coupled_model(rival_set, several.experiment), replace(findings, wishes=wishes)


def _of_one_mass(single: OneMass, progress: Progress) -> tuple[Model, Findings]:
    law, library, search, settings = single.law, single.library, single.search, single.settings
    progress("Trying rivals", 0.7)
    rival_set, formula = search.rival_set(law), None
    wishes = outcomes(rival_set.best, search.every_part, settings)
    method = settings.method if isinstance(settings.method, SplineSettings) else None
    curves = single.library_for(
        library.problem.samples, method or SplineSettings(intervals=INTERVALS)
    )
    is_open = settings.may_have_splines and not out_of_time()
    if method or (is_open and may_need_splines(curves, rival_set.best)):
        spline = single.spline(curves, rival_set.best.estimate)
        if method or spline.lead(rival_set.best) > 0:
            formula = None if method else as_model(RivalSet(rival_set.best), library)
            rival_set, library = RivalSet(spline), curves
    progress("Fitting every point", 0.9)
    rival_set, findings = finished(rival_set, search)
    return as_model(rival_set, library), replace(findings, wishes=wishes, formula=formula)


def finished(rival_set: RivalSet, search: SweepSearch) -> tuple[RivalSet, Findings]:
    best = search.finished(rival_set.best)
    structure = best.estimate.structure
    return replace(rival_set, best=best), Findings(
        score=best.score,
        instruments=instruments_of(best.estimate, best.noise.covariance),
        rivals=rival_set.near,
        convergence=best.estimate.convergence,
        readout=partial(Readout.of, parts=structure.instruments, values=structure.values),
    )
