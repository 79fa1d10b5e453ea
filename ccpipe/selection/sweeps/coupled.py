"""A sweep through several resonances, or one that is fitted by the user's own equations."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from ccpipe.analysis.response import usual_harmonics
from ccpipe.arrays import Complex
from ccpipe.errors import InputError
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.instruments.phasor import Background, PhaseOffset, Scales, SweepInstrument
from ccpipe.estimation.likelihood import Likelihood
from ccpipe.estimation.steady_error import SteadyError, nearest_of
from ccpipe.estimation.structure import Structure
from ccpipe.model.dynamics import MOST_COORDINATES
from ccpipe.model.prior_odds import IMPERFECTION, IMPLAUSIBLE, MODE
from ccpipe.records.record import FORCES, MOTIONS
from ccpipe.selection.coupled import own
from ccpipe.selection.coupled.modes import modal_rig
from ccpipe.selection.coupled.parts import Dictionary, without_unused
from ccpipe.selection.coupled.prony import LinearMode, Prony, prony_fits
from ccpipe.selection.coupled.ranges import bare_equation, memory_links, with_motion
from ccpipe.selection.coupled.search import FOCUS
from ccpipe.selection.coupled.spectra import Spectra
from ccpipe.selection.plausibility import count_implausible
from ccpipe.selection.score import Scored
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.sweeps.instruments import offered, with_guesses, with_known
from ccpipe.selection.sweeps.layout import FIRST, as_record, excerpt_of, samples_of
from ccpipe.selection.sweeps.resonance import positions
from ccpipe.selection.sweeps.search import SweepSearch

MOST_LINES = 1000
"""Of the linear fit."""


@dataclass(frozen=True, eq=False)
class Coupled:
    whole: SteadyError
    settings: FitSettings

    @cached_property
    def experiment(self) -> Experiment:
        sweep = self.whole.sweep
        return Experiment.of(as_record(sweep, samples_of(sweep, positions(sweep))))

    @property
    def objection(self) -> str:
        """Why this sweep can only be fitted as one mass, if that is so."""
        if self.whole.sweep.base:
            return "A sweep of a base is fitted as one mass."
        if not (self.settings.equations or self.whole.sweep.has_phase.all()):
            return "Modes cannot be found from amplitudes alone. Fit one peak at a time, by --band."
        return ""

    def could_beat(self, single: Scored) -> bool:
        """Whether linear modes leave so much less than one mass that they earn their price."""
        if self.objection or single.is_white or not single.could_lose(MODE):
            return False
        modes = self._linear
        share = modes.cost / Prony(modes.spectra, modes.poles[:0]).cost
        lead = single.gain(single.estimate.cost * share / single.mean_square)
        return len(modes.poles) > 1 and lead > MODE * (len(modes.poles) - 1)

    @cached_property
    def start(self) -> tuple[SweepSearch, Scored]:
        if self.objection:
            raise InputError(f"{self.whole.sweep.name}: {self.objection}")
        self.settings.check_coupling()
        dictionary = Dictionary(self.settings)
        structure = self._own(dictionary) if self.settings.equations else self._modal(dictionary)
        structure = with_known(structure, self.whole.sweep, self.settings.instruments)
        many = usual_harmonics(len(structure.dynamics.orders)) == 1
        whole = replace(self.whole, fourier=FIRST) if many else self.whole
        first = SweepSearch(whole, (), self._instruments).likeliest([structure]).estimate
        motion = {
            name: each.ravel() for name, each in nearest_of(first).swings.cycles.signals.items()
        }
        structure = with_motion(first.structure, bare_equation(first.structure), motion)
        links = memory_links(structure)[:FOCUS]
        laws = [p for t in structure.terms[: 2 * FOCUS] for p in dictionary.laws(structure, t)]
        force = float(np.max(self.whole.sweep.drive))
        search = SweepSearch(
            whole,
            laws,
            self._instruments,
            self.settings.memory_sought,
            dict.fromkeys(links[:1], force),
        )
        return search, Scored(first.objective.attempt(structure, first.starts))

    @cached_property
    def best(self) -> Scored:
        search, start = self.start
        return search.on_more_points(search.searched(start))

    @cached_property
    def _instruments(self) -> list[SweepInstrument]:
        return offered(self.whole.sweep, self.settings.instruments)

    def _own(self, dictionary: Dictionary) -> Structure:
        dynamics = self.settings.dynamics_for([self.experiment.record])
        if dynamics.readings:
            raise InputError("A sweep's sensor reads one variable, so its output must be a name.")
        period = 1 / float(np.median(self.whole.sweep.frequency))
        return own.first_structure(dynamics, [self.experiment], period, dictionary)

    @cached_property
    def _spectra(self) -> Spectra:
        """A frequency response is the spectrum of the free motion after a blow."""
        sweep = self.whole.sweep[excerpt_of(self.whole.sweep, MOST_LINES)]
        sweep = sweep[np.argsort(sweep.frequency)]
        ratios, order = sweep.response / sweep.drive, list(MOTIONS).index(sweep.motion)
        period = 1 / sweep.frequency[np.argmax(np.abs(ratios))]
        return Spectra(
            1j * sweep.angular_frequency,
            ratios[None, :, None],
            np.empty((1, len(sweep), 0), dtype=complex),
            [FORCES[0]],
            np.array([float(order)]),
            period,
        )

    @cached_property
    def _linear(self) -> Prony:
        fits = islice(prony_fits(self._spectra), MOST_COORDINATES)
        if isinstance(count := self.settings.coordinates, int):
            return next(each for each in fits if len(each.poles) == count)
        return min(self._while_they_pay(fits), key=self._score)

    def _while_they_pay(self, fits: Iterator[Prony]) -> list[Prony]:
        found = [next(fits)]
        for fit in fits:
            found.append(fit)
            if len(found) > 1 + len(min(found, key=self._score).poles):
                break
        return found

    def _score(self, fit: Prony) -> float:
        residual = fit.residual / np.sqrt(Prony(fit.spectra, fit.poles[:0]).cost)
        likelihood = Likelihood(IMPERFECTION**2, residual.size, self.whole.freedom)
        frequencies, ratios = np.exp(fit.poles.T)
        odd = count_implausible(frequencies, ratios, resolution=0.0)
        deviance = likelihood.deviance(max(float(np.mean(residual**2)), likelihood.variance))
        return deviance + MODE * len(fit.poles) + IMPLAUSIBLE * odd

    def _modal(self, dictionary: Dictionary) -> Structure:
        """Each modal constant is real, and of either sign, but for the phase of the sensor."""
        spectra, (frequency, ratio) = self._spectra, np.exp(self._linear.poles.T)
        s = spectra.s[:, None]
        shapes = s**spectra.orders / (s**2 + 2 * ratio * frequency * s + frequency**2)
        *residues, leak = _solved(np.hstack([shapes, s**0]), spectra.responses.ravel())
        heights = np.abs(shapes * residues).max(axis=0)
        turn = float(np.angle(residues[np.argmax(heights)] ** 2)) / 2
        loads = (np.array(residues) * np.exp(-1j * turn)).real
        modes = [
            LinearMode(frequency[n], ratio[n], np.ones(1), loads[n : n + 1], heights[n])
            for n in np.argsort(-heights)
        ]
        rig = modal_rig([self.experiment], spectra, modes, dictionary)
        scales = Scales.of(self.whole.sweep)
        leak *= scales.drive / scales.response
        guesses = {PhaseOffset: [turn], Background: [leak.real, leak.imag]}
        return with_guesses(without_unused(rig, rig.dynamics.curves), self._instruments, guesses)


def _solved(columns: Complex, wanted: Complex) -> Complex:
    sizes = np.linalg.norm(columns, axis=0)
    return np.linalg.lstsq(columns / sizes, wanted)[0] / sizes
