"""Steady swings under a sine, many at once.

Over the drive, the response folds back on itself where it jumps. But the drive that a swing of a
given amplitude needs is single-valued and smooth, as in a test under response control. So the
amplitude is the parameter, and the drive is solved for.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ccpipe.analysis.harmonic import Balance, Cycles, first_harmonic
from ccpipe.arrays import Array, Complex

Indices = NDArray[np.int64]

STEPS, FULL_STEPS = 8, 5
"""Of Newton's method. Later ones are halved, since a kink can make full steps go in circles."""
TOLERANCE = 1e-3
"""Of the series' last step, which is still taken, so the error is about its square. The equations
are affine in the drive, so its own step may be of any size."""
DRIVE_NUDGE = 1e-3
FREE_MEAN = 1e-9
"""The faint spring that holds the mean where nothing else does, over the inertia."""
AT_ONCE = 2_000_000
"""The entries of all the Jacobians in one batch."""

Aim = Callable[[Indices, Array, Complex, Complex], Array]
"""From the numbers of some swings, their amplitudes, their drives and the derivatives of those by
the amplitude's logarithm, to a step of that logarithm."""


@dataclass(frozen=True, eq=False)
class Swings:
    """Cycles in balance, in each of which the sensor's first harmonic is amplitude·cos θ."""

    cycles: Cycles
    slope: Complex
    """Of the drive, by the amplitude's logarithm."""
    is_sine: NDArray[np.bool_]
    """Where higher harmonics found no balance, as in stick-slip, and were left out."""

    def __getitem__(self, kept: np.ndarray) -> "Swings":
        return Swings(self.cycles[kept], self.slope[kept], self.is_sine[kept])

    @property
    def amplitude(self) -> Array:
        return self.cycles.seen[:, 1]

    @property
    def response(self) -> Complex:
        """The first harmonic, with its phase counted from the drive's."""
        return self.amplitude * np.exp(-1j * np.angle(self.cycles.drive))

    def influence(self, size: Array) -> Complex:
        """Of each sample of each variable's highest rate on the drive, at a fixed amplitude."""
        count, variables, _ = self.cycles.series.shape
        matrix = np.nan_to_num(_jacobian(self.cycles, size, self.is_sine))
        wanted = np.broadcast_to(np.eye(matrix.shape[1])[:, -2:], (*matrix.shape[:2], 2))
        adjoint = (np.linalg.solve(matrix.swapaxes(1, 2), wanted) @ [1, 1j])[:, :-2]
        adjoint = adjoint.reshape(count, variables, -1)
        adjoint[self.is_sine, :, 3:] = 0.0
        return adjoint @ self.cycles.balance.fourier.analysis.T


def _hold(points: Indices, amplitude: Array, drive: Complex, slope: Complex) -> Array:
    return np.zeros(points.size)


@np.errstate(all="ignore")  # Far outside its range a curve may overflow. Those swings are NaN.
def balanced(
    balance: Balance,
    frequency: Array,
    amplitude: Array,
    size: Array,
    aim: Aim = _hold,
    tolerance: float = TOLERANCE,
) -> Swings:
    """From these amplitudes to where the `aim` takes no further step. `size` is of the drives."""
    shape, fourier = balance.shape, balance.fourier
    sines = fourier.sine(np.outer(amplitude, shape / (shape @ shape)) + 0j)
    sines[..., 0] = balance.rest
    cycles = Cycles(balance, sines.copy(), frequency, np.zeros(frequency.size, dtype=complex))
    swings = Swings(cycles, cycles.drive.copy(), np.zeros(frequency.size, dtype=bool))
    batches = 1 + frequency.size * (shape.size * len(fourier.rate)) ** 2 // AT_ONCE
    for points in np.array_split(np.arange(frequency.size), batches):
        left = _newton(swings, points, size, aim, tolerance)
        if len(fourier.rate) > 3:
            cycles.series[left], cycles.drive[left], swings.is_sine[left] = sines[left], 0.0, True
            _newton(swings, left, size, aim, tolerance)
    return swings


def _newton(swings: Swings, points: Indices, size: Array, aim: Aim, tolerance: float) -> Indices:
    """Balance some of the swings in place, and return those that found no balance."""
    series, drive, unbalanced = swings.cycles.series, swings.cycles.drive, points
    for number in range(STEPS):
        if not points.size:
            break
        own = swings.cycles[points]
        step, tangent = _step_and_tangent(own, size[points], swings.is_sine[points])
        slope = swings.slope[points] = tangent[:, -2:] @ [1, 1j]
        growth = aim(points, own.seen[:, 1], own.drive + step[:, -2:] @ [1, 1j], slope)
        change = step[:, :-2].reshape(own.series.shape)
        swing = np.abs(first_harmonic(own.series + change)).max(axis=1)
        is_balanced = np.abs(change).max(axis=(1, 2)) < tolerance * swing
        settled = is_balanced & (np.abs(growth) < tolerance)
        # A step may not distort a swing by more than half its size.
        change[..., [0, *range(3, series.shape[2])]] /= np.maximum(
            2 * np.abs(np.delete(change, [1, 2], axis=2)).max(axis=(1, 2)) / swing, 1
        )[:, None, None]
        step[:, :-2] = change.reshape(len(step), -1)
        step += tangent * np.expm1(np.clip(np.nan_to_num(growth), -1.5, 1.0))[:, None]
        step *= np.where(settled | (number < FULL_STEPS), 1.0, 0.5)[:, None]
        series[points] += step[:, :-2].reshape(change.shape)
        drive[points] += step[:, -2:] @ [1, 1j]
        points, unbalanced = points[~settled], points[~is_balanced]
    return unbalanced


def _step_and_tangent(cycles: Cycles, size: Array, is_sine: NDArray[np.bool_]) -> Array:
    """Towards the balance at a fixed amplitude; and along it, by the amplitude's logarithm."""
    matrix, imbalance = _jacobian(cycles, size, is_sine), cycles.imbalance
    imbalance[is_sine, :, 3:] = 0.0
    wanted = np.zeros((*matrix.shape[:2], 2))
    wanted[:, :-2, 0], wanted[:, -2, 1] = -imbalance.reshape(len(matrix), -1), cycles.seen[:, 1]
    matrix[~np.isfinite(matrix).all(axis=(1, 2))] = np.eye(matrix.shape[1]) * np.nan
    try:
        found = np.linalg.solve(matrix, wanted)
    except np.linalg.LinAlgError:  # As where an actuator saturates all through a cycle.
        matrix[np.linalg.slogdet(matrix)[0] == 0] = np.nan
        found = np.linalg.solve(matrix, wanted)
    return np.moveaxis(np.asarray(found, dtype=float), 2, 0)


def _jacobian(cycles: Cycles, size: Array, is_sine: NDArray[np.bool_]) -> Array:
    """Of the imbalance and the sensor's first harmonic, by the series and the complex drive."""
    balance, (count, variables, width) = cycles.balance, cycles.series.shape

    def rate(order: int) -> Array:
        matrix = np.linalg.matrix_power(balance.fourier.rate.T, order)
        return np.multiply.outer(cycles.frequency**order, matrix)

    own = np.zeros((count, variables, width, variables, width))
    for n, (variable, order) in enumerate(balance.places):
        slopes = cycles.slopes[:, :, :, n]
        own[:, :, :, variable] -= slopes @ rate(order)[:, None] if order else slopes
    for variable, order in enumerate(balance.dynamics.orders.values()):
        own[:, variable, :, variable] += rate(order)
        own[:, variable, 0, variable, 0] += FREE_MEAN * cycles.frequency**order
    matrix = np.zeros((count, *[variables * width + 2] * 2))
    matrix[:, :-2, :-2] = own.reshape(count, *[variables * width] * 2)
    for column, push in ((-2, DRIVE_NUDGE * size), (-1, 1j * DRIVE_NUDGE * size)):
        change = cycles.rates_with(cycles.signals_under(cycles.drive + push)) - cycles.rates
        change = (change @ balance.fourier.analysis).reshape(count, -1)
        matrix[:, :-2, column] = -change / np.abs(push)[:, None]
    matrix[:, -2:, :-2] = np.kron(balance.shape, np.eye(width)[1:3])
    higher = np.append(np.tile(np.arange(width) > 2, variables), [False, False])
    left_out = is_sine[:, None] & higher
    matrix[left_out] = np.eye(higher.size)[np.nonzero(left_out)[1]]
    return matrix
