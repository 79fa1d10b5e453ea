"""The trainer of the paper's two ReLU layers: it lays a task out for the walk, and runs that."""

from math import prod

import numpy as np
from numpy.typing import NDArray

from ccpipe.progress import Progress
from ccpipe.regression.nn.network import (
    COMPARED_EPOCHS,
    Layer,
    Network,
    Task,
    Trained,
    learning_rates,
)
from ccpipe.regression.nn.walk import (
    B1,
    B2,
    B3,
    W1,
    W2,
    W3,
    Best,
    Data,
    Floats,
    Walk,
    descend,
    walked,
)
from ccpipe.regression.settings import LEAKS, NetworkSettings

EPOCHS_A_CALL = 500
"""Between calls, progress is shown and Ctrl-C is heard."""
LANES = 8

Units = NDArray[np.int64]


def train(task: Task, settings: NetworkSettings, progress: Progress) -> Trained:
    living = _living(task, settings.activation)
    nets, data, walk = _lay_out(task, living)
    leak, rates = np.float32(LEAKS[settings.activation]), learning_rates(settings)
    gradients, moments = _aligned(nets.shape), _aligned((2, nets.size))
    best = Best(nets.copy(), np.array([np.inf]), settings.epochs - COMPARED_EPOCHS)
    done = 0
    for start in range(0, settings.epochs, EPOCHS_A_CALL):
        batch = rates[start : start + EPOCHS_A_CALL]
        done = descend(
            nets, leak, data, walk, gradients, moments, batch, done, settings.target_loss, best
        )
        progress("Training the networks", done / settings.epochs)
        if done < start + batch.size:
            break
    loss = walked(nets, leak, data, walk, gradients)
    if best.loss[0] < loss < np.inf:  # A training that diverged must show it.
        nets, loss = best.nets, float(best.loss[0])
    return Trained(list(map(_unpack, nets, living, task.networks)), loss, done)


def loss_and_gradient(task: Task, activation: str) -> tuple[float, list[Network]]:
    """The loss at the task's starting networks, and its gradient in their shape."""
    living = _living(task, activation)
    nets, data, walk = _lay_out(task, living)
    gradients = np.zeros_like(nets)
    loss = walked(nets, np.float32(LEAKS[activation]), data, walk, gradients)
    zeros = [Layer(0 * weights, 0 * biases) for weights, biases in task.networks[0]]
    return loss, [_unpack(*pair, zeros) for pair in zip(gradients, living, strict=True)]


def _living(task: Task, activation: str) -> Units:
    """The first-layer units to train. A ReLU that is off at every sample has no gradient, ever."""
    highest = [
        (np.outer([z.min(), z.max()], first.weights) + first.biases).max(axis=0)
        for (first, *_), z in zip(task.networks, task.inputs, strict=True)
    ]
    dead = np.less(highest, -1e-5) & (not LEAKS[activation])
    return np.argsort(dead, axis=1, kind="stable")[:, : max((~dead).sum(axis=1).max(), 1)]


def _lay_out(task: Task, living: Units) -> tuple[Floats, Data, Walk]:
    packed = list(map(_pack, task.networks, living))
    nets = np.stack(packed, out=_aligned((len(packed), *packed[0].shape)))
    # Sorted after rounding, so that a change of units cannot reorder near ties.
    inputs = task.inputs.astype(np.float32)
    order = np.argsort(inputs, axis=1, kind="stable")
    data = Data(
        inputs=np.take_along_axis(inputs, order, axis=1),
        factors=np.take_along_axis(task.factors, order, axis=1).astype(np.float32),
        order=order.astype(np.uint32),
        target=task.target.astype(np.float32),
        free=np.ascontiguousarray(task.free, dtype=np.float32),
    )
    count, rows, lanes = nets.shape
    width, size = rows - W2, task.target.size
    walk = Walk(
        kinks=np.zeros((count, width), dtype=np.float32),
        units=np.tile(np.arange(width, dtype=np.int32), (count, 1)),
        samples=np.zeros((count, width), dtype=np.int32),
        flips=np.zeros((count, (width + 1) * lanes + 1, 4), dtype=np.int32),
        vectors=_aligned((count, 8, lanes)),
        changes=np.zeros((size + 1, 2)),
        sums=np.zeros((size + 1, 2), dtype=np.float32),
        residual=np.zeros(size, dtype=np.float32),
    )
    return nets, data, walk


def _aligned(shape: tuple[int, ...]) -> Floats:
    """Zeros, of which no vector register's worth straddles two cache lines."""
    room = np.zeros(prod(shape) + LANES, dtype=np.float32)
    return room[-room.ctypes.data // room.itemsize % LANES :][: prod(shape)].reshape(shape)


def _pack(network: Network, living: Units) -> Floats:
    """Rows are padded to whole vector registers. The padding's gradient is zero."""
    first, second, last = network
    count, width = living.size, second.biases.size
    net = np.zeros((W2 + count, -(-width // LANES) * LANES), dtype=np.float32)
    net[W1, :count], net[B1, :count] = first.weights[0, living], first.biases[living]
    net[W2:, :width], net[B2, :width] = second.weights[living], second.biases
    net[W3, :width], net[B3, :1] = last.weights[:, 0], last.biases
    return net


def _unpack(packed: Floats, living: Units, before: Network) -> Network:
    (w1, b1), w2 = (part.copy() for part in before[0]), before[1].weights.copy()
    net = packed[:, : b1.size].astype(float)
    w1[0, living], b1[living], w2[living] = net[W1, : living.size], net[B1, : living.size], net[W2:]
    return [Layer(w1, b1), Layer(w2, net[B2]), Layer(net[W3][:, None], net[B3, :1])]
