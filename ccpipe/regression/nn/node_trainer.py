"""Any depth and activation on the processor: back-propagation at a few nodes, where that serves."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ccpipe.progress import Progress
from ccpipe.regression.nn.activations import ACTIVATIONS, SMOOTH, Activation, randomly_leaky
from ccpipe.regression.nn.network import (
    COMPARED_EPOCHS,
    Layer,
    Network,
    Task,
    Trained,
    evaluate,
    learning_rates,
)
from ccpipe.regression.nn.nodes import Interpolation, smooth_nodes, straight, with_flanks
from ccpipe.regression.nn.walk import Floats, adam
from ccpipe.regression.settings import LEAKS, NetworkSettings

EPOCHS_A_CHECK = 100
"""So often a smooth network's nodes are chosen anew, and progress is shown."""


@np.errstate(over="ignore", invalid="ignore")  # A loss that is not finite ends the training.
def train(task: Task, settings: NetworkSettings, progress: Progress) -> Trained:
    loss_of, done = _Loss(task, settings.activation), 0
    weights, moments = loss_of.weights, np.zeros((2, loss_of.weights.size), np.float32)
    best, lowest, steady = weights.copy(), np.inf, ACTIVATIONS[settings.activation]
    random = partial(randomly_leaky, rng=np.random.default_rng(settings.seed))
    activation = random if settings.activation == "rrelu" else steady
    for rate in learning_rates(settings).tolist():
        if not done % EPOCHS_A_CHECK:
            loss_of.choose_nodes()
            progress("Training the networks", done / settings.epochs)
        if not (loss := loss_of.with_gradient(activation)) > settings.target_loss:
            break
        if done >= settings.epochs - COMPARED_EPOCHS:
            # RReLU's training loss is random, so its lowest would only be the luckiest draw.
            loss = loss if activation is steady else loss_of(steady)
            best, lowest = (weights.copy(), loss) if loss < lowest else (best, lowest)
        done += 1
        adam(weights, loss_of.gradient, moments, rate, done)
    if lowest < loss_of(steady) < np.inf:  # A training that diverged must show it.
        weights[:] = best
    networks = [_in_double(network) for network in loss_of.networks]
    outputs = map(partial(evaluate, activation=settings.activation), networks, task.inputs)
    residual = np.sum(task.factors * list(outputs), axis=0) - task.target
    loss = np.mean((residual - task.free @ residual @ task.free) ** 2)
    return Trained(networks, float(loss) if np.isfinite(loss_of(steady)) else np.inf, done)


def loss_and_gradient(task: Task, activation: str) -> tuple[float, list[Network]]:
    """The loss at the task's starting networks, and its gradient in their shape."""
    loss_of = _Loss(task, activation)
    loss_of.choose_nodes()
    return loss_of.with_gradient(ACTIVATIONS[activation]), list(map(_in_double, loss_of.gradients))


class _Step(NamedTuple):
    """What the backward pass needs to know of one layer."""

    inputs: Floats
    onward: Interpolation | None
    """From the layer's own nodes to the next one's, or to the samples."""
    slopes: Floats | None


class _Loss:
    """A task's loss, as a function of one vector that holds all its networks' weights."""

    def __init__(self, task: Task, activation: str) -> None:
        parts = [part for network in task.networks for layer in network for part in layer]
        self.weights = np.concatenate([part.ravel() for part in parts]).astype(np.float32)
        self.gradient = np.zeros_like(self.weights)
        self.networks = list(_views(self.weights, task.networks))
        self.gradients = list(_views(self.gradient, task.networks))
        self.activation = activation
        inputs = task.inputs.astype(np.float32)
        self.order = np.argsort(inputs, axis=1, kind="stable")
        self.inputs = np.take_along_axis(inputs, self.order, axis=1)
        self.factors = np.take_along_axis(task.factors, self.order, axis=1).astype(np.float32)
        self.target, self.free = task.target.astype(np.float32), task.free.astype(np.float32)
        self.nodes: list[tuple[Floats, Interpolation | None]] = [(z, None) for z in self.inputs]

    def choose_nodes(self) -> None:
        if self.activation in SMOOTH and np.isfinite(self.weights).all():
            self.nodes = [
                smooth_nodes(partial(evaluate, _in_double(network), activation=self.activation), z)
                for network, z in zip(self.networks, self.inputs, strict=True)
            ]

    def __call__(self, activation: Activation) -> float:
        residual, _ = self._residual(activation)
        return float(residual @ residual) / residual.size

    def with_gradient(self, activation: Activation) -> float:
        residual, passes = self._residual(activation)
        for c, steps in enumerate(passes):
            pull = (2 / residual.size * self.factors[c] * residual[self.order[c]])[:, None]
            _backward(self.networks[c], steps, pull, self.gradients[c])
        return float(residual @ residual) / residual.size

    def _residual(self, activation: Activation) -> tuple[Floats, list[list[_Step]]]:
        residual, passes = -self.target, []
        for c, network in enumerate(self.networks):
            if self.activation in LEAKS:
                output, steps = _by_kinks(network, activation, self.inputs[c])
            else:
                output, steps = _at_nodes(network, activation, *self.nodes[c])
            residual[self.order[c]] += self.factors[c] * output[:, 0]
            passes.append(steps)
        return residual - self.free @ residual @ self.free, passes


def _at_nodes(
    network: Network, activation: Activation, nodes: Floats, onward: Interpolation | None
) -> tuple[Floats, list[_Step]]:
    inputs, steps = nodes[:, None], []
    for layer in network[:-1]:
        values, slopes = activation(_affine(layer, inputs))
        steps.append(_Step(inputs, None, slopes))
        inputs = values
    output = _affine(network[-1], inputs)
    return onward.spread(output) if onward else output, [*steps, _Step(inputs, onward, None)]


def _by_kinks(network: Network, activation: Activation, z: Floats) -> tuple[Floats, list[_Step]]:
    nodes = np.array([0, z.size - 1])
    inputs, steps = z[nodes, None], []
    for layer in network[:-1]:
        finer = with_flanks(z, nodes, units := _affine(layer, inputs))
        values, slopes = activation((onward := straight(z, nodes, finer)).spread(units))
        steps.append(_Step(inputs, onward, slopes))
        inputs, nodes = values, finer
    onward = straight(z, nodes, np.arange(z.size))
    return onward.spread(_affine(network[-1], inputs)), [*steps, _Step(inputs, onward, None)]


def _affine(layer: Layer, inputs: Floats) -> Floats:
    units = np.dot(inputs, layer.weights)
    units += layer.biases
    return units


def _backward(network: Network, steps: list[_Step], pull: Floats, gradient: Network) -> None:
    for depth in reversed(range(len(network))):
        inputs, onward, slopes = steps[depth]
        if slopes is not None:
            pull *= slopes
        pull = onward.gather(pull) if onward else pull
        np.dot(inputs.T, pull, out=gradient[depth].weights)
        np.dot(np.ones(len(pull), pull.dtype), pull, out=gradient[depth].biases)
        if depth:
            pull = np.dot(pull, network[depth].weights.T)


def _views(vector: Floats, like: list[Network]) -> Iterator[Network]:
    parts = [part for network in like for layer in network for part in layer]
    cut: Iterator[Any] = iter(np.split(vector, np.cumsum([part.size for part in parts])[:-1]))
    for network in like:
        yield [Layer(*(next(cut).reshape(part.shape) for part in layer)) for layer in network]


def _in_double(network: Network) -> Network:
    return [Layer(weights.astype(float), biases.astype(float)) for weights, biases in network]
