"""The instruments of a new record, found with the model as it is."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from ccpipe.analysis.equilibrium import equilibrium
from ccpipe.arrays import Array
from ccpipe.assessment.judgement import estimated_motion
from ccpipe.assessment.validation import sensed
from ccpipe.estimation.correction import corrected, instruments_of
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.finished import Finished
from ccpipe.estimation.horizon import GROWTH, first_horizon, lengthen
from ccpipe.estimation.parts import CENTRE, UNCHANGED, Parameter, Values
from ccpipe.estimation.shooting import SimulationError
from ccpipe.estimation.structure import Structure
from ccpipe.model.curve import Curve
from ccpipe.model.instrument import Instrument
from ccpipe.model.memory import Memory
from ccpipe.model.model import Model
from ccpipe.model.rigs import MASS
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.preparation.excerpt import excerpt
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.selection.instrument_settings import InstrumentChoice
from ccpipe.selection.instruments import (
    is_sprung,
    setups_of,
    with_flat_tops_clipped,
    with_instruments,
)
from ccpipe.selection.score import polish, settle
from ccpipe.selection.search import search
from ccpipe.selection.starting import SEARCHED

EXPLAINED = 0.5
"""Instruments are allowed for only if they leave under this share of the misfit."""


@dataclass(frozen=True, eq=False)
class Scaled:
    """A saved curve times a gain. A model's own error goes there, and not into an instrument."""

    curve: str
    saved: Curve
    name = "saved"

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        return (Parameter(f"{self.curve} gain", 0.01, stride=0.3),)

    def value(self, z: Array, values: Values) -> Array:
        return values[self.parameters[0].name] * self.saved(z)

    def derivatives(self, z: Array, values: Values) -> Iterable[Array]:
        return [self.saved(z)]

    def knots(self, values: Values) -> Iterable[float]:
        return self.saved.law.knots if self.saved.law else self.saved.pieces.breaks.tolist()


@dataclass(frozen=True, eq=False, kw_only=True)
class Loosened(Structure):
    saved_memory: tuple[Memory, ...]

    def hidden(self, changed: Values = UNCHANGED) -> tuple[Memory, ...]:
        return self.saved_memory


def allowed_for(
    model: Model, record: Record, choice: InstrumentChoice
) -> tuple[Record, list[Instrument]]:
    """The record as ideal instruments would have taken it, and the flaws that were taken out."""
    derived, apart = estimate_derivatives(sensed(model, record)[0]), len(model.sensors) > 1
    motion = estimated_motion(model, record, derived)
    pieces, motions = excerpt([record], [motion], SEARCHED)
    loose = _loosened(model, record)
    sprung = not model.is_one_mass or is_sprung([record], Samples.of([derived]), model.mass)
    setups = setups_of([Experiment.of(record, apart)], 2 * np.pi / loose.frequency)
    loose = with_instruments(loose, choice, [replace(s, sprung=sprung) for s in setups], [record])
    short = SimulationError.of(
        pieces, first_horizon(pieces, motions) * (1 if model.is_one_mass else GROWTH), apart=apart
    )
    starts = dict.fromkeys([loose, with_flat_tops_clipped(loose, short.records)])
    plain, *others = (settle(lengthen(settle(short.begin(s, motions)).estimate)) for s in starts)
    best = next((each for each in others if each.lead(plain) > 0), plain)
    best = polish(search(best, lambda _: []).estimate)
    explains = best.misfit < EXPLAINED * plain.misfit
    if not (best.estimate.structure.instruments and (explains or choice != "auto")):
        return record, []
    (ideal,) = corrected(best.estimate, [record], [motion])
    return ideal, instruments_of(best.estimate, best.noise.covariance)


def _loosened(model: Model, record: Record) -> Structure:
    parts = tuple(Scaled(t.curve, model.curve(t)) for t in model.terms)
    # With no force, a mass would only trade its scale with the gains.
    names = (
        []
        if record.is_free and model.coordinates
        else [*model.errors] or [MASS] * model.is_one_mass
    )
    lowest = {name: 0.0 if model.parameters[name] >= 0 else -np.inf for name in names}
    values = {part.parameters[0].name: 1.0 for part in parts} | dict(model.parameters)
    values[CENTRE] = (equilibrium(model) or 0.0) if model.is_one_mass else 0.0
    saved = {each.name: getattr(Finished.of(model), each.name) for each in fields(Structure)}
    loose: dict[str, Any] = {
        "numbers": tuple(map(Parameter, lowest, lowest.values())),
        "parts": parts,
        "values": values,
    }
    return Loosened(**saved | loose, saved_memory=model.memory)
