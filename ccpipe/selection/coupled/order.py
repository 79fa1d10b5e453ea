"""How many modes the records hold.

A linear fit takes a nonlinear swing's sidebands for modes. So modes are added one at a time, each
with its plainest nonlinear terms, for as long as that lowers the score. Many distinct modes
are taken from the linear fit all at once.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ccpipe.deadline import out_of_time
from ccpipe.estimation.experiment import Experiment
from ccpipe.estimation.likelihood import Likelihood, freedom_of
from ccpipe.estimation.misfit import DOUBTFUL
from ccpipe.estimation.shooting import misfit_of, trajectories_of
from ccpipe.model.prior_odds import (
    DISCREPANCY,
    IMPERFECTION,
    IMPLAUSIBLE,
    MODE,
)
from ccpipe.selection.coupled.modes import modal_rig
from ccpipe.selection.coupled.parts import Dictionary
from ccpipe.selection.coupled.prony import LIGHTEST, Prony, prony_fits
from ccpipe.selection.coupled.search import first_fit, refined
from ccpipe.selection.coupled.spectra import PERIODS, Spectra
from ccpipe.selection.coupled.starting import begun, horizon_of, instrumented
from ccpipe.selection.instruments import with_outside_modes
from ccpipe.selection.plausibility import count_implausible
from ccpipe.selection.score import AKAIKE, Scored, price_of
from ccpipe.selection.search import OPTIMISM

MANY = 4
"""The fewest modes that are taken at once. Fewer cost little to add one at a time."""
HIDDEN = 3.0
"""About how many times less a model misses short runs than long ones."""
BEYOND, RESIDUAL_DAMPING = 3.0, 0.1
"""The first guess of a residual mode: how many times past the last, and its damping ratio."""


@dataclass(frozen=True, eq=False)
class ModalFits:
    experiments: Sequence[Experiment]
    spectra: Spectra
    dictionary: Dictionary
    fewest: int
    most: int
    _refused: set[int] = field(default_factory=set)
    """Counts of modes that did not pay."""

    @property
    def plain_count(self) -> int:
        """The modes that a linear fit shows plainly."""
        return 1 + int(np.argmin([self._score(each) for each in self._linear]))

    @property
    def are_plain(self) -> bool:
        """Whether several linear modes describe the records, roughly."""
        cost = self._linear[self.plain_count - 1].cost
        return self.plain_count > 1 and cost < DOUBTFUL**2 * self._energy

    def outnumber(self, count: int) -> bool:
        """Whether the records hold more than so many linear modes that are no sidebands."""
        return bool(self._distinct and len(self._distinct.poles) > count and self._many)

    @cached_property
    def _many(self) -> Prony | None:
        """Unless a few nonlinear modes do better, in which case the rest are their sidebands."""
        if not (distinct := self._distinct):
            return None
        count = min(max(self.fewest, self.spectra.orders.size, 2), len(self._linear))
        few = self._first(self._linear[count - 1])
        return distinct if HIDDEN**2 * few.mean_square > distinct.cost / self._energy else None

    @cached_property
    def _distinct(self) -> Prony | None:
        """The modes of the linear fit that a rig could have, if they are many."""
        poles, kept = self._linear[self.plain_count - 1].poles, list[int]()
        for n in np.argsort(-self._linear[self.plain_count - 1].strengths).tolist():
            frequencies, ratios = np.exp(poles[[*kept, n]].T)
            is_seen = frequencies[-1] < self.spectra.highest and ratios[-1] > 2 * LIGHTEST
            if is_seen and not count_implausible(frequencies, ratios, self.spectra.s[0].imag):
                kept.append(n)
        if len(kept) < max(MANY, self.fewest) or not self.are_plain:
            return None
        return self._with_residual_modes(Prony(self.spectra, poles[kept]).fitted())

    def _with_residual_modes(self, fit: Prony) -> Prony:
        """With one below the others and one above, if that pays. They stand for all out there."""
        best, frequencies = replace(fit, is_direct=False), fit.poles[:, 0]
        ends = np.exp([frequencies.min(), frequencies.max()]) * [1 / BEYOND, BEYOND]
        for end in ends if self.spectra.names else ():
            more = replace(best, poles=np.vstack([best.poles, np.log([end, RESIDUAL_DAMPING])]))
            if len(more.poles) <= self.most and self._score(more) < self._score(best):
                best = more
        return best

    @property
    def are_of_mixed_sign(self) -> bool:
        """Whether a clear mode, which is no sideband of the strongest, has the other sign."""
        first, *others = self._linear[self.plain_count - 1].modes()
        return any(
            each.loads[0] * first.loads[0] < 0
            and each.strength > DISCREPANCY * first.strength
            and abs(np.log2(each.frequency / first.frequency)) > 1
            for each in others
        )

    def could_beat(self, single: Scored, margin: float) -> bool:
        """Whether the linear modes take enough of the records' energy to earn their price."""
        best = min(self._score(each, single.likelihood) for each in self._linear[self.fewest - 1 :])
        return best + margin < _score_to_beat(single)

    def _score(self, fit: Prony, likelihood: Likelihood | None = None) -> float:
        """The score of linear modes, estimated from their spectral fit with no simulation."""
        likelihood = likelihood or self._likelihood
        mean_square = max(fit.cost / self._energy, likelihood.variance)
        frequencies, ratios = np.exp(fit.poles.T)
        odd = count_implausible(frequencies, ratios, self.spectra.s[0].imag)
        # In each further record, a mode has a start with which to take up any misfit.
        price = MODE + 2 * AKAIKE * (len(self.experiments) - 1)
        return likelihood.deviance(mean_square) + price * (len(fit.poles) - 1) + IMPLAUSIBLE * odd

    @cached_property
    def _energy(self) -> float:
        return Prony(self.spectra, np.empty((0, 2))).cost

    @cached_property
    def _likelihood(self) -> Likelihood:
        """Linear modes are not expected to come closer to a real rig than this."""
        samples = sum(each.weights.size for each in self.experiments)
        freedom = freedom_of(self.experiments, self.spectra.orders.size)
        return Likelihood(IMPERFECTION**2, samples, freedom)

    @property
    def rough(self) -> Scored:
        """On short runs."""
        return self._rough[1]

    @cached_property
    def best(self) -> Scored:
        """With any further mode that only long runs show."""
        linear, rough = self._rough
        return self._grown(
            linear, self._refined(rough), lambda each: self._refined(self._first(each)), 0
        )[1]

    def _refined(self, rough: Scored) -> Scored:
        return refined(rough, self.dictionary)

    @cached_property
    def _linear(self) -> list[Prony]:
        fits: list[Prony] = []
        for fit in prony_fits(self.spectra):
            fits.append(fit)
            past_best = len(fits) - len(min(fits, key=self._score).poles)
            if len(fits) >= self.most or (len(fits) >= self.fewest and past_best > 1):
                break
        return fits

    @cached_property
    def _rough(self) -> tuple[Prony, Scored]:
        if self.fewest < self.most and (many := self._many):
            self._refused.add(len(many.poles) + 1)
            return many, self._first(many)
        linear = self._linear[self.fewest - 1]
        fits = [(linear, self._first(linear))]
        if 1 < self.fewest == self.most and misfit_of(fits[0][1].estimate) > DISCREPANCY:
            fits.append(self._one_at_a_time())
        best = max(fits, key=lambda pair: pair[1].lead(fits[0][1]))
        return self._grown(*best, self._first, self.plain_count)

    def _one_at_a_time(self) -> tuple[Prony, Scored]:
        """Each further mode is sought in what the nonlinear ones before it leave."""
        best = self._first(linear := self._linear[0])
        while len(linear.poles) < self.fewest:
            linear = Prony(self.spectra, np.vstack([linear.poles, self._left_by(best).poles]))
            best = self._first(linear)
        return linear, best

    def _left_by(self, fit: Scored) -> Prony:
        """The strongest mode in a fit's residual."""
        runs = trajectories_of(fit.estimate)
        misses = [np.where(r.logged.weights > 0, r.misses * r.logged.units, np.nan) for r in runs]
        return next(prony_fits(Spectra.of(self.experiments, misses)))

    def _first(self, linear: Prony) -> Scored:
        duration = max(np.ptp(each.t) for each in self.experiments)
        modes = sorted(linear.modes(), key=lambda mode: -mode.peak(duration))
        rig = modal_rig(self.experiments, self.spectra, modes, self.dictionary)
        rig = instrumented(rig, self.experiments, self.dictionary.settings.instruments)
        rig = with_outside_modes(rig, self.experiments) if linear.is_direct else rig
        horizon = horizon_of(self.experiments, self.spectra, PERIODS / 2)
        return first_fit(begun(rig, self.experiments, horizon), self.dictionary)

    def _grown(
        self, linear: Prony, best: Scored, fit_of: Callable[[Prony], Scored], plain: int
    ) -> tuple[Prony, Scored]:
        while (count := len(linear.poles)) < self.most and not best.is_white:
            if count + 1 in self._refused or out_of_time():
                break
            left = self._left_by(best)
            if count < plain:
                further = self._linear[count]
            elif _pays(left, best):
                further = Prony(self.spectra, np.vstack([linear.poles, left.poles]))
            else:
                break
            rival = fit_of(further)
            if rival.lead(best) <= 0:
                self._refused.add(count + 1)
                break
            linear, best = further, rival
        return linear, best


def could_yield_to_modes(single: Scored, margin: float) -> bool:
    """Whether a further mode would earn its price, if it left nothing but noise."""
    likelihood = single.likelihood
    return likelihood.deviance(likelihood.variance) + MODE + margin < _score_to_beat(single)


def _score_to_beat(single: Scored) -> float:
    """Without the price of its laws, since modes may need them too."""
    instruments = single.estimate.structure.instruments
    return single.likelihood.deviance(single.mean_square) + price_of(instruments)


def _pays(mode: Prony, fit: Scored) -> bool:
    """Whether a mode of the residual takes enough of it to be worth a trial."""
    share = mode.cost / Prony(mode.spectra, mode.poles[:0]).cost
    pattern = fit.likelihood.discrepancy(fit.mean_square) / fit.mean_square
    cost = fit.estimate.cost * (1 - pattern * (1 - share))
    return OPTIMISM * fit.gain(cost) > MODE
