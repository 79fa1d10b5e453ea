"""From the best structure of several coordinates to a model, and what was learnt beside it."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ccpipe.estimation.correction import corrected, instruments_of
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.normal import column_sizes
from ccpipe.estimation.parts import Shape
from ccpipe.estimation.shooting import shooting, simulated
from ccpipe.estimation.structure import Structure
from ccpipe.model.curve import Curve
from ccpipe.model.instrument import Instrument
from ccpipe.model.law import TABLE_TOLERANCE, Law
from ccpipe.model.model import Coordinate, Model, Sensor
from ccpipe.model.rigs import mass_names
from ccpipe.model.system import zero_name
from ccpipe.model.terms import Term
from ccpipe.records.record import Record
from ccpipe.records.sensors import sensors_of
from ccpipe.selection.bands import band_of
from ccpipe.selection.coupled.parts import without_unused
from ccpipe.selection.coupled.ranges import as_run
from ccpipe.selection.findings import Findings
from ccpipe.selection.proposals import tag_of
from ccpipe.selection.result import (
    MOST_RIVALS,
    established_law,
    memory_of,
    standard_errors,
    starts_of,
    with_uncertainty,
)
from ccpipe.selection.rivals import NEARLY, RivalSet

CONFOUNDED = 1e-9
"""A change of several numbers is unseen if it costs this share of what they would cost alone."""


def as_coupled_model(rival_set: RivalSet, experiment: Experiment | None = None) -> Model:
    """The `experiment` gives the sensors and the units. By default it is the first that was run."""
    model = without_bands(rival_set, experiment)
    bands = {term: band_of(rival_set, term, model) for term in model.terms}
    model = model.with_curves({t.curve: replace(model.curve(t), band=b) for t, b in bands.items()})
    if model.method != "law":
        return model
    near = [fit for fit, _ in rival_set.rivals or ()][:MOST_RIVALS]
    rivals = tuple(with_uncertainty(without_bands(RivalSet(fit), experiment), fit) for fit in near)
    return with_uncertainty(model, rival_set.best, rivals)


def without_bands(rival_set: RivalSet, experiment: Experiment | None = None) -> Model:
    estimate, errors = rival_set.best.estimate, standard_errors(rival_set.best)
    ranged = estimate.structure if experiment else as_run(estimate)
    structure = without_unused(ranged, ("damping", "restoring"))
    curves = {term.curve: _curve(rival_set, term, errors) for term in structure.terms}
    optional = (shape for shape in structure.shapes if shape.name in structure.dynamics.numbers)
    established = [shape.name for shape in optional if rival_set.establishes(shape)]
    if structure.dynamics.layout == "equations" and rival_set.rivals is not None:
        numbers = (
            each.name for each in structure.numbers if each.name in structure.dynamics.numbers
        )
        established += [n for n in numbers if structure.values[n] ** 2 > NEARLY * errors[n] ** 2]
    return replace(
        model_of(structure, experiment or shooting(estimate).experiments[0], curves, errors),
        memory=tuple(memory_of(rival_set, part) for part in structure.memory),
        established=tuple(established),
    )


def model_of(
    structure: Structure,
    experiment: Experiment,
    curves: Mapping[str, Curve],
    errors: Mapping[str, float],
) -> Model:
    dynamics, record = structure.dynamics, experiment.record
    variables, numbers = list(dynamics.orders), {n: structure.number(n) for n in dynamics.numbers}
    shapes = np.zeros((structure.sensors, len(variables)))
    for sensor, variable, usual, number in structure.pickups:
        shapes[sensor, variables.index(variable)] = usual + structure.number(number)
    masses = mass_names(dynamics.layout, len(variables)) * (dynamics.layout != "equations")
    return Model(
        coordinates=tuple(Coordinate(numbers[name], errors.get(name) or None) for name in masses),
        terms=structure.terms,
        curves=curves,
        extents=dict(structure.extents),
        drive=structure.drive,
        method="law" if all(curve.law for curve in curves.values()) else "spline",
        gauge=None,
        held_force=structure.held_force,
        units=dict(record.units),
        dynamics=dynamics,
        parameters={name: float(value) for name, value in numbers.items()},
        errors={n: errors[n] for n in numbers if n in errors and n not in structure.held},
        sensors=tuple(
            Sensor(name, motion, tuple(shapes[n].tolist()), float(structure.number(zero_name(n))))
            for n, (name, motion, _) in enumerate(sensors_of(record))
        ),
        ranges=structure.ranges,
        time_scale=float(structure.time_scale),
    )


def _curve(rival_set: RivalSet, term: Term, errors: dict[str, float]) -> Curve:
    structure = rival_set.best.estimate.structure
    if not all(isinstance(part, Shape) for part in structure.parts_of(term)):
        return Curve(structure.table(term, TABLE_TOLERANCE))
    return Curve(_untagged(established_law(rival_set, term, errors), tag_of(term.curve)))


def _untagged(law: Law, tag: str) -> Law:
    """Each curve keeps its own parameters, so they can have their usual names."""
    values, errors = (
        {name.removesuffix(tag): value for name, value in each.items()}
        for each in (law.parameters, law.errors)
    )
    formula = re.sub(
        rf"\w+(?={re.escape(tag)}\b)\w+", lambda name: name[0].removesuffix(tag), law.formula
    )
    return replace(law, formula=formula, parameters=values, errors=errors)


def findings_of(rival_set: RivalSet, records: Sequence[Record]) -> Findings:
    estimate, structure = rival_set.best.estimate, rival_set.best.estimate.structure
    starts, biases = starts_of(estimate, records)
    ideal = corrected(estimate, records, simulated(estimate))
    return Findings(
        score=rival_set.best.score,
        instruments=[
            *_gains(rival_set),
            *instruments_of(estimate, rival_set.best.noise.covariance),
        ],
        rivals=rival_set.near,
        corrected=ideal if structure.instruments else (),
        convergence=estimate.convergence,
        starts=starts,
        biases=biases,
        confounded=_confounded(rival_set) if structure.dynamics.layout == "equations" else (),
    )


def _gains(rival_set: RivalSet) -> Iterator[Instrument]:
    structure, errors = rival_set.best.estimate.structure, standard_errors(rival_set.best)
    sensors = sensors_of(shooting(rival_set.best.estimate).experiments[0].record)
    for sensor, _, usual, number in structure.pickups * (structure.dynamics.layout == "masses"):
        if (gain := usual + structure.number(number)) != 1:
            error = {"gain": errors[number]} if number in errors else {}
            yield Instrument("gain", sensors[sensor].name, {"gain": float(gain)}, error)


def _confounded(rival_set: RivalSet) -> list[str]:
    structure = rival_set.best.estimate.structure
    gram = rival_set.best.estimate.linear.normal()[0][:-1, :-1]
    sizes = column_sizes(gram)
    strengths, changes = np.linalg.eigh(gram / np.outer(sizes, sizes))
    unseen = np.abs(changes[:, strengths < CONFOUNDED]).max(axis=1, initial=0.0) > 0.02
    terms = structure.dynamics.numbers
    return [
        f"{n} in {terms[n]!r}"
        for n, lost in zip(structure.index, unseen, strict=True)
        if lost and n in terms
    ]
