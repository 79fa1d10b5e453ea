"""A network of one input and one output as plain arrays, and what a trainer is asked to do."""

from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ccpipe.arrays import Array
from ccpipe.model.piecewise import Piecewise
from ccpipe.regression.nn.activations import ACTIVATIONS
from ccpipe.regression.settings import NetworkSettings

ADAM_BETAS = (0.9, 0.999)
ADAM_EPSILON = 1e-8
COMPARED_EPOCHS = 1000
"""Of this many last epochs, the one with the lowest loss is kept. At a constant rate Adam's loss
spikes a hundredfold again and again, and rounding decides whether the very last is on a spike."""


class Layer(NamedTuple):
    weights: Array
    """Inputs by outputs."""
    biases: Array


Network = list[Layer]


@dataclass(frozen=True, eq=False)
class Task:
    """Minimise the mean square of r = Σ_c factors[c]·network_c(inputs[c]) − target.

    The part of r along the orthonormal rows of `free` does not count: a linear fit removes it.
    """

    inputs: Array
    factors: Array
    target: Array
    free: Array
    networks: list[Network]


@dataclass(frozen=True, eq=False)
class Trained:
    networks: list[Network]
    loss: float
    epochs: int
    """The steps taken. The networks, and their loss, may be those of an earlier step."""


def initial_network(settings: NetworkSettings, rng: np.random.Generator) -> Network:
    """Uniform within ±1/√inputs, as torch starts a linear layer."""
    sizes = [1, *[settings.width] * settings.depth, 1]
    return [
        Layer(rng.uniform(-1, 1, (m, n)) / np.sqrt(m), rng.uniform(-1, 1, n) / np.sqrt(m))
        for m, n in pairwise(sizes)
    ]


def learning_rates(settings: NetworkSettings) -> Array:
    final = settings.final_rate or settings.rate
    cosine = (1 + np.cos(np.pi * np.arange(settings.epochs) / settings.epochs)) / 2
    return final + (settings.rate - final) * cosine


def evaluate(network: Network, z: Array, activation: str) -> Array:
    """A trained network's output."""
    units = z[:, None]
    for weights, biases in network[:-1]:
        units, _ = ACTIVATIONS[activation](units @ weights + biases)
    return (units @ network[-1].weights + network[-1].biases)[:, 0]


def broken_line(network: Network, leak: float) -> Piecewise:
    """A (leaky) ReLU network, exactly, as its kinks and the lines between them."""
    breaks = np.empty(0)
    slopes, intercepts = network[0].weights, network[0].biases[None]
    for layer in network[1:]:
        # Each unit is a line on each piece, and adds a break if it crosses zero there.
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            roots = -intercepts / slopes
        bounds = np.concatenate([[-np.inf], breaks, [np.inf]])[:, None]
        finer = np.union1d(breaks, roots[(bounds[:-1] < roots) & (roots < bounds[1:])])
        inner = _inner_points(finer)
        parent = np.searchsorted(breaks, inner)
        breaks, slopes, intercepts = finer, slopes[parent], intercepts[parent]
        gates = np.where(slopes * inner[:, None] + intercepts > 0, 1.0, leak)
        slopes = (gates * slopes) @ layer.weights
        intercepts = (gates * intercepts) @ layer.weights + layer.biases

    # A dead unit's kink bends nothing, and breaks within rounding of each other are one.
    bends = slopes[1:, 0] != slopes[:-1, 0]
    apart = np.diff(breaks, append=np.inf) > 1e-9 * (1 + np.abs(breaks))
    kept = np.append(bends & apart, True)
    lines = np.hstack([intercepts, slopes])[kept]
    return Piecewise(breaks[kept[:-1]], np.zeros(len(lines)), np.ones(len(lines)), lines)


def _inner_points(breaks: Array) -> Array:
    """A point inside each piece."""
    if not breaks.size:
        return np.zeros(1)
    reach = 1 + np.abs(breaks).max()
    bounds = np.concatenate([[-2 * reach], breaks, [2 * reach]])
    return (bounds[:-1] + bounds[1:]) / 2
