"""The user's own equations by one of the paper's methods, which need every state measured."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.estimation.coupled.structure import Coupled
from ccpipe.estimation.coupled.take import Take
from ccpipe.model.coupled import CoupledModel
from ccpipe.model.curve import Curve
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.progress import Progress
from ccpipe.records.record import Record
from ccpipe.records.sensors import sensors_of
from ccpipe.regression import equations
from ccpipe.regression.settings import NetworkSettings, PolySettings, SindySettings
from ccpipe.selection.coupled.parts import extents_of, may_hold_a_constant, span_of
from ccpipe.selection.coupled.result import model_of
from ccpipe.selection.settings import FitSettings


def fit_plainly(
    structure: Coupled, takes: Sequence[Take], settings: FitSettings, progress: Progress
) -> CoupledModel:
    dynamics, method = structure.dynamics, settings.method
    assert isinstance(method, PolySettings | SindySettings | NetworkSettings)
    if hidden := list(dynamics.orders)[len(structure.motions) :]:
        raise InputError(
            f"{method.method} needs every state measured, but no sensor reads {', '.join(hidden)}. "
            "Give a column for each variable, or use the method law or spline."
        )
    measured = [_measured(structure, take, settings) for take in takes]
    motion = {name: np.concatenate([each[name] for each in measured]) for name in measured[0]}
    rates = np.array([motion[f"{state}'"] for state in dynamics.states])
    values = {name: motion[name] for name in (*dynamics.states, *dynamics.inputs)}
    lowest = {
        term.curve: [int(not may_hold_a_constant(structure, term))] for term in structure.terms
    }
    guesses = {each.name: structure.values[each.name] for each in structure.numbers}
    error = equations.RateError(dynamics, values, rates, lowest)
    numbers, curves = equations.fit(error, guesses, method, progress)
    structure = replace(
        structure.with_values(numbers),
        extents=extents_of(dynamics, structure.terms, values),
        ranges={name: span_of(each) for name, each in values.items()},
    )
    model = model_of(structure, takes[0].record, {k: Curve(c) for k, c in curves.items()}, {})
    return replace(model, method=method.method)


def _measured(structure: Coupled, take: Take, settings: FitSettings) -> dict[str, Array]:
    """Each variable, its two rates and the inputs, at the times at which all are known."""
    t, derived = take.record.t, {}
    for name, sensor, read in zip(
        structure.dynamics.orders, sensors_of(take.record), take.relative.T, strict=True
    ):
        record = Record(t, x=read, name=take.record.name).with_channels(
            {"x": None, sensor.motion: read}
        )
        derived[name] = estimate_derivatives(record, settings.derivatives)
    shared = np.all([np.isin(t, each.t) for each in derived.values()], axis=0)
    found = {
        name + "'" * order: each.channels[motion][np.isin(each.t, t[shared])]
        for name, each in derived.items()
        for order, motion in enumerate("xva")
    }
    inputs = Take(take.record).signals(structure.dynamics)
    return found | {name: each[shared] for name, each in inputs.items()}
