"""How many modes the records hold.

A linear fit takes a nonlinear swing's sidebands for modes. So modes are added one at a time, each
with its plainest nonlinear terms, for as long as that lowers the description length.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ccpipe.estimation.coupled.objective import misfit_of, volley_of
from ccpipe.estimation.coupled.take import Take
from ccpipe.estimation.misfit import BLEMISH
from ccpipe.selection.coupled.modes import modal_rig
from ccpipe.selection.coupled.prony import Prony, prony_fits
from ccpipe.selection.coupled.search import first_fit, refined
from ccpipe.selection.coupled.spectra import PERIODS, Spectra
from ccpipe.selection.coupled.starting import begun, horizon_of
from ccpipe.selection.score import Scored

HALVING = 0.55
"""The most that a linear mode may leave of the residual's energy, to be worth a trial."""


@dataclass(frozen=True, eq=False)
class ModalFits:
    takes: Sequence[Take]
    spectra: Spectra
    mass: float | None
    fewest: int
    most: int
    _refused: set[int] = field(default_factory=set)
    """Counts of modes that did not pay."""

    @property
    def plain_count(self) -> int:
        """The modes that a linear fit shows plainly."""
        return 1 + int(np.argmin([_length(each) for each in self._linear]))

    @property
    def rough(self) -> Scored:
        """On short runs."""
        return self._rough[1]

    @cached_property
    def best(self) -> Scored:
        """With any further mode that only long runs show."""
        linear, rough = self._rough
        return self._grown(linear, refined(rough), lambda each: refined(self._first(each)), 0)[1]

    @cached_property
    def _linear(self) -> list[Prony]:
        fits: list[Prony] = []
        for fit in prony_fits(self.spectra):
            fits.append(fit)
            past_best = len(fits) - len(min(fits, key=_length).poles)
            if len(fits) >= self.most or (len(fits) >= self.fewest and past_best > 1):
                break
        return fits

    @cached_property
    def _rough(self) -> tuple[Prony, Scored]:
        linear = self._linear[self.fewest - 1]
        return self._grown(linear, self._first(linear), self._first, self.plain_count)

    def _first(self, linear: Prony) -> Scored:
        rig = modal_rig(self.takes, self.spectra, linear.modes(), self.mass)
        return first_fit(begun(rig, self.takes, horizon_of(self.takes, self.spectra, PERIODS / 2)))

    def _grown(
        self, linear: Prony, best: Scored, fit_of: Callable[[Prony], Scored], plain: int
    ) -> tuple[Prony, Scored]:
        while (count := len(linear.poles)) < self.most and misfit_of(best.estimate) > BLEMISH / 2:
            if count + 1 in self._refused:
                break
            left = next(prony_fits(Spectra.of(self.takes, volley_of(best.estimate).misses)))
            if count < plain:
                further = self._linear[count]
            elif left.cost < HALVING * Prony(left.spectra, left.poles[:0]).cost:
                further = Prony(self.spectra, np.vstack([linear.poles, left.poles]))
            else:
                break
            rival = fit_of(further)
            if rival.lead(best) <= 0:
                self._refused.add(count + 1)
                break
            linear, best = further, rival
        return linear, best


def _length(fit: Prony) -> float:
    return float(np.log(fit.cost + BLEMISH**4) - len(fit.poles) * np.log(HALVING))
