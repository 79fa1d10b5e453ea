"""Continuous filters on evenly spaced samples.

A filter is a sum of first-order modes. Each is integrated exactly over the cubic through the last
four samples, so a cutoff may lie anywhere, even beyond the Nyquist frequency.
"""

from functools import cache, lru_cache
from typing import Any

import numpy as np

from ccpipe.arrays import Array, Complex
from ccpipe.signals import filtered

TAPS = 4
FORGOTTEN = 30.0
"""Time constants."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_LAGRANGE = np.linalg.inv(np.vander(np.arange(TAPS), increasing=True))


def mode_response(signals: Array, pole: complex) -> Complex:
    """Of 1 / (s − pole), from rest, down the first axis. The unit of time is one step."""
    before = np.minimum(np.arange(TAPS - 1, 0, -1), len(signals) - 1)
    padded = np.concatenate([2 * signals[:1] - signals[before], signals])
    return filtered(*_recursion(pole), padded)[TAPS - 1 :]


@lru_cache(maxsize=64)
def _recursion(pole: complex) -> tuple[Any, Any]:
    reach = min(1.0, FORGOTTEN / max(-pole.real, 1e-300)) / 2
    ago = reach * (_NODES + 1)
    taps = reach * _WEIGHTS * np.exp(pole * ago) @ np.vander(ago, TAPS, True) @ _LAGRANGE
    feedback = np.array([1, -np.exp(pole)])
    return (taps, feedback) if pole.imag else (taps.real, feedback.real)


@cache
def butterworth_modes(order: int, high: bool = False) -> list[tuple[complex, complex]]:
    """The poles and residues for a cutoff of 1. One of each conjugate pair stands for both."""
    poles, modes = -np.exp(1j * np.pi * np.arange(1 - order, order, 2) / (2 * order)), []
    for n, pole in enumerate(poles):
        residue = (pole**order if high else 1) / np.prod(pole - np.delete(poles, n))
        if pole.imag >= 0:
            modes.append((complex(pole), complex(residue) * (2 if pole.imag else 1)))
    return modes


def butterworth(signals: Array, cutoff: float, order: int, high: bool = False) -> Array:
    """The cutoff is in radians a step."""
    output = signals * high
    for pole, residue in butterworth_modes(order, high):
        scaled: Any = cutoff * (residue if pole.imag else residue.real)
        output = output + (scaled * mode_response(signals, cutoff * pole)).real
    return output


def group_delay(order: int) -> float:
    """Of a Butterworth low-pass filter at low frequencies, times its cutoff."""
    return float(1 / np.sin(np.pi / (2 * order)))
