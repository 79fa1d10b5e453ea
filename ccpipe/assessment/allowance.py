"""The instruments of a new record, found with the model as it is."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ccpipe.analysis.equilibrium import equilibrium
from ccpipe.arrays import Array
from ccpipe.estimation.correction import corrected, instruments_of
from ccpipe.estimation.horizon import first_horizon, lengthen
from ccpipe.estimation.instruments.part import Setup
from ccpipe.estimation.parts import CENTRE, Parameter, Values
from ccpipe.estimation.shooting import SimulationError
from ccpipe.estimation.structure import MASS, Structure
from ccpipe.model.curve import Curve
from ccpipe.model.instrument import Instrument
from ccpipe.model.memory import Memory
from ccpipe.model.model import Model
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.preparation.excerpt import excerpt
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.selection.instruments import is_sprung, with_flat_tops_clipped, with_instruments
from ccpipe.selection.moves import Move
from ccpipe.selection.score import polish, settle
from ccpipe.selection.search import search
from ccpipe.selection.settings import InstrumentChoice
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

    @property
    def hidden(self) -> tuple[Memory, ...]:
        return self.saved_memory


def allowed_for(
    model: Model, record: Record, choice: InstrumentChoice
) -> tuple[Record, list[Instrument]]:
    """The record as ideal instruments would have taken it, and the flaws that were taken out."""
    motion = estimate_derivatives(record)
    pieces, motions = excerpt([record], [motion], SEARCHED)
    period = 2 * np.pi * model.x_range.width / model.v_range.width
    sprung = is_sprung([record], Samples.of([motion]), model.mass)
    setup = replace(Setup.of([record], period), sprung=sprung)
    loose = with_instruments(_loosened(model, record), choice, setup)
    short = SimulationError.of(pieces, first_horizon(pieces, motions))
    starts = dict.fromkeys([loose, with_flat_tops_clipped(loose, pieces)])
    plain, *others = (settle(lengthen(settle(short.begin(s, motions)).estimate)) for s in starts)
    best = next((each for each in others if each.lead(plain) > 0), plain)
    best = polish(search(best, [], allowed=_of_instruments).estimate)
    explains = best.misfit < EXPLAINED * plain.misfit
    if not (best.estimate.structure.instruments and (explains or choice != "auto")):
        return record, []
    (ideal,) = corrected(best.estimate, [record], [motion])
    return ideal, instruments_of(best.estimate.structure, best.noise.covariance)


def _loosened(model: Model, record: Record) -> Structure:
    parts = tuple(Scaled(t.curve, model.curve(t)) for t in model.terms)
    mass = Parameter(MASS, *((model.mass,) * 2 if record.is_free else (0.0, np.inf)))
    values = {part.parameters[0].name: 1.0 for part in parts}
    values |= {MASS: model.mass, CENTRE: equilibrium(model) or 0.0}
    rig = model.terms, model.extents, model.drive, mass, parts, values
    return Loosened(*rig, held_force=model.held_force, saved_memory=model.memory)


def _of_instruments(move: Move) -> bool:
    """Creep and further modes are the rig's own, so a model has to answer for them."""
    return not any(getattr(part, "kind", "") in ("creep", "mode") for part in move.new)
