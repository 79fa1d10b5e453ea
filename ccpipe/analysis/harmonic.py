"""Steady swings of any model, by balancing each state's mean and first harmonic.

Higher harmonics are left out, and with them the exchange of energy in an internal resonance.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ccpipe.analysis.linear import Linearisation, equivalent_names
from ccpipe.analysis.loops import harmonics_table
from ccpipe.arrays import Array
from ccpipe.model.expression import evaluate
from ccpipe.model.system import across

_ANGLES = (np.arange(64) + 0.5) * 2 * np.pi / 64
_WAVES = np.array([np.ones_like(_ANGLES), np.cos(_ANGLES), np.sin(_ANGLES)])
STEP, SHORTEST, MOST_STEPS = 0.12, 1e-3, 2500
"""Along a curve of swings, in which a change of 1 is one of the whole amplitude."""
FREQUENCY_WEIGHT = 4.0

Balance = Callable[[Array], Array]
"""From rows of unknowns to rows of what is out of balance."""


@dataclass(frozen=True, eq=False)
class Harmonics:
    """A swing is each state's mean, cosine and sine about the rest, in units of its reach."""

    linear: Linearisation

    @property
    def size(self) -> int:
        return 3 * self.linear.reaches.size

    @cached_property
    def _functions(self) -> dict[str, Callable[[Array], Array]]:
        functions: dict[str, Callable[[Array], Array]] = {
            "sign": np.sign,
            **self.linear.model.curves,
        }
        return {
            name: partial(_averaged, each, float(np.diff(each(np.array([-1e-200, 1e-200])))[0]))
            for name, each in functions.items()
        }

    def imbalance(
        self, swings: Array, frequency: Array, force: float, feed: Array | float
    ) -> Array:
        """`feed` is the damping ratio that is taken away from every coordinate."""
        linear, model = self.linear, self.linear.model
        parts = swings.reshape(len(swings), 3, -1) * linear.reaches
        parts[:, 0] += linear.rest
        harmonics = dict(zip(linear.states, np.moveaxis(parts, 2, 0), strict=True))
        values = {name: each @ _WAVES for name, each in harmonics.items()} | linear.still
        values[linear.drive] = linear.still[linear.drive] + force * _WAVES[1]
        for n, each in enumerate(model.memory):
            _, cosine, sine = evaluate(across(model.dynamics, each.link, 0), harmonics, {}).T
            table = harmonics_table((each,), model.extents[each.link])
            stiffness, loss = table(np.hypot(cosine, sine), frequency)[..., None]
            values |= zip(equivalent_names(n), (stiffness, loss / frequency[:, None]), strict=True)
        system = linear.equation.system
        quantities = system.quantities({**model.parameters, **values}, self._functions)
        zero = np.zeros((len(swings), _ANGLES.size))
        cycles = np.array([quantities[name] + zero for name in system.rows[: len(linear.states)]])
        rates = np.einsum("sba,ha->bhs", cycles, _WAVES * [[1], [2], [2]]) / _ANGLES.size
        if linear.is_mechanical:
            rates[..., 1::2] += 2 * (feed * frequency)[:, None, None] * parts[..., 1::2]
        turned = frequency[:, None, None] * parts[:, [0, 2, 1]] * [[0], [1], [-1]]
        return ((rates - turned) / linear.reaches / frequency[:, None, None]).reshape(
            len(swings), -1
        )

    def at_sensor(self, swings: Array, sensor: int) -> Array:
        """Rows of the mean, the cosine and the sine of its position."""
        linear = self.linear
        parts = swings.reshape(len(swings), 3, -1) * linear.reaches + np.outer(
            [1, 0, 0], linear.rest
        )
        own = linear.model.sensors[sensor]
        return (parts[..., linear.positions] @ own.shape + [own.zero, 0, 0]).T

    def swing_of(self, amplitudes: np.ndarray) -> Array:
        """From each state's complex amplitude."""
        shares = amplitudes / self.linear.reaches
        return np.concatenate([0 * shares.real, shares.real, -shares.imag])


def _averaged(function: Callable[[Array], Array], jump: float, z: Array) -> Array:
    """With a jump at 0 averaged over each sample of a cycle, so that it moves smoothly with it."""
    if not (jump and np.ndim(z)):
        return function(z)
    half_step = np.abs(np.roll(z, 1, -1) - np.roll(z, -1, -1)) / 4
    return function(z) + jump / 2 * (np.clip(z / (half_step + 1e-300), -1, 1) - np.sign(z))


def linearised(balance: Balance, point: Array, scales: Array) -> tuple[Array, Array]:
    steps = 1e-6 * scales
    found = balance(np.vstack([point, point + np.diag(steps)]))
    return found[0], ((found[1:] - found[0]) / steps[:, None]).T * scales


def solved(
    balance: Balance, guess: Array, scales: Array, steps: int = 25
) -> tuple[Array, Array] | None:
    """The nearest root and the Jacobian there, by Newton's method with unknowns of these scales."""
    for _ in range(steps):
        with np.errstate(all="ignore"):
            miss, slopes = linearised(balance, guess, scales)
        if not np.isfinite(slopes).all():
            return None
        step = np.linalg.lstsq(slopes, -miss)[0]
        guess = guess + scales * step / max(np.linalg.norm(step), 1.0)
        if np.linalg.norm(step) < 1e-4:
            return (guess, slopes) if np.abs(miss).max() < 1e-2 * scales[0] else None
    return None


def traced(balance: Balance, start: Array, end: float) -> Iterator[Array]:
    """By arc length, through any folds. The last unknown is the logarithm of the frequency."""
    point, step, way = start, 0.0, np.eye(start.size)[-1]
    for _ in range(MOST_STEPS):
        size = np.linalg.norm(point[:-1].reshape(3, -1)[1:])
        scales = np.append(np.full(point.size - 1, size), 1 / FREQUENCY_WEIGHT)
        found = solved(balance, point + step * scales * way, scales, 6 if step else 25)
        ahead = np.linalg.svd(found[1])[2][-1] if found else way
        if not found or (step and abs(ahead @ way) < 0.9 and step > 4 * SHORTEST):
            if (step := step / 2) < SHORTEST:
                return
            continue
        point, way, step = found[0], ahead * np.sign(ahead @ way), min(1.5 * step or STEP, STEP)
        yield point
        if not start[-1] - 1 < point[-1] < end:
            return
