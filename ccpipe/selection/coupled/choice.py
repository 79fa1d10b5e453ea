"""Choose among a mass at each sensor, so many modes, and a rig of one mass."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from ccpipe.analysis.linear import Linearisation
from ccpipe.deadline import out_of_time
from ccpipe.errors import DomainError, InputError
from ccpipe.estimation.descent import descend
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.horizon import ROUGHLY, SHORTEST
from ccpipe.estimation.misfit import DOUBTFUL, GOOD
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.shooting import (
    SimulationError,
    misfit_of,
    shares_missed,
    shooting,
    simulated,
)
from ccpipe.estimation.structure import Structure
from ccpipe.model.dynamics import MOST_COORDINATES
from ccpipe.model.element import LINES
from ccpipe.model.model import Model
from ccpipe.model.prior_odds import DISCREPANCY, MODE, SPLINE
from ccpipe.progress import Progress
from ccpipe.records.record import Record
from ccpipe.records.sensors import alone, sensors_of
from ccpipe.selection.coupled import observer, own
from ccpipe.selection.coupled.masses import first_rigs
from ccpipe.selection.coupled.order import ModalFits, could_yield_to_modes
from ccpipe.selection.coupled.parts import OF_A_MACHINE, Dictionary, is_nonlinear
from ccpipe.selection.coupled.ranges import as_run
from ccpipe.selection.coupled.regression import fit_plainly
from ccpipe.selection.coupled.restart import template_of, with_values_of
from ccpipe.selection.coupled.result import as_coupled_model, findings_of
from ccpipe.selection.coupled.search import (
    every_part,
    first_fit,
    proposals_for,
    refined,
    with_memory,
)
from ccpipe.selection.coupled.spectra import Spectra
from ccpipe.selection.coupled.splines import with_splines
from ccpipe.selection.coupled.starting import (
    begun,
    force_driven,
    horizon_of,
    instrumented,
    laid_out,
)
from ccpipe.selection.findings import Findings
from ccpipe.selection.instruments import given_quantisation
from ccpipe.selection.outcomes import outcomes
from ccpipe.selection.plausibility import implausible_modes
from ccpipe.selection.requirements import best_as_wished
from ccpipe.selection.rivals import RivalSet, fitted_rivals
from ccpipe.selection.score import Scored, polish, price_of
from ccpipe.selection.settings import FitSettings

UNSEARCHED = 2 * MODE
"""The lead that modes need over one mass, while its search is not finished."""


def fit_coupled(
    records: Sequence[Record], settings: FitSettings, progress: Progress
) -> tuple[Model, Findings]:
    settings.check_coupling(records[0].imposed)
    dictionary = Dictionary(settings)
    if not settings.is_plain:
        return finished(
            best_structure(records, dictionary, progress), records, dictionary, progress
        )
    experiments, spectra = laid_out(records)
    structure = own.first_structure(
        settings.dynamics_for(records), experiments, spectra.period, dictionary
    )
    model = fit_plainly(structure, experiments, settings, progress)
    return model, Findings(normalised=_normalised(model, settings))


def best_structure(records: Sequence[Record], dictionary: Dictionary, progress: Progress) -> Scored:
    progress("Finding the linear modes", 0.0)
    settings, (experiments, spectra) = dictionary.settings, laid_out(records)
    earlier = settings.earlier
    if earlier and not settings.equations:
        template = instrumented(template_of(earlier, dictionary), experiments, settings.instruments)
        return with_memory(refined(Scored(begun_from(template, records)), dictionary), dictionary)
    if not settings.equations:
        rig = _best_rig(force_driven(experiments), spectra, dictionary, progress)
        rig = refined(_imposed(rig, experiments), dictionary) if records[0].imposed else rig
        return with_memory(rig, dictionary)
    structure = own.first_structure(
        settings.dynamics_for(records), experiments, spectra.period, dictionary
    )
    progress("Fitting your equations", 0.1)
    structure = instrumented(structure, experiments, settings.instruments)
    structure = with_values_of(earlier, structure, dictionary) if earlier else structure
    afresh = not earlier or not earlier.parameters.keys() >= structure.dynamics.numbers.keys()
    start = observer.begun(structure, experiments, horizon_of(experiments, spectra, 1), afresh)
    start = start.objective.attempt(as_run(start), start.starts)
    return with_memory(refined(first_fit(start, dictionary), dictionary), dictionary)


def begun_from(template: Structure, records: Sequence[Record]) -> Estimate:
    """A structure that was found on other records, on short runs over these."""
    experiments, spectra = laid_out(records)
    if template.dynamics.layout == "equations":
        return observer.begun(
            template, experiments, horizon_of(experiments, spectra, 1), afresh=False
        )
    driven = replace(template, drive="force") if template.drive == "imposed" else template
    first = descend(
        begun(driven, force_driven(experiments), horizon_of(experiments, spectra, 2)), ROUGHLY, 4
    )
    return _imposed(Scored(first), experiments).estimate if records[0].imposed else first


def _imposed(driven: Scored, experiments: Sequence[Experiment]) -> Scored:
    """The same structure and runs, with the first position imposed and the force predicted."""
    objective = SimulationError.over(experiments, shooting(driven.estimate).horizon)
    structure = replace(driven.estimate.structure, drive="imposed")
    estimate = descend(objective.begin(structure, simulated(driven.estimate)), ROUGHLY, 6)
    return Scored(descend(objective.balanced(estimate), ROUGHLY, 6))


@dataclass(frozen=True, eq=False)
class ModalSearch:
    """Several modes, as a rival to one mass. They are fitted only if that does badly."""

    records: Sequence[Record]
    settings: FitSettings
    progress: Progress

    def outclassing(self, single: Scored) -> tuple[Model, Findings] | None:
        """If one mass has lost the record, or misses it by far more, it is searched no further."""
        if not single.estimate.objective.simulates or out_of_time():
            return None
        if ((lost := _is_lost(single)) or single.misfit > 2 * DISCREPANCY) and (
            fits := self._modal
        ):
            likely = fits.are_plain if lost else fits.could_beat(single, UNSEARCHED)
            return self.beating(single, UNSEARCHED) if likely else None
        return None

    def of_mixed_sign(self) -> tuple[Model, Findings] | None:
        """Modes may move against the force at a sensor, as one mass cannot."""
        fits = self._modal
        return self._chosen(fits) if fits and fits.are_of_mixed_sign else None

    def beating(self, single: Scored, margin: float = 0.0) -> tuple[Model, Findings] | None:
        if not single.estimate.objective.simulates:
            return None
        is_gross = single.misfit > DOUBTFUL or _is_lost(single)
        if not (is_gross or could_yield_to_modes(single, margin)):
            return None
        if out_of_time() and "_modal" not in vars(self):  # What was fitted in time still counts.
            return None
        with suppress(np.linalg.LinAlgError):
            # Linear modes miss a rig that is far from linear as grossly as one mass does.
            if not (fits := self._modal) or not (
                is_gross or (fits.could_beat(single, margin) and fits.rough.lead(single) > 0)
            ):
                return None
            if _is_lost(single) and _follows_better(fits.best, single):
                return self._chosen(fits)
            # A mode that no rig could have may stand in for what one mass has yet to be given.
            if margin and (
                implausible_modes(fits.rough.estimate.structure)
                or implausible_modes(fits.best.estimate.structure)
            ):
                return None
            if _on_runs_like(single, fits.best).lead(single) > margin:
                return self._chosen(fits)
        return None

    def _chosen(self, fits: ModalFits) -> tuple[Model, Findings]:
        model, findings = finished(
            with_memory(fits.best, fits.dictionary), self._records, fits.dictionary, self.progress
        )
        linear = Linearisation(model)
        further = (each.mode for n, each in enumerate(linear.ringings) if n != linear.dominant)
        return replace(model, further_modes=tuple(further)), findings

    @cached_property
    def _records(self) -> list[Record]:
        return [alone(each, sensors_of(each)[0]) for each in self.records]

    @cached_property
    def _modal(self) -> ModalFits | None:
        if not self.settings.seeks_modes or any(record.imposed for record in self.records):
            return None
        with suppress(InputError, np.linalg.LinAlgError):
            return ModalFits(
                *laid_out(self._records), Dictionary(self.settings), 2, MOST_COORDINATES
            )
        return None


def _is_lost(fit: Scored) -> bool:
    """Whether it misses even short runs, and cannot make long ones. Chaos is missed by little."""
    return not shooting(fit.estimate).whole and fit.misfit > DISCREPANCY


def _follows_better(modes: Scored, lost: Scored) -> bool:
    """Whether they miss whole records by less than one mass misses short runs: so not chaos."""
    return shooting(modes.estimate).whole and modes.misfit < lost.misfit


def _on_runs_like(other: Scored, fit: Scored) -> Scored:
    """Refit on shooting segments no longer than the other's, since short ones hide misfit."""
    ours, theirs = shooting(fit.estimate), shooting(other.estimate)
    steps = [np.median(np.diff(each.experiments[0].t)) for each in (ours, theirs)]
    if theirs.whole or (horizon := int(theirs.horizon * steps[1] / steps[0])) >= ours.horizon:
        return fit
    return Scored(descend(ours.with_horizon(fit.estimate, max(horizon, SHORTEST)), ROUGHLY, 3))


def _best_rig(
    experiments: Sequence[Experiment], spectra: Spectra, dictionary: Dictionary, progress: Progress
) -> Scored:
    settings, sensors, fits = dictionary.settings, spectra.orders.size, []
    count = settings.coordinates if isinstance(settings.coordinates, int) else None
    modal = ModalFits(experiments, spectra, dictionary, count or 1, count or MOST_COORDINATES)
    is_more = not count and modal.outnumber(sensors + 1)
    if sensors == (count or sensors) <= MOST_COORDINATES and sensors > 1 and not is_more:
        progress("Fitting a mass at each sensor", 0.1)
        horizon = horizon_of(experiments, spectra, 2)
        with suppress(DomainError, np.linalg.LinAlgError):  # The sensors share one mass.
            rigs = first_rigs(experiments, spectra, dictionary)
            rigs = (instrumented(rig, experiments, settings.instruments) for rig in rigs)
            firsts = [descend(begun(rig, experiments, horizon), ROUGHLY, 4) for rig in rigs]
            rough = first_fit(min(firsts, key=lambda each: each.cost), dictionary)
            fits.append(refined(rough, dictionary))
    if (
        not fits
        or misfit_of(fits[0].estimate) > GOOD
        or (not count and _moves_as_fewer(experiments, fits[0]))
    ):
        progress("Fitting modes", 0.5)
        fits.append(modal.best)
    return best_as_wished(fits)


def _moves_as_fewer(experiments: Sequence[Experiment], fit: Scored) -> bool:
    """Whether some combination of the sensors shows nothing but their noise."""
    readings = np.concatenate([each.readings for each in experiments])
    complete = readings[~np.isnan(readings).any(axis=1)]
    noise = np.std(complete, axis=0) * np.maximum(shares_missed(fit.estimate), 1e-6)
    return bool(np.linalg.eigvalsh(np.cov(complete / noise, rowvar=False))[0] < 2)


def finished(
    law: Scored, records: Sequence[Record], dictionary: Dictionary, progress: Progress
) -> tuple[Model, Findings]:
    def rivals_of(fit: Scored) -> Iterator[Scored]:
        structure = fit.estimate.structure
        parts = [
            s for s in structure.shapes if is_nonlinear(s, structure) or s.curve == OF_A_MACHINE
        ]
        proposals = proposals_for(fit, dictionary)
        proposals += dictionary.memory(fit.estimate) if structure.memory else []
        return fitted_rivals(fit, lambda _: proposals, [*parts, *structure.memory])

    progress("Trying rivals", 0.8)
    settings, rival_set, formula = dictionary.settings, RivalSet.among(law, rivals_of), None
    rival_set, method = (
        replace(rival_set, best=polish(rival_set.best.estimate)),
        settings.method.method,
    )
    wishes = outcomes(rival_set.best, partial(every_part, dictionary), settings)
    lines = price_of([s for s in law.estimate.structure.shapes if s.name in LINES])
    if method == "spline" or (
        settings.may_have_splines
        and not out_of_time()
        and rival_set.best.could_lose(SPLINE + lines)
    ):
        progress("Trying splines", 0.9)
        spline = with_splines(rival_set.best, dictionary)
        if spline is not rival_set.best and (method == "spline" or spline.lead(rival_set.best) > 0):
            rival_set, formula = RivalSet(polish(spline.estimate)), as_coupled_model(rival_set)
    model, findings = as_coupled_model(rival_set), findings_of(rival_set, records)
    sensors = [each.name if len(model.sensors) > 1 else each.motion for each in model.sensors]
    instruments = [*findings.instruments, *given_quantisation(settings.instruments, sensors)]
    return model, replace(
        findings,
        instruments=instruments,
        formula=formula,
        normalised=_normalised(model, settings),
        wishes=wishes,
    )


def _normalised(model: Model, settings: FitSettings) -> list[str]:
    """The numbers that the fit fixed itself, in lines after the user's."""
    added = model.dynamics.texts[len(settings.lines) :] if settings.equations else ()
    return [line.partition(" ")[0] for line in added]
