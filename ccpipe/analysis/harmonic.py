"""Harmonic balance: a model's equations, on motions that are Fourier series in the drive's phase.

The forces are computed at samples of a cycle and transformed back (the alternating frequency–time
scheme of Cameron and Griffin, 1989). The linear terms are then exact, however light the damping.
An element with memory acts as the spring and the loss of its describing function.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import NamedTuple, Self

import numpy as np

from ccpipe.analysis.describing import complex_stiffness
from ccpipe.analysis.linear import Linearisation
from ccpipe.arrays import Array, Complex
from ccpipe.model.curve import Extent
from ccpipe.model.dynamics import BASE_MOTION, Dynamics
from ccpipe.model.equation import probe_name, probed_system
from ccpipe.model.expression import evaluate
from ccpipe.model.memory import Memory
from ccpipe.model.model import Model
from ccpipe.model.system import System, across
from ccpipe.model.terms import Link

NUDGE = 1e-6
"""The share of a signal's size over which a slope is taken."""

Function = Callable[[Array], Array]


class Fourier(NamedTuple):
    """A series is a row: its mean, and then the cosine and the sine of each harmonic."""

    waves: Array
    """From a series to its samples."""
    analysis: Array
    """From samples to a series."""
    rate: Array
    """From a series to that of its derivative by the phase."""
    products: Array
    """From the samples of a signal to the matrix that multiplies a series by it."""

    @staticmethod
    @cache
    def of(harmonics: int, samples: int) -> "Fourier":
        orders = np.arange(1, harmonics + 1)
        phasors = np.exp(2j * np.pi * np.outer(orders, np.arange(samples)) / samples)
        pairs = np.stack([phasors.real, phasors.imag], axis=1).reshape(-1, samples)
        waves = np.vstack([np.ones(samples), pairs])
        analysis = waves.T / np.sum(waves**2, axis=1)
        rate = np.pad(np.kron(np.diag(orders), [[0.0, -1.0], [1.0, 0.0]]), (1, 0))
        return Fourier(waves, analysis, rate, np.einsum("ti,jt->tij", analysis, waves))

    def sine(self, phasor: Complex) -> Array:
        """The series of Re(phasor·exp(iθ))."""
        series = np.zeros((*phasor.shape, len(self.rate)))
        series[..., 1], series[..., 2] = phasor.real, -phasor.imag
        return series


def first_harmonic(series: Array) -> Complex:
    return series[..., 1] - 1j * series[..., 2]


@dataclass(frozen=True, eq=False)
class Balance:
    """A law of motion under a sine, and the sensor whose swing is the response."""

    dynamics: Dynamics
    numbers: Mapping[str, float]
    """And the level of each further input."""
    curves: Mapping[str, Function]
    memory: Sequence[Memory]
    extents: Mapping[Link, Extent]
    """Of the links on which memory acts, or is to be tried."""
    drive: str
    """The input that is a sine. If that is the base's position, its rates follow."""
    shape: Array
    """How much of each variable the sensor reads."""
    rest: Array
    """Of each variable."""
    fourier: Fourier = Fourier.of(1, 64)  # noqa: RUF009  It is immutable.

    @classmethod
    def of(
        cls, model: Model, drive: str | None = None, sensor: int = 0, rest: Sequence[float] = ()
    ) -> Self:
        """By default, under the first input that its equations use."""
        linear = Linearisation(model)
        return cls(
            model.dynamics,
            {**model.parameters, **{name: float(each) for name, each in linear.still.items()}},
            model.curves,
            model.memory,
            {each.link: model.extents[each.link] for each in model.memory},
            drive or linear.drive,
            np.array(model.sensors[sensor].shape),
            np.array(rest) if rest else linear.rest[linear.positions],
        )

    def resolving(self, harmonics: int, samples: int) -> Self:
        return replace(self, fourier=Fourier.of(harmonics, samples))

    @cached_property
    def system(self) -> System:
        shaken = self.drive in BASE_MOTION
        return probed_system(self.dynamics, "base" if shaken else "force", tuple(self.extents))

    @cached_property
    def functions(self) -> dict[str, Function]:
        own: dict[str, Function] = {"sign": np.sign, **self.curves}
        return {name: partial(_averaged, each, jump_of(each)) for name, each in own.items()}

    @cached_property
    def places(self) -> list[tuple[int, int]]:
        """For each state, its variable and how often that is differentiated."""
        orders = enumerate(self.dynamics.orders.values())
        return [(variable, rate) for variable, order in orders for rate in range(order)]


@dataclass(frozen=True, eq=False)
class Cycles:
    """Periodic motions, a row each, which need not be in balance."""

    balance: Balance
    series: Array
    """By cycle, variable and coefficient."""
    frequency: Array
    drive: Complex

    def __getitem__(self, kept: np.ndarray) -> "Cycles":
        return Cycles(self.balance, self.series[kept], self.frequency[kept], self.drive[kept])

    @property
    def seen(self) -> Array:
        """The series of the sensor's position, relative to any base."""
        return np.einsum("nvk,v->nk", self.series, self.balance.shape)

    def rate_of(self, series: Array, order: int) -> Array:
        matrix = np.linalg.matrix_power(self.balance.fourier.rate, order)
        return self.frequency[:, None] ** order * (series @ matrix) if order else series

    @cached_property
    def states(self) -> dict[str, Array]:
        """The series of each."""
        pairs = zip(self.balance.dynamics.states, self.balance.places, strict=True)
        return {name: self.rate_of(self.series[:, n], order) for name, (n, order) in pairs}

    @cached_property
    def _inputs(self) -> dict[str, Array]:
        drive, sine = self.balance.drive, self.balance.fourier.sine(self.drive)
        sine[:, 0] = self.balance.numbers.get(drive, 0.0)
        names = BASE_MOTION if drive == BASE_MOTION[0] else [drive]
        return {name: self.rate_of(sine, order) for order, name in enumerate(names)}

    def extension(self, link: Link) -> Array:
        given = {BASE_MOTION[0]: 0.0, **self._inputs, **self.states}
        return evaluate(across(self.balance.dynamics, link, 0), given, {})

    def stiffness(self, link: Link, stretch: float = 1.0) -> Complex:
        """Of all the memory on a link, at so many times its amplitude."""
        amplitude = stretch * np.abs(first_harmonic(self.extension(link)))
        own = (each for each in self.balance.memory if each.link == link)
        swing = self.balance.extents[link], amplitude, self.frequency
        return sum((complex_stiffness(each, *swing) for each in own), 0j * amplitude)

    def force_of(self, stiffness: Complex, link: Link) -> Array:
        """The series of the force of a complex stiffness."""
        return np.einsum("nij,nj->ni", self._matrix_of(stiffness), self.extension(link))

    def _matrix_of(self, stiffness: Complex) -> Array:
        turn = np.sign(self.balance.fourier.rate.T)
        return np.multiply.outer(stiffness.real, -turn @ turn) + np.multiply.outer(
            stiffness.imag, turn
        )

    @cached_property
    def signals(self) -> dict[str, Array]:
        """The samples of each state and input."""
        series = self.states | self._inputs
        for link in self.balance.extents:
            series[probe_name(link)] = self.force_of(self.stiffness(link), link)
        return {name: each @ self.balance.fourier.waves for name, each in series.items()}

    def signals_under(self, drive: Complex) -> dict[str, Array]:
        """The samples that another drive would change."""
        other = replace(self, drive=drive)
        if BASE_MOTION[0] in self._inputs and self.balance.memory:
            return other.signals
        return {name: each @ self.balance.fourier.waves for name, each in other._inputs.items()}

    def quantities(
        self, changed: Mapping[str, Array | float] = {}, functions: Mapping[str, Function] = {}
    ) -> Mapping[str, Array]:
        """The samples of everything in the equations, perhaps with some of them changed."""
        system, numbers = self.balance.system, self.balance.numbers
        given = dict.fromkeys(system.inputs, 0.0) | {**numbers, **self.signals, **changed}
        return system.quantities(given, {**self.functions, **functions})

    @cached_property
    def functions(self) -> dict[str, Function]:
        """A nudge to one signal leaves most curves' arguments as they were."""
        return {name: _Remembering(each) for name, each in self.balance.functions.items()}

    def rates_with(
        self, changed: Mapping[str, Array | float] = {}, functions: Mapping[str, Function] = {}
    ) -> Array:
        """Each variable's highest rate as the equations give it: by cycle, variable and sample."""
        found = np.empty((*self.series.shape[:2], self.balance.fourier.waves.shape[1]))
        quantities = self.quantities(changed, functions)
        for n, name in enumerate(self.balance.dynamics.highest_rates):
            found[:, n] = quantities[name]
        return found

    @cached_property
    def rates(self) -> Array:
        return self.rates_with()

    @property
    def imbalance(self) -> Array:
        """The series of each variable's highest rate, less that which its equation gives."""
        orders = enumerate(self.balance.dynamics.orders.values())
        own = np.stack([self.rate_of(self.series[:, n], order) for n, order in orders], axis=1)
        return own - self.rates @ self.balance.fourier.analysis

    def slope_by(self, name: str, size: Array | float) -> Array:
        """Of the rates by a signal of about this size, at each sample."""
        step = NUDGE * np.reshape(size, (-1, 1))
        return (self.rates - self.rates_with({name: self.signals[name] - step})) / step[..., None]

    def slope_by_force(self, link: Link) -> Array:
        """Rates are affine in a force, so a step of any size will do, and a long one is best."""
        size = 1 + np.abs(self.signals[probe_name(link)]).max()
        return self.slope_by(probe_name(link), 1e6 * size / NUDGE)

    @cached_property
    def slopes(self) -> Array:
        """Of the series of the rates by those of the states.

        The axes are the cycle, the variable and its coefficient, and the state and its own.
        """
        balance, (count, variables, size) = self.balance, self.series.shape
        swing = np.abs(self.series).max(axis=(1, 2))
        found = np.empty((count, variables, size, len(balance.places), size))
        for n, (name, (_, order)) in enumerate(zip(self.states, balance.places, strict=True)):
            found[:, :, :, n] = self._product(self.slope_by(name, swing * self.frequency**order))
        units = dict(zip(self.states, np.eye(len(balance.places)), strict=True))
        for link in {each.link for each in balance.memory}:
            gains = evaluate(across(balance.dynamics, link, 0), {BASE_MOTION[0]: 0.0, **units}, {})
            own = self._product(self.slope_by_force(link)) @ self._memory_slopes(link)[:, None]
            found += own[:, :, :, None] * gains[:, None]
        return found

    def _product(self, samples: Array) -> Array:
        return np.tensordot(samples, self.balance.fourier.products, 1)

    def _memory_slopes(self, link: Link) -> Array:
        """Of its force's series by the extension's. The stiffness moves with the amplitude too."""
        stiffness, phasor = self.stiffness(link), first_harmonic(self.extension(link))
        growth = self.force_of((self.stiffness(link, 1 + NUDGE) - stiffness) / NUDGE, link)
        outward = self.balance.fourier.sine(1 / (phasor.conj() + 1e-300))
        return self._matrix_of(stiffness) + growth[:, :, None] * outward[:, None]

    def multipliers(self) -> Complex:
        """Floquet's, by Hill's method. One that lies beyond the harmonics is left as 0."""
        balance, (count, _, size) = self.balance, self.series.shape
        states, orders = len(balance.places), list(balance.dynamics.orders.values())
        hill = np.zeros((count, states, size, states, size))
        for n, (variable, rate) in enumerate(balance.places):
            if rate + 1 < orders[variable]:
                hill[:, n, :, n + 1] = np.eye(size)
            else:
                hill[:, n] = self.slopes[:, variable]
            hill[:, n, :, n] -= np.multiply.outer(self.frequency, balance.fourier.rate.T)
        exponents = np.linalg.eigvals(np.nan_to_num(hill).reshape(count, *[states * size] * 2))
        exponents = exponents / self.frequency[:, None]
        # Each exponent recurs at every multiple of i·ω, and those of a doubled period lie at i·ω/2.
        # A describing function says only how memory answers a slow change of the swing.
        is_own = np.abs(exponents.imag) < (0.25 if balance.memory else 0.55)
        with np.errstate(over="ignore"):  # A swing that is wildly unstable gets an infinite one.
            return np.where(is_own, np.exp(2 * np.pi * exponents), 0)


@dataclass(eq=False)
class _Remembering:
    """A function that keeps its first result."""

    function: Function
    first: tuple[Array, Array] | None = None

    def __call__(self, z: Array) -> Array:
        if self.first is None:
            self.first = z, self.function(z)
        is_first = z is self.first[0] or np.array_equal(z, self.first[0])
        return self.first[1] if is_first else self.function(z)


def jump_of(function: Function) -> float:
    """At 0, where dry friction has one."""
    return float(np.diff(function(np.array([-1e-200, 1e-200])))[0])


def sign_error(z: Array) -> Array:
    """The mean of sign(z) over each sample's share of a cycle, less its value at the sample."""
    around = np.concatenate([z[:, -1:], z, z[:, :1]], axis=1)
    half_step = np.abs(around[:, 2:] - around[:, :-2]) / 4
    return np.clip(z / (half_step + 1e-300), -1, 1) - np.sign(z)


def _averaged(function: Function, jump: float, z: Array) -> Array:
    """With its jump averaged over each sample, so that the force moves smoothly with the motion."""
    values = function(np.ravel(z)).reshape(np.shape(z))
    return values + jump / 2 * sign_error(z) if abs(jump) > 1e-100 and np.ndim(z) else values
