"""A sweep, laid out for the parts of a fit that think in samples of a motion."""

import numpy as np

from ccpipe.analysis.harmonic import Fourier
from ccpipe.analysis.steady import Indices
from ccpipe.arrays import Array, Complex, rms
from ccpipe.estimation.steady_error import SteadyError
from ccpipe.model.prior_odds import DISCREPANCY_FREEDOM, MOST_FREEDOM
from ccpipe.preparation.samples import Samples
from ccpipe.records.record import Record
from ccpipe.records.sweep import Sweep

SEARCHED = 240
"""The most points on which parts are searched for."""
FIRST, USUAL, FINE = Fourier.of(1, 24), Fourier.of(3, 24), Fourier.of(5, 48)
"""For first guesses, for the search, and for the last fit."""
SAMPLES = 8
"""Of each point's cycle."""
GOLDEN = 5**0.5 - 1


def steady_error(sweep: Sweep) -> SteadyError:
    """The legs of a sweep count as the pieces of a record do."""
    legs = sum(leg.stop - leg.start > 2 for leg in sweep.legs)
    freedom = min(DISCREPANCY_FREEDOM * np.sqrt(max(legs, 1)), MOST_FREEDOM)
    return SteadyError(sweep, rms(sweep.amplitude), freedom, np.ones(len(sweep)), USUAL)


def excerpt_of(sweep: Sweep, most: int = SEARCHED) -> Indices:
    """Half are spread evenly, and half by the response's energy, since a peak may be narrow."""
    if len(sweep) <= 1.25 * most:
        return np.arange(len(sweep))
    energies = (sweep.amplitude / sweep.drive) ** 2
    shares = np.cumsum(1 + energies / energies.mean())
    return np.unique(np.searchsorted(shares, (np.arange(most) + 0.5) / most * shares[-1]))


def samples_of(sweep: Sweep, position: Complex, rest: float = 0.0) -> Samples:
    """A cycle of each point. `position` is the phasor of its swing."""
    # Every other sample is at a peak of x or of v. The rest differ from point to point.
    shifts = np.outer(np.arange(len(sweep)) * GOLDEN % 2 - 1, np.arange(SAMPLES) % 2)
    angles = 2 * np.pi * (np.arange(SAMPLES) + shifts) / SAMPLES - np.angle(position)[:, None]
    turns = np.exp(1j * angles)
    s = 1j * sweep.angular_frequency

    def wave(phasor: Complex | Array) -> Array:
        return (phasor[:, None] * turns).real.ravel()

    x, v, a = (wave(position * s**order) for order in range(3))
    if not sweep.base:
        return Samples(rest + x, v, a, wave(sweep.drive))
    base = np.column_stack([wave(sweep.drive), wave(sweep.drive * s)])
    return Samples(rest + x, v, a + wave(sweep.drive * s**2), 0 * x, base)


def as_record(sweep: Sweep, samples: Samples) -> Record:
    """Those cycles, one after another. It gives a fit its scales and units, and is never run."""
    t = np.cumsum(np.repeat(1 / (SAMPLES * sweep.frequency), SAMPLES))
    record = Record(t, v=samples.v, force=samples.force, name=sweep.name, units=sweep.units)
    return record.with_channels({"v": None, sweep.motion: getattr(samples, sweep.motion)})
