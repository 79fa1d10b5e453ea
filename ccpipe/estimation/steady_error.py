"""The error of the steady response: each point of a sweep against the swing that is nearest to it.

Beside a fold the response is infinitely sensitive to the law, and past it the branch is gone. So
the drive is allowed a small error too, and the miss is the distance from the point to the surface
of steady swings (orthogonal distance regression). It is smooth in the law, whichever branch the
rig was on, and a jump that comes a point early or late costs next to nothing.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ccpipe.analysis.harmonic import Balance, Fourier, Function
from ccpipe.analysis.steady import Indices, Swings, balanced
from ccpipe.arrays import Array, Complex
from ccpipe.estimation.instruments.phasor import Readout, SweepInstrument
from ccpipe.estimation.objective import NO_STARTS, Estimate, Linear
from ccpipe.estimation.parts import CENTRE, Parameter, Values
from ccpipe.estimation.shooting import WILD
from ccpipe.estimation.steady_slopes import drive_slopes
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.estimation.trajectories import MISSED, NUDGE
from ccpipe.model.dynamics import BASE_MOTION
from ccpipe.model.law import TABLE_TOLERANCE
from ccpipe.records.record import FORCES
from ccpipe.records.sweep import Sweep

TOLERANCE = 1e-2
"""Of the last step to a swing. The distance is at a minimum there, so its error is far smaller."""
FIRMNESS = 5.0
"""How many times more a relative error of the drive counts than one of the response."""
FAINT = 0.2
"""Of the RMS response. The drive of a point that is fainter is held as firmly as of this one."""
STUCK = 0.02
"""A swing that would have to be smaller than this share of the measured one is taken for none."""
NOISE_SHARES = (0.0, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0)
"""The variances of the noise in proportion to the response, over that of the constant noise."""


@dataclass(frozen=True, eq=False)
class SteadyError:
    sweep: Sweep
    unit: float
    """The RMS response."""
    freedom: float
    weights: Array
    fourier: Fourier
    firmness: float = FIRMNESS
    floor: float = 2e-4
    """The harmonics that are left out change a response by this much."""

    simulates = False

    def __getitem__(self, points: Indices) -> SteadyError:
        return replace(self, sweep=self.sweep[points], weights=self.weights[points])

    def counted(self, residual: Array) -> Array:
        return residual

    def attempt(self, structure: Structure, starts: Array = NO_STARTS) -> Estimate:
        return self._scored(structure, Nearest.of(self, structure))

    def _scored(self, structure: Structure, nearest: Nearest) -> Estimate:
        misses = np.where(np.isfinite(misses := nearest.misses), misses, MISSED)
        return Estimate(self, structure, NO_STARTS, self._flattened(misses), nearest)

    def _flattened(self, misses: Complex) -> Array:
        weighted = (misses.T * self.weights).T
        return np.concatenate([weighted.real, weighted.imag[self.sweep.has_phase]])

    def linearise(self, estimate: Estimate, proposals: Sequence[Proposal] = ()) -> Linear:
        nearest, structure = nearest_of(estimate), estimate.structure
        with np.errstate(all="ignore"):
            slopes = drive_slopes(nearest.swings, nearest.readout.drive, structure, proposals)
            columns = nearest.changed_by_drive(slopes)
            for column, parts, parameter, values in _instrument_numbers(structure, proposals):
                step = NUDGE * parameter.stride
                moved = {**values, parameter.name: values[parameter.name] + step}
                other = Readout.of(self.sweep, parts, moved)
                columns[:, column] = nearest.changed_by_readout(other) / step
        columns[~np.isfinite(columns)] = 0.0
        jacobian = np.pad(self._flattened(columns), [(0, 0), (0, 1)])
        return Linear.about(estimate, jacobian, np.array([0, len(jacobian)]), np.empty(0))

    def reweighted(self, estimate: Estimate) -> Estimate:
        """The same swings, under the likeliest noise: a constant, plus a share of the response.

        A point that was read while the rig jumped is wild, and loses its pull.
        """
        nearest = nearest_of(estimate)
        sizes, shares = np.nan_to_num(np.abs(nearest.misses), nan=MISSED), self.sweep.amplitude
        shares = (shares / self.unit) ** 2

        def weights_for(share: float) -> tuple[float, Array]:
            weights = (1 + share * shares) ** -0.5
            weights /= np.exp(np.mean(np.log(weights)))
            limit = WILD * max(np.quantile(weights * sizes, 0.9), self.floor)
            weights *= limit / np.maximum(weights * sizes, limit)
            return float(np.mean((weights * sizes) ** 2)), weights

        weights = min(map(weights_for, NOISE_SHARES), key=lambda pair: pair[0])[1]
        return replace(self, weights=weights)._scored(estimate.structure, nearest)


def steady_of(estimate: Estimate) -> SteadyError:
    assert isinstance(estimate.objective, SteadyError)
    return estimate.objective


def nearest_of(estimate: Estimate) -> Nearest:
    assert isinstance(estimate.runs, Nearest)
    return estimate.runs


def _instrument_numbers(
    structure: Structure, proposals: Sequence[Proposal]
) -> Iterator[tuple[int, Sequence[SweepInstrument], Parameter, Values]]:
    """Each with its column, and with the instruments and the values that it is to be nudged in."""
    own = [part for part in structure.instruments if isinstance(part, SweepInstrument)]
    for parameter in (each for part in own for each in part.parameters):
        yield structure.index[parameter.name], own, parameter, structure.values
    first = structure.vector.size
    for part, *_ in proposals:
        if isinstance(part, SweepInstrument):
            values = {**structure.values, **dict.fromkeys(part.names, 0.0)}
            yield from ((n, [*own, part], p, values) for n, p in enumerate(part.screened, first))
        first += len(part.screened)


class _Distance(NamedTuple):
    """From points to swings, and how it changes with the logarithm of the swing's amplitude."""

    response: Complex
    response_slope: Complex
    drive: Array
    drive_slope: Array
    direction: Complex
    """Of the reading, where only its size was measured; and elsewhere 0."""

    @property
    def step(self) -> Array:
        """Gauss and Newton's, to the nearest swing."""
        pull = (self.response_slope.conj() * self.response).real + self.drive_slope * self.drive
        return -pull / (np.abs(self.response_slope) ** 2 + self.drive_slope**2)

    def projected(self, response: Complex, drive: Array) -> Complex:
        """What no change of the amplitude can take away, of a miss or of columns of changes."""
        size = np.abs(self.response_slope)
        response = response.T * np.exp(-1j * np.angle(self.response_slope))
        along = (self.drive_slope * response.real - size * drive.T) / np.hypot(
            size, self.drive_slope
        )
        return (along + 1j * response.imag).T

    def as_measured(self, changes: Complex) -> Complex:
        radial = (changes.T * self.direction.conj()).real
        return np.where(self.direction == 0, changes.T, radial).T


@dataclass(frozen=True, eq=False)
class Nearest:
    """For each point of a sweep, the steady swing of a structure that is nearest to it."""

    objective: SteadyError
    readout: Readout
    balance: Balance = field(repr=False)

    @classmethod
    def of(cls, objective: SteadyError, structure: Structure) -> Nearest:
        readout = Readout.of(objective.sweep, structure.instruments, structure.values)
        return cls(objective, readout, balance_of(structure, objective.sweep, objective.fourier))

    @cached_property
    def _measured(self) -> Array:
        """The amplitude of the position that each point shows."""
        sweep, (_, gain, background) = self.objective.sweep, self.readout
        own = np.abs(sweep.response - background * sweep.has_phase)
        return np.maximum(own, STUCK * FAINT * self.objective.unit) / np.abs(gain)

    @cached_property
    def _firmness(self) -> Array:
        return self.objective.firmness * np.hypot(
            self._measured * np.abs(self.readout.gain) / self.objective.unit, FAINT
        )

    @cached_property
    def swings(self) -> Swings:
        def aim(points: Indices, amplitude: Array, drive: Complex, slope: Complex) -> Array:
            least = np.log(STUCK * self._measured[points] / amplitude)
            return np.maximum(self._distance(points, amplitude, drive, slope).step, least)

        frequency = self.objective.sweep.angular_frequency
        return balanced(self.balance, frequency, self._measured, self.readout.drive, aim, TOLERANCE)

    def _distance(
        self, points: Indices | slice, amplitude: Array, drive: Complex, slope: Complex
    ) -> _Distance:
        given, gain, background = (each[points] for each in self.readout)
        response, has_phase = (each[points] for each in self._points)
        own = gain * amplitude * np.exp(-1j * np.angle(drive)) / self.objective.unit
        reading = own + background / self.objective.unit
        direction = np.where(has_phase, 0, np.exp(1j * np.angle(reading)))
        firmness, growth = self._firmness[points], slope / drive
        errors = firmness * np.log(np.abs(drive) / given), firmness * growth.real
        found = _Distance(reading, own * (1 - 1j * growth.imag), *errors, direction)
        return found._replace(
            response=found.as_measured(reading) - response,
            response_slope=found.as_measured(found.response_slope),
        )

    @cached_property
    def _points(self) -> tuple[Complex, NDArray[np.bool_]]:
        return self.objective.sweep.response / self.objective.unit, self.objective.sweep.has_phase

    @cached_property
    def _is_free(self) -> NDArray[np.bool_]:
        """Dry friction holds a rig against any drive under its threshold."""
        return self.swings.amplitude > 1.01 * STUCK * self._measured

    @cached_property
    @np.errstate(all="ignore")
    def _final(self) -> _Distance:
        swings = self.swings
        found = self._distance(slice(None), swings.amplitude, swings.cycles.drive, swings.slope)
        return found._replace(
            drive=found.drive * self._is_free,
            drive_slope=np.where(self._is_free, found.drive_slope, self._firmness),
        )

    @cached_property
    @np.errstate(all="ignore")
    def misses(self) -> Complex:
        """Over the RMS response. They have no imaginary part where the phase is not known."""
        return self._final.projected(self._final.response, self._final.drive)

    def changed_by_drive(self, slopes: Complex) -> Complex:
        """From columns of changes in the drive that each swing needs, to those in its miss."""
        shares = slopes / self.swings.cycles.drive[:, None] * self._is_free[:, None]
        own = self.readout.gain * self.swings.response / self.objective.unit
        turned = self._final.as_measured(-1j * own[:, None] * shares.imag)
        return self._final.projected(turned, self._firmness[:, None] * shares.real)

    def changed_by_readout(self, other: Readout) -> Complex:
        drive, gain, background = (new - old for new, old in zip(other, self.readout, strict=True))
        change = (gain * self.swings.response + background) / self.objective.unit
        of_drive = -self._firmness * self._is_free * drive / self.readout.drive
        return self._final.projected(self._final.as_measured(change), of_drive)


def balance_of(structure: Structure, sweep: Sweep, fourier: Fourier) -> Balance:
    dynamics, memory = structure.dynamics, structure.hidden()
    gains = {p.variable: p.usual + structure.number(p.number) for p in structure.pickups}
    curves: Mapping[str, Function] = {t.curve: partial(structure.curve, t) for t in structure.terms}
    if structure.has_splines or not structure.is_parametric:  # A table is quicker than a basis.
        curves = structure.curves(TABLE_TOLERANCE)
    return Balance(
        dynamics,
        {name: structure.number(name) for name in dynamics.numbers},
        curves,
        memory,
        {each.link: structure.extents[each.link] for each in memory},
        drive_of(sweep),
        np.array([gains.get(name, 0.0) for name in dynamics.orders]),
        np.full(len(dynamics.orders), structure.number(CENTRE) * structure.is_one_mass),
        fourier,
    )


def drive_of(sweep: Sweep) -> str:
    return BASE_MOTION[0] if sweep.base else FORCES[0]
