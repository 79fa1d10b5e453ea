"""The default trainer: it lays a task out for the compiled kernels, and runs them."""

import numpy as np

from ccpipe.progress import Progress
from ccpipe.regression.nn import kernels
from ccpipe.regression.nn.kernels import B1, B2, B3, W1, W2, W3, Data, Floats, Walk
from ccpipe.regression.nn.network import (
    COMPARED_EPOCHS,
    Layer,
    Network,
    Task,
    Trained,
    learning_rates,
)
from ccpipe.regression.settings import LEAKS, NetworkSettings

EPOCHS_A_CALL = 500
"""Between calls, progress is shown and Ctrl-C is heard."""
LANES = 8


def train(task: Task, settings: NetworkSettings, progress: Progress) -> Trained:
    nets, data, walk = _lay_out(task)
    leak, rates = np.float32(LEAKS[settings.activation]), learning_rates(settings)
    moments = np.zeros((2, nets.size), dtype=np.float32)
    best = kernels.Best(nets.copy(), np.array([np.inf]), settings.epochs - COMPARED_EPOCHS)
    done = 0
    for start in range(0, settings.epochs, EPOCHS_A_CALL):
        batch = rates[start : start + EPOCHS_A_CALL]
        done = kernels.descend(
            nets, leak, data, walk, moments, batch, done, settings.target_loss, best
        )
        progress("Training the networks", done / settings.epochs)
        if done < start + batch.size:
            break
    loss = kernels.loss_and_gradient(nets, leak, data, walk, np.zeros_like(nets))
    if best.loss[0] < loss < np.inf:  # A training that diverged must show it.
        nets, loss = best.nets, float(best.loss[0])
    return Trained([_unpack(net) for net in nets], loss, done)


def loss_and_gradient(task: Task, leak: float) -> tuple[float, list[Network]]:
    """The loss at the task's starting networks, and its gradient in their shape."""
    nets, data, walk = _lay_out(task)
    gradients = np.zeros_like(nets)
    loss = kernels.loss_and_gradient(nets, np.float32(leak), data, walk, gradients)
    return loss, [_unpack(gradient) for gradient in gradients]


def _lay_out(task: Task) -> tuple[Floats, Data, Walk]:
    nets = np.stack([_pack(network) for network in task.networks])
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
        vectors=np.zeros((count, 8, lanes), dtype=np.float32),
        changes=np.zeros((size + 1, 2)),
        sums=np.zeros((size + 1, 2), dtype=np.float32),
        residual=np.zeros(size, dtype=np.float32),
    )
    return nets, data, walk


def _pack(network: Network) -> Floats:
    """Rows are padded to whole vector registers. The padding's gradient is zero."""
    first, second, last = network
    width = first.biases.size
    net = np.zeros((W2 + width, -(-width // LANES) * LANES), dtype=np.float32)
    net[W1, :width], net[B1, :width] = first.weights[0], first.biases
    net[W2:, :width], net[B2, :width] = second
    net[W3, :width], net[B3, :1] = last.weights[:, 0], last.biases
    return net


def _unpack(packed: Floats) -> Network:
    net = packed[:, : len(packed) - W2].astype(float)
    return [
        Layer(net[W1][None], net[B1]),
        Layer(net[W2:], net[B2]),
        Layer(net[W3][:, None], net[B3, :1]),
    ]
