"""From the best structure to a model, with standard errors and bands."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ccpipe.arrays import rms
from ccpipe.estimation import delta_method
from ccpipe.estimation.objective import EquationError, Estimate
from ccpipe.estimation.parts import MemoryPart, Values
from ccpipe.estimation.readout import bias_name
from ccpipe.estimation.shooting import (
    SimulationError,
    finished,
    miss_of,
    shooting,
    simulated,
    trajectories_of,
)
from ccpipe.estimation.steady_error import SteadyError
from ccpipe.estimation.structure import Structure
from ccpipe.model.curve import Curve, Extent
from ccpipe.model.element import KNOWN
from ccpipe.model.law import TABLE_TOLERANCE, Law
from ccpipe.model.memory import Memory
from ccpipe.model.model import Coordinate, Model, Uncertainty
from ccpipe.model.notation import hidden_of
from ccpipe.model.numbers import fitted_numbers, number_name
from ccpipe.model.piecewise import Piecewise
from ccpipe.model.rigs import MASS
from ccpipe.model.terms import BASE, Link, Term
from ccpipe.records.record import Record
from ccpipe.regression.problem import Problem
from ccpipe.selection.bands import band_of
from ccpipe.selection.library import Library
from ccpipe.selection.proposals import tag_of
from ccpipe.selection.rivals import RivalSet
from ccpipe.selection.score import Scored

MOST_RIVALS = 4


def as_model(rival_set: RivalSet, library: Library) -> Model:
    model = _without_bands(rival_set, library)
    banded = (t for t in model.terms if not (law := model.curve(t).law) or _is_open(law))
    curves = {t.curve: replace(model.curve(t), band=band_of(rival_set, t, model)) for t in banded}
    if model.method != "law" or isinstance(rival_set.best.estimate.objective, EquationError):
        return model.with_curves(curves)
    near = [fit for fit, _ in rival_set.rivals or ()][:MOST_RIVALS]
    rivals = [with_uncertainty(_without_bands(RivalSet(fit), library), fit) for fit in near]
    return with_uncertainty(model.with_curves(curves), rival_set.best, tuple(rivals))


def _is_open(law: Law) -> bool:
    """Whether the records had any say in it."""
    return law.terms != (KNOWN,) or bool(law.errors)


def starts_of(
    estimate: Estimate, records: Sequence[Record]
) -> tuple[Sequence[list[float]], Sequence[list[float]]]:
    """Each record's first state and its sensors' biases, if one run went through all of each."""
    if not (estimate.objective.simulates and (objective := shooting(estimate)).whole):
        return (), ()
    runs, number = trajectories_of(estimate), estimate.structure.number
    if [each.logged.record.t[0] for each in runs] != [each.t[0] for each in records]:
        return (), ()
    starts = [each.runs.motion[: estimate.starts.shape[1], 0].tolist() for each in runs]
    sensors = range(objective.sensors)
    return starts, [[number(bias_name(n, sensor)) for sensor in sensors] for n in range(len(runs))]


def describing(
    structure: Structure, model: Model, names: Sequence[str]
) -> Callable[[Values], Values]:
    """From a structure's values to these numbers of its model."""
    renamed = {
        number_name(model, shape.curve, name.removesuffix(tag_of(shape.curve))): name
        for shape in structure.shapes
        for name in shape.names
        if not structure.is_one_mass
    }

    def describe(values: Values) -> Values:
        found = {**values, **{new: values[old] for new, old in renamed.items()}}
        for each, element in zip(hidden_of(model), structure.hidden(values), strict=True):
            found |= {each.names[name]: value for name, value in element.parameters.items()}
        return {name: found[name] for name in names}

    return describe


def with_uncertainty(model: Model, fit: Scored, rivals: tuple[Model, ...] = ()) -> Model:
    estimate = fit.estimate
    describe = describing(estimate.structure, model, list(fitted_numbers(model)))
    _, covariance = delta_method.carried(estimate.structure, describe, fit.noise.covariance)
    covariance, noise = np.nan_to_num(covariance), np.sqrt(estimate.cost / estimate.residual.size)
    if isinstance(steady := estimate.objective, SteadyError):
        sizes = (float(noise * steady.unit),)
        known = Uncertainty(covariance, steady.sweep.motion, sizes, 0.0, True, rivals)
        return replace(model, uncertainty=known)
    first = (objective := shooting(estimate)).experiments[0]
    step = float(np.median(np.diff(first.t)))
    known = Uncertainty(
        covariance,
        first.channels[0].measured,
        noise=tuple((noise * first.units / objective.precisions).tolist()),
        correlation_time=(fit.noise.inflation - 1) * step,
        driven=not all(each.record.is_free for each in objective.experiments),
        rivals=rivals,
    )
    return replace(model, uncertainty=known)


def _without_bands(rival_set: RivalSet, library: Library) -> Model:
    best, problem, method = rival_set.best, library.problem, library.settings.method
    structure = best.estimate.structure
    errors = standard_errors(best)
    fitted: list[Piecewise | Law] = [
        established_law(rival_set, term, errors)
        if method == "law"
        else structure.table(term, TABLE_TOLERANCE)
        for term in problem.terms
    ]
    model = problem.model(method, structure.values[MASS], fitted)
    further = tuple(term for term in structure.terms[2:] if structure.parts_of(term))
    unknowns = [t for t in model.terms if t.curve in problem.priors.with_unknown_numbers]
    memory = tuple(memory_of(rival_set, part) for part in structure.memory)
    links = [BASE, *(term.link for term in further), *(each.link for each in memory)]
    extents = _extents(best, problem)
    return replace(
        model,
        coordinates=(Coordinate(model.mass, None if MASS in structure.held else errors[MASS]),),
        terms=model.terms + further,
        curves={
            **model.curves,
            **{
                t.curve: Curve(established_law(rival_set, t, errors)) for t in (*unknowns, *further)
            },
        },
        extents={link: extents[link] for link in links},
        memory=memory,
        held_force=structure.held_force,
    )


def standard_errors(fit: Scored) -> dict[str, float]:
    structure = fit.estimate.structure
    spreads = np.sqrt(np.maximum(np.diag(fit.noise.covariance), 0))
    return {
        parameter.name: float(spread * (value if parameter.logarithmic else 1))
        for parameter, value, spread in zip(
            structure.parameters, structure.vector, spreads, strict=True
        )
    }


def memory_of(rival_set: RivalSet, part: MemoryPart) -> Memory:
    """The law's own parameters, with errors carried over from those that were fitted."""
    structure, covariance = rival_set.best.estimate.structure, rival_set.best.noise.covariance
    place = structure.memory.index(part)
    _, errors = delta_method.with_errors(
        structure, lambda new: structure.hidden(new)[place].parameters, covariance
    )
    element = structure.hidden()[place]
    return replace(element, errors=errors, established=rival_set.establishes(part))


def established_law(rival_set: RivalSet, term: Term, errors: dict[str, float]) -> Law:
    structure = rival_set.best.estimate.structure
    own = (shape for shape in structure.shapes if shape.curve == term.curve)
    established = tuple(shape.name for shape in own if rival_set.establishes(shape))
    return replace(law_of(structure, term, errors), established=established)


def law_of(structure: Structure, term: Term, errors: dict[str, float]) -> Law:
    shapes = [shape for shape in structure.shapes if shape.curve == term.curve]
    fitted = {name: float(structure.values[name]) for shape in shapes for name in shape.names}
    constants = {name: float(value) for each in shapes for name, value in each.constants.items()}
    return Law(
        formula=" + ".join(shape.formula.text for shape in shapes) or "0",
        variable=term.argument,
        parameters=fitted | constants,
        knots=tuple(structure.knots(term).tolist()),
        terms=tuple(shape.name for shape in shapes),
        errors={name: errors[name] for name in fitted if name not in structure.held},
    )


def _extents(best: Scored, problem: Problem) -> dict[Link, Extent]:
    """A good fit's own motion shows where the data were better than noisy derivatives do."""
    estimate = best.estimate
    extents = {
        link: Extent.of(*problem.samples.across(link)) for link in estimate.structure.extents
    }
    if type(estimate.objective) is SimulationError and problem.drive != "imposed":
        x, v = (np.concatenate([run.channels[c] for run in simulated(estimate)]) for c in "xv")
        if finished(estimate) and rms(miss_of(estimate)) < 0.3 and np.ptp(x) * np.ptp(v):
            extents[BASE] = Extent.of(x, v)
    return extents
