"""The best model of one sensor's records: a law, a spline, one of the paper's, or several modes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ccpipe.deadline import out_of_time
from ccpipe.errors import InputError
from ccpipe.estimation.correction import corrected, instruments_of
from ccpipe.estimation.shooting import shooting
from ccpipe.model.element import LINES
from ccpipe.model.model import Model
from ccpipe.preparation.ambient import is_ambient
from ccpipe.progress import Progress, part_of
from ccpipe.records.record import Record
from ccpipe.regression import methods
from ccpipe.regression.problem import Problem
from ccpipe.regression.settings import NetworkSettings, PolySettings, SindySettings
from ccpipe.selection.alternatives import Alternative, best_first
from ccpipe.selection.ambient import fit_ambient
from ccpipe.selection.colouring import uncoloured
from ccpipe.selection.conversion import convert, in_position_family, linear_nrmse, may_need_splines
from ccpipe.selection.coupled.choice import ModalSearch
from ccpipe.selection.disturbances import blanked_times, without_disturbances
from ccpipe.selection.findings import Findings
from ccpipe.selection.finishing import extend, finish
from ccpipe.selection.growth import first_fit, with_curves, with_memory
from ccpipe.selection.held_out import MIN_STRETCH, held_out_nrmse, held_out_times
from ccpipe.selection.instruments import given_quantisation
from ccpipe.selection.library import Library
from ccpipe.selection.machines.choice import MachineSearch
from ccpipe.selection.memory import with_memory_too
from ccpipe.selection.method_settings import LawSettings, SplineSettings
from ccpipe.selection.options import Candidate, pose
from ccpipe.selection.outcomes import outcomes
from ccpipe.selection.result import as_model, starts_of
from ccpipe.selection.rivals import RivalSet
from ccpipe.selection.score import Scored
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.starting import objection_to_sign
from ccpipe.selection.trimming import last_fit


def select(
    records: Sequence[Record], derived: Sequence[Record], settings: FitSettings, progress: Progress
) -> tuple[Model, Findings]:
    first, *others = settings.options()
    if others and max(map(len, records)) < 3 * MIN_STRETCH:
        raise InputError(
            f"Too few samples to choose by simulation, which needs {3 * MIN_STRETCH} in a "
            "record. Record for longer, or give both --family and --method."
        )
    problem = pose(records, derived, first)
    if _allows_a_linear_mode(first) and all(map(is_ambient, records)):
        return fit_ambient(problem), Findings(is_ambient=True)
    modes = ModalSearch(records, settings, part_of(progress, 0.5, 1))
    machines = MachineSearch(records, derived, settings, part_of(progress, 0.5, 1))
    if objection := objection_to_sign(problem):
        if other := modes.of_mixed_sign() or machines.beating(None):
            return other
        raise InputError(objection)
    if not isinstance(first.method, LawSettings | SplineSettings):
        leader = Alternative.by_regression(problem, first, part_of(progress, 0, 0.4))
        return _best_of_options(leader, problem, settings, part_of(progress, 0.5, 1))

    library = Library(problem, first.method, settings.reach, first.instruments, settings.earlier)
    fit = first_fit(library, part_of(progress, 0, 0.2))
    progress("Searching for laws", 0.2)
    fit = with_curves(library, fit)
    if settings.find_release and problem.samples.hides_mass:
        library, fit = without_disturbances(library, fit)
    if modal := modes.outclassing(fit):
        return modal
    if not _is_linear_and_exact(fit) and (machine := machines.beating(fit)):
        return machine
    fit = with_memory(library, fit)
    # Under a drive, memory may show only in the transient, which would pass for a disturbance.
    if settings.find_release and not problem.samples.hides_mass:
        library, fit = without_disturbances(library, fit)
    if modal := modes.beating(fit):
        return modal
    leader = _in_its_family(Alternative(first, fit, library), others)
    model, findings = _best_of_options(leader, library.problem, settings, part_of(progress, 0.5, 1))
    if (kept := list(library.problem.records)) == list(records):
        return model, findings
    blanked = list(map(blanked_times, records, kept))
    return model, replace(findings, corrected=findings.corrected or kept, disturbed=blanked)


def _is_linear_and_exact(fit: Scored) -> bool:
    """Then no machine could be simpler, or fit better."""
    shapes = fit.estimate.structure.shapes
    return not fit.estimate.objective.simulates or (
        fit.is_white and all(s.name in LINES for s in shapes)
    )


def _allows_a_linear_mode(option: FitSettings) -> bool:
    is_law = isinstance(option.method, LawSettings) and option.family == "velocity"
    return is_law and option.find_release and not (option.priors.known or option.wishes.needed)


def _best_of_options(
    leader: Alternative, problem: Problem, settings: FitSettings, progress: Progress
) -> tuple[Model, Findings]:
    records, derived = problem.records, problem.derived
    field, failed = _with_others(leader, settings, records, derived, part_of(progress, 0, 0.4))
    model, findings = _finished(field[0], leader, settings, part_of(progress, 0.4, 1), problem)
    if len(settings.options()) == 1:
        return model, findings
    models, runs = [model, *(each.model for each in field[1:])], [each.run for each in field]
    chosen, *beaten = (
        Candidate.of(each.family, each.method, held_out_nrmse(run), each.beyond)
        for each, run in zip(models, runs, strict=True)
    )
    beaten += [Candidate.of(each.family, each.method.method, np.inf, ()) for each in failed]
    laws = (each for each in models if each.method == "law")
    return model, replace(
        findings,
        candidates=[chosen, *sorted(beaten, key=lambda each: each.nrmse)],
        held_out=[held_out_times(record, shooting(runs[0]).records) for record in records],
        formula=None if model.method == "law" else next(laws, None),
    )


def _in_its_family(leader: Alternative, options: Sequence[FitSettings]) -> Alternative:
    """A law whose damping is all a function of x, times ẋ, is of the position family."""
    for option in options if leader.library else ():
        assert leader.library
        if option.method == leader.option.method and isinstance(option.method, LawSettings):
            problem = pose(leader.library.problem.records, leader.library.problem.derived, option)
            library = replace(leader.library, problem=problem)
            if fit := in_position_family(library, leader.fit):
                return Alternative(option, fit, library)
    return leader


def _with_others(
    leader: Alternative,
    settings: FitSettings,
    records: Sequence[Record],
    derived: Sequence[Record],
    progress: Progress,
) -> tuple[list[Alternative], list[FitSettings]]:
    """The best first; and the options that could not be fitted."""
    field, failed, options = [leader], [], settings.options()
    for number, option in enumerate(options):
        if option == leader.option or out_of_time():
            continue
        label = f"Trying {option.method.method}, {option.family} family"
        advance = part_of(progress, number / len(options), (number + 1) / len(options), label)
        advance(label, 0.0)
        problem = pose(records, derived, option)
        try:
            if isinstance(option.method, LawSettings | SplineSettings):
                library = Library(problem, option.method, instruments=option.instruments)
                if _is_worth_a_fit(library, leader):
                    field.append(Alternative(option, convert(library, leader.fit), library))
            elif not leader.library or option.family == leader.option.family:
                field.append(Alternative.by_regression(problem, option, advance))
        except (InputError, np.linalg.LinAlgError):
            failed.append(option)
    return _under_colour(best_first(field), leader), failed


def _under_colour(field: list[Alternative], law: Alternative) -> list[Alternative]:
    """A spline bends to follow coloured noise, so it has to keep its lead once that is whitened."""
    if field[0] is law or field[0].fit.is_white or not (law.library and field[0].library):
        return field
    plain, bent = (each.under_colour for each in (law, field[0]))
    if plain.is_white and bent.is_white and plain.lead(bent) > 0:
        return [law, *(each for each in field if each is not law)]
    return field


def _is_worth_a_fit(library: Library, leader: Alternative) -> bool:
    assert leader.library
    if isinstance(library.settings, LawSettings):  # The first search may have had both dampings.
        return leader.library.problem.family.other_damping not in leader.library.terms
    return library.settings == leader.library.settings or may_need_splines(library, leader.fit)


def _finished(
    winner: Alternative,
    leader: Alternative,
    settings: FitSettings,
    progress: Progress,
    problem: Problem,
) -> tuple[Model, Findings]:
    records, derived = problem.records, problem.derived
    if not (library := winner.library):
        method = winner.option.method
        assert isinstance(method, PolySettings | SindySettings | NetworkSettings)
        model = methods.fit(pose(records, derived, winner.option), method, progress)
        return model, Findings(score=winner.fit.score)
    progress("Fitting the noise", 0.0)
    found = extend(library, winner.lengthened().under_colour)
    progress("Trying rivals", 0.4)
    rival_set = RivalSet.about(found, library)
    progress("Fitting the whole record", 0.7)
    closest = finish(library, rival_set.best)
    # A spline has no laws for a wish to be about.
    law = closest if winner is leader else leader.fit
    wishes = outcomes(law, with_memory_too(leader.library or library), settings)
    rival_set = replace(rival_set, best=last_fit(closest, library))
    ideal = corrected(rival_set.best.estimate, records, derived)
    instruments = instruments_of(rival_set.best.estimate, rival_set.best.noise.covariance)
    instruments += given_quantisation(library.instruments, [records[0].measured])
    starts, biases = starts_of(rival_set.best.estimate, records)
    return as_model(rival_set, library), Findings(
        wishes=wishes,
        starts=starts,
        biases=biases,
        score=uncoloured(closest).score,
        instruments=instruments,
        rivals=rival_set.near,
        corrected=ideal if ideal != list(records) else (),
        convergence=closest.estimate.convergence,
        linear_nrmse=linear_nrmse(library, winner.fit.estimate),
    )
