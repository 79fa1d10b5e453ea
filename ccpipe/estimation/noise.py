"""What residuals are worth when they are correlated, as real ones are.

The cosine transform makes stationary noise nearly independent, with a variance that changes slowly
with frequency. So each frequency's variance is estimated from its neighbours, and weighed by how
much the fit relies on that frequency.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.fft import dct, idct, next_fast_len
from scipy.ndimage import uniform_filter1d
from scipy.special import stdtrit

from ccpipe.arrays import Array
from ccpipe.estimation.input_noise import FOR_ERRORS, shifts_by_input_noise
from ccpipe.estimation.normal import inverse
from ccpipe.estimation.objective import Estimate
from ccpipe.preparation.pulses import impulse_error

NEIGHBOURS = 31
PROBES = 6


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise in an estimate's residual, as its parameters feel it."""

    estimate: Estimate
    bias: Array | float = 0.0
    samples: float = np.inf
    """The most independent ones that it may be taken for. A discrepancy is worth few."""

    @cached_property
    def _inverse(self) -> Array:
        return inverse(self.estimate.linear.normal()[0][:-1, :-1])

    @cached_property
    def _spectra(self) -> tuple[Array, Array, Array]:
        """The Jacobian's transform, the noise's variance, and the share of it that the fit left."""
        linear, size = self.estimate.linear, self.estimate.residual.size
        columns = linear.without_starts(
            np.hstack([linear.jacobian[:, linear.starts :], _flat_noise(size)])
        )
        jacobian, rest = np.split(columns, [len(self._inverse)], axis=1)
        rest[:, 1:] -= jacobian @ (self._inverse @ (jacobian.T @ rest[:, 1:]))
        # Noise may also be strongest at the times that the fit relies on.
        leverage, squares = np.sum(jacobian @ self._inverse * jacobian, axis=1), rest[:, 0] ** 2
        uneven = max(leverage @ squares / (leverage.sum() * squares.mean() + 1e-300), 1.0)
        spectra = dct(columns, n=next_fast_len(size, real=True), axis=0, norm="ortho")
        jacobian, rest = np.split(spectra, [len(self._inverse)], axis=1)
        power, left = uniform_filter1d([rest[:, 0] ** 2, np.mean(rest[:, 1:] ** 2, 1)], NEIGHBOURS)
        left = np.maximum(left, 0.05)
        return (
            jacobian,
            uneven * np.maximum(power, 0) / left + self.estimate.objective.floor**2,
            left,
        )

    @cached_property
    def _reliance(self) -> Array:
        jacobian = self._spectra[0]
        leverage = np.maximum(np.sum(jacobian @ self._inverse * jacobian, axis=1), 1e-300)
        return leverage / leverage.sum()

    @cached_property
    def inflation(self) -> float:
        """How many times stronger than on average the noise is where the fit relies on it."""
        estimate = self.estimate
        variance = float(self._reliance @ self._spectra[1])
        return max(variance * estimate.residual.size / estimate.cost, 1.0)

    @cached_property
    def covariance(self) -> Array:
        """Of the parameters. A spline's penalty counts as a prior, so its bias is covered too."""
        jacobian, variance, _ = self._spectra
        prior = self.estimate.structure.prior[0] * (self._reliance @ variance)
        own = self._inverse @ ((jacobian.T * variance) @ jacobian + prior) @ self._inverse
        own *= max(self.estimate.residual.size / self.samples / self.inflation, 1.0)
        if self.samples == np.inf:  # Otherwise what they do counts as a discrepancy.
            shifts = shifts_by_input_noise(self.estimate, FOR_ERRORS)
            own += shifts @ shifts.T / FOR_ERRORS
        return own + np.outer(self._by_impulse, self._by_impulse) + np.outer(self.bias, self.bias)

    @cached_property
    def _by_impulse(self) -> Array:
        """The error of a short pulse's impulse scales the mass and every force alike."""
        structure, records = (
            self.estimate.structure,
            getattr(self.estimate.objective, "records", ()),
        )
        share = min((impulse_error(each) for each in records if not each.is_free), default=0.0)
        return share * structure.scaling

    @property
    def quantile(self) -> float:
        """The standard errors in half a 95% interval, since the variance is an estimate too."""
        return float(stdtrit(NEIGHBOURS * (self._reliance @ self._spectra[2]), 0.975))


@lru_cache(maxsize=2)
def _flat_noise(size: int) -> Array:
    """Signals with the same power at every frequency."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (size, PROBES))
    return idct(signs, axis=0, norm="ortho")
