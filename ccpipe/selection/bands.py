"""A curve's 95% band, which allows for the noise and for the choice among rivals."""

import numpy as np
from scipy.special import ndtr

from ccpipe.arrays import Array
from ccpipe.estimation.curve_slopes import curve_slopes
from ccpipe.estimation.structure import Structure
from ccpipe.model.curve import Band
from ccpipe.model.differences import NORMAL_QUANTILE
from ccpipe.model.model import Model
from ccpipe.model.terms import FAMILIES, Term
from ccpipe.selection.rivals import RivalSet
from ccpipe.selection.score import Scored

POINTS = 200
LEVEL = 0.95
NEAR_A_JUMP = np.array([1e-6, 0.25, 0.5, 1, 1.5, 2, 3, 5])
"""Further points on each side, in widths of the tanh that it could be."""


def band_of(rival_set: RivalSet, term: Term, model: Model) -> Band:
    z, best = model.training_range(term).grid(POINTS), rival_set.best
    jumps = {part: width for part, width in rival_set.roundings.items() if part.curve == term.curve}
    for width in jumps.values():
        near = np.outer([-width, width], NEAR_A_JUMP).ravel()
        z = np.union1d(z, near[(z[0] < near) & (near < z[-1])])
    fits, behind = zip((best, 0.0), *rival_set.rivals or (), strict=True)
    curves, spreads = np.swapaxes([_curve_and_spread(fit, term, z, model) for fit in fits], 0, 1)
    half_width = _of_mixture(np.exp(-np.array(behind) / 2), curves - curves[0], spreads)
    for part, width in jumps.items():
        force = best.estimate.structure.values[part.names[0]]
        half_width += force * (1 - np.tanh(np.abs(z) / width))
    return Band(z, half_width)


def _of_mixture(odds: Array, shifts: Array, spreads: Array) -> Array:
    """The half-width about zero that holds LEVEL of these normal distributions, by bisection."""
    if odds.size == 1:
        return NORMAL_QUANTILE * spreads[0]
    spreads = np.maximum(spreads, 1e-100)
    low, high = NORMAL_QUANTILE * spreads[0], np.max(np.abs(shifts) + 2 * spreads, axis=0)
    for _ in range(20):
        middle = (low + high) / 2
        inside = ndtr((middle - shifts) / spreads) - ndtr((-middle - shifts) / spreads)
        enough = odds @ inside > LEVEL * odds.sum()
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return high


def _curve_and_spread(fit: Scored, term: Term, z: Array, model: Model) -> tuple[Array, Array]:
    """The spread is widened as Student's t is, since the noise's variance is an estimate too."""
    rows = _in_gauge(fit.estimate.structure, term, z, model)
    variance = np.sum(rows[1:] * (fit.noise.covariance @ rows[1:]), axis=0)
    return rows[0], np.sqrt(np.maximum(variance, 0)) * fit.noise.quantile / NORMAL_QUANTILE


def _in_gauge(structure: Structure, term: Term, z: Array, model: Model) -> Array:
    """A curve, then how each parameter changes it, once the gauge has moved its constant."""

    def rows(of: Term, at: Array) -> Array:
        return np.vstack([structure.curve(of, at), curve_slopes(structure, of, at)])

    found = rows(term, z)
    if model.gauge and (family := FAMILIES[model.family]).shares_constant and term in family.terms:
        zeroed = family.term(model.gauge)
        found += rows(zeroed, np.zeros(1)) * (-1 if term == zeroed else 1)
    return np.nan_to_num(found)
