"""Choose among a mass at each sensor, so many modes, and a rig of one mass."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import numpy as np

from ccpipe.errors import InputError
from ccpipe.estimation.coupled.objective import (
    SensorError,
    coupled,
    misfit_of,
    shares_missed,
    volley_of,
)
from ccpipe.estimation.coupled.structure import Coupled
from ccpipe.estimation.coupled.take import Take
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY
from ccpipe.estimation.instruments.tones import FurtherMode
from ccpipe.estimation.misfit import BLEMISH, GOOD, structured
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import SimulationError, miss_of
from ccpipe.model.dynamics import MOST_COORDINATES, dynamics_of
from ccpipe.model.model import Model
from ccpipe.progress import Progress
from ccpipe.records.record import Record
from ccpipe.records.sensors import alone, sensors_of
from ccpipe.selection.coupled import own
from ccpipe.selection.coupled.masses import first_rigs
from ccpipe.selection.coupled.modes import modal_rig
from ccpipe.selection.coupled.parts import is_nonlinear, with_ranges
from ccpipe.selection.coupled.plain import fit_plainly
from ccpipe.selection.coupled.prony import Prony, prony_fits
from ccpipe.selection.coupled.result import as_coupled_model, findings_of
from ccpipe.selection.coupled.search import MOST_PARTS, proposals_for, searched
from ccpipe.selection.coupled.spectra import PERIODS, Spectra
from ccpipe.selection.coupled.splines import with_splines
from ccpipe.selection.findings import Findings
from ccpipe.selection.rivals import Doubt, fitted_rivals
from ccpipe.selection.score import Scored, polish
from ccpipe.selection.settings import FitSettings

MOST_READINGS = 50_000
"""Of all sensors together. Past it, readings are thinned as far as the fastest motion allows."""
MOST_SAMPLES = 12_000
SHORTEST = 30
HALVING = 0.55
"""The most that each linear mode may leave of the residual's energy, to be there at the start."""


def fit_coupled(
    records: Sequence[Record], settings: FitSettings, progress: Progress
) -> tuple[Model, Findings]:
    settings.require_coupling()
    progress("Finding the linear modes", 0.0)
    takes, spectra = _laid_out(records)
    if settings.equations:
        structure = own.first_structure(
            dynamics_of(tuple(settings.equations)), takes, spectra.period
        )
        progress("Fitting your equations", 0.1)
        if settings.is_plain:
            return fit_plainly(structure, takes, settings, progress), Findings()
        best = searched(with_ranges(own.begun(structure, takes, _horizon(takes, spectra, 1))))
    else:
        best = _best_rig(takes, spectra, settings, progress)
    return _finished(best, settings, progress)


def challenge(
    single: Scored, records: Sequence[Record], settings: FitSettings, progress: Progress
) -> tuple[Model, Findings] | None:
    """Several modes, if one mass leaves a pattern or rings with others, and they do better."""
    estimate, objective = single.estimate, single.estimate.objective
    if not isinstance(objective, SimulationError) or objective.imposed:
        return None
    rings = any(isinstance(part, FurtherMode) for part in estimate.structure.instruments)
    if not rings and objective.whole and structured(miss_of(estimate)) < 2 * BLEMISH:
        return None
    progress("Looking for further modes", 0.0)
    with suppress(InputError, np.linalg.LinAlgError):
        takes, spectra = _laid_out([alone(record, sensors_of(record)[0]) for record in records])
        best = _best_modal(takes, spectra, settings.mass, fewest=2, most=MOST_COORDINATES)
        if best.lead(Scored(replace(objective, colour=()).rescored(estimate))) > 0:
            return _finished(best, settings, progress)
    return None


def _laid_out(records: Sequence[Record]) -> tuple[list[Take], Spectra]:
    takes = [Take(record) for record in records]
    spectra, samples = Spectra.of(takes), sum(map(len, records))
    wanted = max(samples / MOST_SAMPLES, samples * spectra.orders.size / MOST_READINGS)
    longest = np.pi / abs(spectra.s[-1]) / max(np.ptp(r.t) / (len(r) - 1) for r in records)
    step = max(int(min(np.ceil(wanted), longest)), 1)
    return [Take(record, step) for record in records], spectra


def _horizon(takes: Sequence[Take], spectra: Spectra, periods: float) -> int:
    return max(int(periods * spectra.period * takes[0].t.size / takes[0].t[-1]), SHORTEST)


def _begun(structure: Coupled, takes: Sequence[Take], horizon: int) -> Estimate:
    objective = SensorError.of(takes, horizon)
    return objective.begin(objective.with_biases(structure, range(len(structure.motions))))


def _best_rig(
    takes: Sequence[Take], spectra: Spectra, settings: FitSettings, progress: Progress
) -> Scored:
    sensors, fits = spectra.orders.size, []
    count = settings.coordinates if isinstance(settings.coordinates, int) else None
    if sensors == (count or sensors) <= MOST_COORDINATES and sensors > 1:
        progress("Fitting a mass at each sensor", 0.1)
        horizon = _horizon(takes, spectra, 2)
        with suppress(ValueError, np.linalg.LinAlgError):  # The sensors share one mass.
            rigs = first_rigs(takes, spectra, settings.mass)
            firsts = [descend(_begun(rig, takes, horizon), ROUGHLY, 4) for rig in rigs]
            fits.append(searched(min(firsts, key=lambda each: each.cost)))
    if (
        not fits
        or misfit_of(fits[0].estimate) > GOOD
        or (not count and _moves_as_fewer(takes, fits[0]))
    ):
        progress("Fitting modes", 0.5)
        fits.append(
            _best_modal(takes, spectra, settings.mass, count or 1, count or MOST_COORDINATES)
        )
    return max(fits, key=lambda each: each.lead(fits[0]))


def _moves_as_fewer(takes: Sequence[Take], fit: Scored) -> bool:
    """Whether some combination of the sensors shows nothing but their noise."""
    readings = np.concatenate([take.readings for take in takes])
    complete = readings[~np.isnan(readings).any(axis=1)]
    noise = np.std(complete, axis=0) * np.maximum(shares_missed(fit.estimate), 1e-6)
    return bool(np.linalg.eigvalsh(np.cov(complete / noise, rowvar=False))[0] < 2)


def _best_modal(
    takes: Sequence[Take], spectra: Spectra, mass: float | None, fewest: int, most: int
) -> Scored:
    """Modes that the linear fit shows plainly come first; then any that the residual still has."""

    def fit_of(linear: Prony) -> Scored:
        rig = modal_rig(takes, spectra, linear.modes(), mass)
        return searched(_begun(rig, takes, _horizon(takes, spectra, PERIODS / 2)))

    linear = _plain_modes(spectra, fewest, most)
    best = fit_of(linear)
    while len(linear.poles) < most and misfit_of(best.estimate) > BLEMISH / 2:
        left = next(prony_fits(Spectra.of(takes, volley_of(best.estimate).misses)))
        if left.cost > HALVING * Prony(left.spectra, left.poles[:0]).cost:
            break
        linear = Prony(spectra, np.vstack([linear.poles, left.poles]))
        if (rival := fit_of(linear)).lead(best) <= 0:
            break
        best = rival
    return best


def _plain_modes(spectra: Spectra, fewest: int, most: int) -> Prony:
    def length(fit: Prony) -> float:
        return float(np.log(fit.cost + BLEMISH**4) - len(fit.poles) * np.log(HALVING))

    fits = islice(prony_fits(spectra), fewest - 1, most)
    best = next(fits)
    for fit in fits:
        best = min(best, fit, key=length)
        if len(fit.poles) > len(best.poles) + 1:
            break
    return best


def _finished(law: Scored, settings: FitSettings, progress: Progress) -> tuple[Model, Findings]:
    def rivals_of(fit: Scored) -> Iterator[Scored]:
        structure = coupled(fit.estimate)
        parts = [shape for shape in structure.shapes if is_nonlinear(shape, structure)]
        return fitted_rivals(fit, proposals_for(fit), parts, MOST_PARTS)

    progress("Trying rivals", 0.8)
    doubt, formula, method = Doubt.among(law, rivals_of), None, settings.method
    doubt = replace(doubt, best=polish(doubt.best.estimate))
    if method.method == "spline" or (
        method.method == "auto" and misfit_of(doubt.best.estimate) > 0.0
    ):
        progress("Trying splines", 0.9)
        spline = with_splines(doubt.best, getattr(method, "intervals", 32))
        if spline is not doubt.best and (method.method == "spline" or spline.lead(doubt.best) > 0):
            doubt, formula = Doubt(spline), as_coupled_model(doubt)
    return as_coupled_model(doubt), replace(findings_of(doubt), formula=formula)
