"""A first guess of the unknown numbers in a known curve, by least squares on the equation."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import least_squares as minimise

from ccpipe.arrays import Array, rms
from ccpipe.least_squares import least_squares
from ccpipe.model.curve import Range
from ccpipe.model.formula import Formula
from ccpipe.model.terms import Term
from ccpipe.preparation.samples import Samples

SAMPLES, GUESSES, FITTED = 400, 400, 12
"""The samples that are used; the guesses that are drawn; and how many of those go downhill."""
POWERS = (-3, -2, -1, -1, -1, 0, 0, 0, 1, 1)
"""Of a curve's argument, in the unit of a number. The likelier ones stand several times."""
UNBOUNDED = Range(-np.inf, np.inf)


def guessed_numbers(
    known: Mapping[Term, Formula],
    unknown: Sequence[Term],
    samples: Samples,
    mass: float | None,
    bounds: Mapping[str, Range],
) -> dict[str, float]:
    """Each `unknown` curve is taken to be straight, and is solved for along with the mass."""
    owners = {name: term for term, formula in known.items() for name in formula.parameters}
    if not owners:
        return {}
    s = samples[np.arange(0, len(samples), len(samples) // SAMPLES + 1)]
    lines = [s.v if not term.is_spring else s.x for term in unknown]
    lines += [np.ones(len(s))] * any(term.is_spring for term in unknown) + [s.a] * (mass is None)
    columns, force = np.reshape(lines, (-1, len(s))).T, s.force - (mass or 0.0) * s.a
    low, high = np.transpose([bounds.get(name, UNBOUNDED) for name in owners])

    def miss(numbers: Array) -> Array:
        values = dict(zip(owners, np.clip(numbers, low, high), strict=True))
        forces = (f.on_arrays(values)(s.argument(t)) * s.factor(t) for t, f in known.items())
        left = np.clip(np.nan_to_num((force - sum(forces)) / rms(force), nan=1e6), -1e6, 1e6)
        return left - columns @ least_squares(columns, left) if lines else left

    rng, shape = np.random.default_rng(0), (GUESSES, len(owners))
    reaches = np.array([np.abs(s.argument(term)).max() for term in owners.values()])
    guesses = rms(force) ** rng.integers(0, 2, shape) * reaches ** rng.choice(POWERS, shape)
    guesses *= np.exp(rng.normal(size=shape))
    closed = np.isfinite(low) & np.isfinite(high)
    guesses[:, closed] = rng.uniform(low[closed], high[closed], (GUESSES, closed.sum()))
    likely = sorted(np.clip(guesses, low, high), key=lambda each: rms(miss(each)))[:FITTED]
    fits = [each * minimise(lambda r, g=each: miss(r * g), np.ones(each.size)).x for each in likely]
    best = np.clip(min(fits, key=lambda each: rms(miss(each))), low, high)
    return dict(zip(owners, best.tolist(), strict=True))
