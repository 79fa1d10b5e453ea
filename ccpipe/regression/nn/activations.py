"""Each activation's value and slope, as torch defines them."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtr

from ccpipe.regression.settings import LEAKS

Units = NDArray[Any]
"""A row for each input and a column for each unit, in single or double precision."""
Activation = Callable[[Units], tuple[Units, Units]]

RANDOM_LEAKS = (1 / 8, 1 / 3)
STEADY_LEAKS = LEAKS | {"rrelu": sum(RANDOM_LEAKS) / 2}
"""Of the activations that make a trained network a broken line."""
_SELU_GAIN, _SELU_DEPTH = 1.0507009873554805, 1.6732632423543772


def leaky(z: Units, leak: float | Units) -> tuple[Units, Units]:
    slope = np.maximum(z > 0, leak, dtype=z.dtype)
    return slope * z, slope


def randomly_leaky(z: Units, rng: np.random.Generator) -> tuple[Units, Units]:
    """RReLU, while it trains. Whole draws would take longer than the layer does."""
    low, high = RANDOM_LEAKS
    draws = rng.bit_generator.random_raw(z.size // 4 + 1).view(np.uint16)[: z.size]
    leaks = np.multiply(draws.reshape(z.shape), (high - low) / 2**16, dtype=z.dtype)
    leaks += low
    return leaky(z, leaks)


def _tanh(z: Units) -> tuple[Units, Units]:
    value = np.tanh(z)
    return value, 1 - value * value


def _sigmoid(z: Units) -> tuple[Units, Units]:
    value = 0.5 + 0.5 * np.tanh(z / 2)
    return value, value * (1 - value)


def _silu(z: Units) -> tuple[Units, Units]:
    gate, slope = _sigmoid(z)
    return z * gate, gate + z * slope


def _softplus(z: Units) -> tuple[Units, Units]:
    value = np.maximum(z, 0) + np.log(1 + np.exp(-np.abs(z)))
    return value, np.exp(z - value)


def _gelu(z: Units) -> tuple[Units, Units]:
    gate = ndtr(z)
    return z * gate, gate + z * np.exp(-z * z / 2) / (2 * np.pi) ** 0.5


def _selu(z: Units) -> tuple[Units, Units]:
    below = np.exp(np.minimum(z, 0))
    below *= _SELU_GAIN * _SELU_DEPTH
    value = below - _SELU_GAIN * _SELU_DEPTH
    value += _SELU_GAIN * np.maximum(z, 0)
    below -= np.multiply(z > 0, _SELU_GAIN * (_SELU_DEPTH - 1), dtype=z.dtype)
    return value, below


SMOOTH: dict[str, Activation] = {
    "tanh": _tanh,
    "sigmoid": _sigmoid,
    "silu": _silu,
    "softplus": _softplus,
    "gelu": _gelu,
    "sin": lambda z: (np.sin(z), np.cos(z)),
}
ACTIVATIONS: dict[str, Activation] = {
    **SMOOTH,
    **{name: partial(leaky, leak=leak) for name, leak in STEADY_LEAKS.items()},
    "selu": _selu,
}
