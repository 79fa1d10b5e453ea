"""Choose among a mass at each sensor, so many modes, and a rig of one mass."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ccpipe.analysis.linear import Linearisation
from ccpipe.errors import DomainError, InputError
from ccpipe.estimation.correction import further_modes
from ccpipe.estimation.coupled.objective import (
    coupled,
    misfit_of,
    shares_missed,
)
from ccpipe.estimation.coupled.take import Take
from ccpipe.estimation.descent import descend
from ccpipe.estimation.horizon import ROUGHLY
from ccpipe.estimation.instruments.tones import FurtherMode
from ccpipe.estimation.misfit import BLEMISH, DOUBTFUL, GOOD, structured
from ccpipe.estimation.shooting import SimulationError, miss_of
from ccpipe.model.dynamics import MOST_COORDINATES, dynamics_of
from ccpipe.model.model import Model
from ccpipe.progress import Progress
from ccpipe.records.record import Record
from ccpipe.records.sensors import alone, sensors_of
from ccpipe.selection.coupled import own
from ccpipe.selection.coupled.masses import first_rigs
from ccpipe.selection.coupled.order import ModalFits
from ccpipe.selection.coupled.parts import is_nonlinear, with_ranges
from ccpipe.selection.coupled.plain import fit_plainly
from ccpipe.selection.coupled.result import as_coupled_model, findings_of
from ccpipe.selection.coupled.search import MOST_PARTS, proposals_for, searched
from ccpipe.selection.coupled.spectra import Spectra
from ccpipe.selection.coupled.splines import with_splines
from ccpipe.selection.coupled.starting import begun, horizon_of, laid_out
from ccpipe.selection.findings import Findings
from ccpipe.selection.rivals import Doubt, fitted_rivals
from ccpipe.selection.score import Scored, polish
from ccpipe.selection.settings import FitSettings

OUTCLASSED = 4.0
"""How many times less than a first fit of one mass the modes must miss, to end its search."""
RINGING, CLEAR = 0.4, 0.05
"""Past this damping ratio, or this error of its stiffness, a mode may stand in for memory."""


def fit_coupled(
    records: Sequence[Record], settings: FitSettings, progress: Progress
) -> tuple[Model, Findings]:
    settings.require_coupling()
    progress("Finding the linear modes", 0.0)
    takes, spectra = laid_out(records)
    if settings.equations:
        structure = own.first_structure(
            dynamics_of(tuple(settings.equations)), takes, spectra.period
        )
        progress("Fitting your equations", 0.1)
        if settings.is_plain:
            return fit_plainly(structure, takes, settings, progress), Findings()
        best = searched(with_ranges(own.begun(structure, takes, horizon_of(takes, spectra, 1))))
    else:
        best = _best_rig(takes, spectra, settings, progress)
    return _finished(best, settings, progress)


@dataclass(frozen=True, eq=False)
class Challenger:
    """Several modes, as a rival to one mass. They are fitted only if that does badly."""

    records: Sequence[Record]
    settings: FitSettings
    progress: Progress

    def outclassing(self, first: Scored) -> tuple[Model, Findings] | None:
        """On a record of several modes, the search for one mass's law is long and in vain."""
        if not isinstance(first.estimate.objective, SimulationError):
            return None
        own = _misfit(first)
        unmodelled = math.hypot(own, *further_modes(first.estimate).values())
        if unmodelled < DOUBTFUL / 2 or not (fits := self._modal):
            return None
        with suppress(np.linalg.LinAlgError):
            if fits.plain_count > 1 and misfit_of(fits.rough.estimate) < unmodelled / 2:
                missed = misfit_of(fits.best.estimate)
                # One mass that is flawless beside its further modes gets its whole search.
                contested = own < BLEMISH < missed
                if missed < unmodelled / OUTCLASSED and not contested and _rings(fits.best):
                    return _finished(fits.best, self.settings, self.progress)
        return None

    def beating(self, single: Scored) -> tuple[Model, Findings] | None:
        """If one mass leaves a pattern or rings with others, and the modes do better."""
        estimate, objective = single.estimate, single.estimate.objective
        if not isinstance(objective, SimulationError):
            return None
        rings = any(isinstance(part, FurtherMode) for part in estimate.structure.instruments)
        if not rings and objective.whole and _misfit(single) < 2 * BLEMISH:
            return None
        with suppress(np.linalg.LinAlgError):
            white = Scored(replace(objective, colour=()).rescored(estimate))
            if (fits := self._modal) and fits.best.lead(white) > 0 and _rings(fits.best):
                return _finished(fits.best, self.settings, self.progress)
        return None

    @cached_property
    def _modal(self) -> ModalFits | None:
        if any(record.imposed for record in self.records):
            return None
        with suppress(InputError, np.linalg.LinAlgError):
            takes, spectra = laid_out([alone(each, sensors_of(each)[0]) for each in self.records])
            return ModalFits(takes, spectra, self.settings.mass, 2, MOST_COORDINATES)
        return None


def _rings(fit: Scored) -> bool:
    """Whether each mode has a clear stiffness, and rings in swings of the records' own size."""
    model = as_coupled_model(Doubt(fit))
    springs = (each for each in model.elements if each.law == "spring")
    clear = sum(each.errors["k"] < CLEAR * each.parameters["k"] for each in springs)
    poles = np.linalg.eigvals(Linearisation(model).slopes(0.5))
    return clear == len(model.coordinates) and all(np.abs(poles.real) < RINGING * np.abs(poles))


def _misfit(single: Scored) -> float:
    return structured(miss_of(single.estimate))


def _best_rig(
    takes: Sequence[Take], spectra: Spectra, settings: FitSettings, progress: Progress
) -> Scored:
    sensors, fits = spectra.orders.size, []
    count = settings.coordinates if isinstance(settings.coordinates, int) else None
    if sensors == (count or sensors) <= MOST_COORDINATES and sensors > 1:
        progress("Fitting a mass at each sensor", 0.1)
        horizon = horizon_of(takes, spectra, 2)
        with suppress(DomainError, np.linalg.LinAlgError):  # The sensors share one mass.
            rigs = first_rigs(takes, spectra, settings.mass, settings.instruments == "ideal")
            firsts = [descend(begun(rig, takes, horizon), ROUGHLY, 4) for rig in rigs]
            fits.append(searched(min(firsts, key=lambda each: each.cost)))
    if (
        not fits
        or misfit_of(fits[0].estimate) > GOOD
        or (not count and _moves_as_fewer(takes, fits[0]))
    ):
        progress("Fitting modes", 0.5)
        modal = ModalFits(takes, spectra, settings.mass, count or 1, count or MOST_COORDINATES)
        fits.append(modal.best)
    return max(fits, key=lambda each: each.lead(fits[0]))


def _moves_as_fewer(takes: Sequence[Take], fit: Scored) -> bool:
    """Whether some combination of the sensors shows nothing but their noise."""
    readings = np.concatenate([take.readings for take in takes])
    complete = readings[~np.isnan(readings).any(axis=1)]
    noise = np.std(complete, axis=0) * np.maximum(shares_missed(fit.estimate), 1e-6)
    return bool(np.linalg.eigvalsh(np.cov(complete / noise, rowvar=False))[0] < 2)


def _finished(law: Scored, settings: FitSettings, progress: Progress) -> tuple[Model, Findings]:
    def rivals_of(fit: Scored) -> Iterator[Scored]:
        structure = coupled(fit.estimate)
        parts = [shape for shape in structure.shapes if is_nonlinear(shape, structure)]
        return fitted_rivals(fit, proposals_for(fit), parts, MOST_PARTS)

    progress("Trying rivals", 0.8)
    doubt, formula, method = Doubt.among(law, rivals_of), None, settings.method
    doubt = replace(doubt, best=polish(doubt.best.estimate))
    if method.method == "spline" or (method.method == "auto" and misfit_of(doubt.best.estimate)):
        progress("Trying splines", 0.9)
        spline = with_splines(doubt.best, getattr(method, "intervals", 32))
        if spline is not doubt.best and (method.method == "spline" or spline.lead(doubt.best) > 0):
            doubt, formula = Doubt(spline), as_coupled_model(doubt)
    return as_coupled_model(doubt), replace(findings_of(doubt), formula=formula)
