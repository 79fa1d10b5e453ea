"""The best law of one mass for a sweep."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ccpipe.estimation.curve_slopes import MATCHED, curve_slopes
from ccpipe.estimation.instruments.phasor import (
    Background,
    DriveGain,
    PhaseOffset,
    Scales,
    SensorGain,
    SweepInstrument,
)
from ccpipe.estimation.objective import Estimate
from ccpipe.estimation.parts import Parameter
from ccpipe.estimation.spline_basis import SplineBasis
from ccpipe.estimation.steady_error import SteadyError, nearest_of
from ccpipe.estimation.structure import Structure
from ccpipe.least_squares import least_squares
from ccpipe.model.rigs import MASS
from ccpipe.model.terms import BASE, FAMILIES
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.records.sweep import Sweep
from ccpipe.regression.problem import Problem
from ccpipe.selection.library import Library
from ccpipe.selection.method_settings import LawSettings, SplineSettings
from ccpipe.selection.restart import structure_like
from ccpipe.selection.score import Scored, settle
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.sweeps.instruments import offered, with_guesses, with_known
from ccpipe.selection.sweeps.layout import as_record, excerpt_of, samples_of
from ccpipe.selection.sweeps.resonance import Resonance, first_guesses, positions
from ccpipe.selection.sweeps.search import SweepSearch

LIGHTEST = 1e-3
"""The least viscous damping of a guess, as a share of the swept range."""


@dataclass(frozen=True, eq=False)
class OneMass:
    whole: SteadyError
    settings: FitSettings

    @property
    def sweep(self) -> Sweep:
        return self.whole.sweep

    @cached_property
    def _guesses(self) -> list[Resonance]:
        return first_guesses(self.sweep[excerpt_of(self.sweep, 2000)])

    @cached_property
    def _instruments(self) -> list[SweepInstrument]:
        """A base, or a mass that is known, gives the drive a scale that the reading may not fit."""
        has_mass = self.settings.mass or MASS in self.settings.wishes.bounds
        gains = [SensorGain] if self.sweep.base else [DriveGain] if has_mass else []
        return offered(self.sweep, self.settings.instruments, gains)

    def library_for(
        self,
        samples: Samples,
        method: LawSettings | SplineSettings | None = None,
        records: Sequence[Record] = (),
    ) -> Library:
        """By default, of laws. Without records in time, x has no origin."""
        option = self.settings.options()[0]
        method = method or LawSettings(terms=self.settings.own_terms)
        if not records:
            record = as_record(self.sweep, self.samples(None))
            records = [record.with_channels({record.motion: None, "v": record.signal})]
        given = option.mass, option.gauge, option.priors, records
        problem = Problem(samples, FAMILIES[option.family], *given, wishes=option.wishes)
        return Library(problem, method, self.settings.reach)

    def samples(self, found: Estimate | None, rest: float = 0.0) -> Samples:
        """Of the swings that a fit has found, or else of those that were measured."""
        if found is None:
            return samples_of(self.sweep, positions(self.sweep), rest)
        nearest = nearest_of(found)
        sweep = replace(nearest.objective.sweep, drive=nearest.readout.drive)
        return samples_of(sweep, np.nan_to_num(nearest.swings.response), rest)

    def search_of(self, library: Library) -> SweepSearch:
        forces = {BASE: library.force_scale}
        memory = library.reach.memory if isinstance(library.settings, LawSettings) else "none"
        return SweepSearch(self.whole, library.proposals, self._instruments, memory, forces)

    @cached_property
    def _start(self) -> tuple[Library, Scored]:
        """A background or a gain may make the measured swings far from the true ones."""
        rough = self.library_for(self.samples(None))
        first = self.search_of(rough).likeliest(self._begun(rough, g) for g in self._guesses)
        library = self.library_for(self.samples(first.estimate))
        structures = [in_library(first.estimate.structure, library)]
        if (model := self.settings.earlier) and (earlier := structure_like(model, library)):
            structures = [with_instruments_of(structures[0], earlier)]
        return library, self.search_of(library).likeliest(structures)

    @property
    def library(self) -> Library:
        return self._start[0]

    @cached_property
    def search(self) -> SweepSearch:
        return self.search_of(self.library)

    @property
    def rough(self) -> Scored:
        return self._start[1]

    @cached_property
    def law(self) -> Scored:
        return self.search.on_more_points(self.search.searched(self.rough))

    def spline(self, library: Library, law: Estimate) -> Scored:
        """Its curves start as the law's."""
        assert isinstance(library.settings, SplineSettings)
        plain = with_instruments_of(law.structure, library.first_structure)
        plain = plain.with_values({MASS: law.structure.values[MASS]})
        bases = [b for b in library.bases(plain, library.settings.intervals) if _is_odd(b, plain)]
        zeros = {each.name: 0.0 for basis in bases for each in basis.parameters}
        bent = replace(plain, parts=(*plain.parts, *bases)).with_values(zeros)
        for term in library.problem.terms:
            z = bent.span(term).grid(4 * MATCHED)
            columns, wanted = curve_slopes(bent, term, z).T, law.structure.curve(term, z)
            own = np.flatnonzero(columns.any(axis=0))
            weights = least_squares(columns[:, own], wanted).tolist()
            names = (bent.parameters[n].name for n in own)
            bent = bent.with_values(dict(zip(names, weights, strict=True)))
        return settle(law.objective.attempt(bent, law.starts))

    def _begun(self, library: Library, guess: Resonance) -> Structure:
        structure, sweep = library.first_structure, self.sweep
        mass = library.problem.mass or 1 / abs(guess.residue)
        damping = max(guess.damping, LIGHTEST * np.ptp(sweep.angular_frequency))
        weights = {"spring": guess.square, "viscous": damping, "cubic": 4 / 3 * guess.hardening}
        weights["quadratic_drag"] = 3 * np.pi / 8 * max(guess.drag, 0) / np.sqrt(guess.square)
        structure = replace(structure, numbers=(mass_parameter(structure, mass),))
        structure = structure.with_values({MASS: mass})
        for shape, *_ in library.proposals:
            if shape.curve in ("damping", "restoring") and weights.get(shape.name):
                is_new = shape not in structure.parts and not structure.wishes.keeps_laws
                structure = structure.with_part(shape) if is_new else structure
                structure = structure.with_values({shape.names[0]: mass * weights[shape.name]})
        scales = Scales.of(sweep)
        background = guess.background * scales.drive / scales.response
        guesses: dict[type[SweepInstrument], Sequence[float]] = {
            PhaseOffset: [float(np.angle(guess.residue))],
            Background: [background.real, background.imag],
            DriveGain: [np.log(mass * abs(guess.residue))],
            SensorGain: [np.log(abs(guess.residue))],
        }
        structure = with_known(structure, sweep, self.settings.instruments)
        return with_guesses(structure, self._instruments, guesses)


def _is_odd(basis: SplineBasis, structure: Structure) -> bool:
    """Whether its force is."""
    return (basis.parity == 1) == structure.term(basis.curve).times_velocity


def mass_parameter(structure: Structure, guess: float) -> Parameter:
    (own,) = structure.numbers
    return own if own.low == own.high else Parameter(MASS, 1e-6 * guess)


def with_instruments_of(source: Structure, new: Structure) -> Structure:
    values = {name: source.values[name] for part in source.instruments for name in part.names}
    return replace(new, instruments=source.instruments).with_values(values)


def in_library(structure: Structure, library: Library) -> Structure:
    """The same laws and values, as the parts of a library with other ranges."""
    own = {(p.shape.curve, p.shape.name): p for p in library.proposals}
    first = library.first_structure
    new = replace(first, parts=tuple(each for each in first.shapes if not each.has_weight))
    for shape in (each for each in structure.shapes if each.has_weight):
        part, guess, _ = own[shape.curve, shape.name]
        new = new.with_part(part).with_values(
            {n: v for n, v in guess.items() if n not in new.index}
        )
    new = replace(new, numbers=structure.numbers)
    return with_instruments_of(
        structure, new.with_values({n: structure.values[n] for n in structure.index})
    )
