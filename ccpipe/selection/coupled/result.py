"""From the best coupled structure to a model, and what was learnt beside it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ccpipe.estimation.coupled.objective import (
    bias_name,
    coupled,
    misfit_of,
    motion_of,
    sensor_error,
    shares_missed,
    volley_of,
)
from ccpipe.estimation.coupled.structure import Coupled
from ccpipe.estimation.normal import column_sizes
from ccpipe.estimation.parts import Shape
from ccpipe.model.coupled import CoupledModel, Sensor
from ccpipe.model.curve import Curve
from ccpipe.model.element import COUPLING
from ccpipe.model.instrument import Instrument
from ccpipe.model.law import TABLE_TOLERANCE, Law
from ccpipe.model.model import Coordinate
from ccpipe.model.terms import Term
from ccpipe.records.record import Record
from ccpipe.records.sensors import sensors_of
from ccpipe.selection.bands import band_of
from ccpipe.selection.coupled.parts import extents_of, span_of, tag_of, without_unused
from ccpipe.selection.findings import Findings
from ccpipe.selection.result import established_law, standard_errors
from ccpipe.selection.rivals import NEARLY, Doubt

CONFOUNDED = 1e-9
"""A change of several numbers is unseen if it costs this share of what they would cost alone."""


def as_coupled_model(doubt: Doubt) -> CoupledModel:
    estimate, errors = doubt.best.estimate, standard_errors(doubt.best)
    structure, motion = (
        without_unused(coupled(estimate), ("damping", "restoring")),
        motion_of(estimate),
    )
    curves = {term.curve: _curve(doubt, term, errors) for term in structure.terms}
    model = model_of(structure, sensor_error(estimate).takes[0].record, curves, errors)
    couplings = (shape for shape in structure.shapes if shape.name.startswith(COUPLING))
    model = replace(
        model,
        extents={**model.extents, **extents_of(structure.dynamics, structure.terms, motion)},
        ranges={name: span_of(motion[name]) for name in motion},
        established=tuple(shape.name for shape in couplings if doubt.establishes(shape)),
    )
    bands = {term: band_of(doubt, term, model) for term in model.terms}
    return model.with_curves({t.curve: replace(model.curve(t), band=b) for t, b in bands.items()})


def model_of(
    structure: Coupled, record: Record, curves: Mapping[str, Curve], errors: Mapping[str, float]
) -> CoupledModel:
    variables, numbers = list(structure.dynamics.orders), structure.constants
    shapes = np.zeros((len(structure.motions), len(variables)))
    for pickup in structure.pickups:
        shapes[pickup.sensor, variables.index(pickup.variable)] = structure.gain(pickup)
    masses = [] if structure.layout == "equations" else [f"m{n + 1}" for n in range(len(variables))]
    return CoupledModel(
        coordinates=tuple(Coordinate(numbers[name], errors.get(name)) for name in masses),
        terms=structure.terms,
        curves=curves,
        extents=dict(structure.extents),
        drive=structure.drive,
        method="law" if all(curve.law for curve in curves.values()) else "spline",
        gauge=None,
        units=dict(record.units),
        layout=structure.layout,
        dynamics=structure.dynamics,
        parameters={name: float(value) for name, value in numbers.items()},
        errors={name: errors[name] for name in numbers if name in errors},
        sensors=tuple(
            Sensor(name, motion, tuple(shapes[n].tolist()), float(structure.number(f"zero {n}")))
            for n, (name, motion, _) in enumerate(sensors_of(record))
        ),
        ranges=structure.ranges,
        time_scale=float(structure.time_scale),
    )


def _curve(doubt: Doubt, term: Term, errors: dict[str, float]) -> Curve:
    structure = doubt.best.estimate.structure
    if not all(isinstance(part, Shape) for part in structure.parts_of(term)):
        return Curve(structure.table(term, TABLE_TOLERANCE))
    return Curve(_untagged(established_law(doubt, term, errors), tag_of(term)))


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


def findings_of(doubt: Doubt) -> Findings:
    estimate = doubt.best.estimate
    structure, objective = coupled(estimate), sensor_error(estimate)
    states, sensors = len(structure.dynamics.states), range(len(structure.motions))
    starts = [runs.motion[:states, 0].tolist() for runs in volley_of(estimate).runs]
    return Findings(
        instruments=list(_instruments(doubt)),
        rivals=doubt.near,
        starts=() if any(take.late for take in objective.takes) else starts,
        biases=[
            [
                (structure.motions[s] != "x") * structure.number(bias_name(structure, n, s))
                for s in sensors
            ]
            for n in range(len(objective.takes))
        ],
        short_nrmse=None if objective.whole else float(shares_missed(estimate).max()),
        short_misfit=misfit_of(estimate),
        confounded=_confounded(doubt) if structure.layout == "equations" else (),
    )


def _instruments(doubt: Doubt) -> Iterator[Instrument]:
    structure, errors = coupled(doubt.best.estimate), standard_errors(doubt.best)
    sensors = sensors_of(sensor_error(doubt.best.estimate).takes[0].record)
    for pickup in structure.pickups if structure.layout == "masses" else ():
        if (gain := structure.gain(pickup)) != 1:
            error = {"gain": errors[pickup.number]} if pickup.number in errors else {}
            yield Instrument("gain", sensors[pickup.sensor].name, {"gain": float(gain)}, error)
    for n, (name, motion, _) in enumerate(sensors):
        value = float(structure.number(bias := bias_name(structure, 0, n)))
        if motion != "x" and value**2 > NEARLY * errors.get(bias, np.inf) ** 2:
            channel = name if len(sensors) > 1 else motion
            yield Instrument("bias", channel, {"bias": value}, {"bias": errors[bias]})


def _confounded(doubt: Doubt) -> list[str]:
    structure = coupled(doubt.best.estimate)
    gram = doubt.best.estimate.linear.normal()[0][:-1, :-1]
    sizes = column_sizes(gram)
    strengths, changes = np.linalg.eigh(gram / np.outer(sizes, sizes))
    unseen = np.abs(changes[:, strengths < CONFOUNDED]).max(axis=1, initial=0.0) > 0.02
    terms = structure.dynamics.numbers
    return [
        f"{n} in {terms[n]!r}"
        for n, lost in zip(structure.index, unseen, strict=True)
        if lost and n in terms
    ]
