"""The trainer for a GPU, which takes many tasks as one stacked model."""

from collections.abc import Callable, Sequence

import numpy as np

from ccpipe.arrays import Array
from ccpipe.errors import InputError
from ccpipe.progress import Progress
from ccpipe.regression.nn.network import (
    ADAM_BETAS,
    ADAM_EPSILON,
    COMPARED_EPOCHS,
    Layer,
    Task,
    Trained,
    learning_rates,
)
from ccpipe.regression.settings import NetworkSettings

try:
    import torch
    from torch import Tensor
    from torch.nn import functional
except ImportError:
    raise InputError(
        "This network needs torch, which is not installed. Install the extra, ccpipe[torch], "
        "or train on the cpu with trainer: auto."
    ) from None

EPOCHS_A_REPORT = 100


def train(tasks: Sequence[Task], settings: NetworkSettings, progress: Progress) -> list[Trained]:
    """Adam treats each weight alone, so stacked tasks train just as they would one by one."""
    device = check_device(settings.device)
    size = max(task.target.size for task in tasks)

    def stack(arrays: Sequence[Array]) -> Tensor:
        return torch.tensor(np.array(arrays), dtype=torch.float32, device=device)

    def stack_padded(name: str) -> Tensor:
        """A smaller task is padded with zeros, which add nothing to its loss."""
        arrays = [getattr(task, name) for task in tasks]
        shape = np.max([array.shape for array in arrays], axis=0)
        return stack([np.pad(array, [(0, gap) for gap in shape - array.shape]) for array in arrays])

    inputs, factors, target, free = map(stack_padded, ("inputs", "factors", "target", "free"))
    sizes = stack([np.array(task.target.size) for task in tasks])
    networks = [network for task in tasks for network in task.networks]
    weights = [
        stack([np.atleast_2d(network[depth][part]) for network in networks]).requires_grad_()
        for depth in range(settings.depth + 1)
        for part in range(2)
    ]

    def losses(training: bool) -> Tensor:
        activation = _activation(settings.activation, training)
        outputs = _forward(weights, inputs.reshape(-1, size, 1), activation)
        residual = (factors * outputs.reshape(inputs.shape)).sum(dim=1) - target
        if free.shape[1]:
            residual = residual - ((free @ residual[..., None]) * free).sum(dim=1)
        return residual.square().sum(dim=1) / sizes

    count = len(tasks[0].networks)
    best, lowest = [w.detach().clone() for w in weights], torch.full_like(sizes, torch.inf)

    @torch.no_grad()
    def keep_if_lower(current: Tensor) -> None:
        lower = current < lowest
        lowest.copy_(torch.where(lower, current, lowest))
        rows = lower.repeat_interleave(count)[:, None, None]
        for kept, w in zip(best, weights, strict=True):
            kept.copy_(torch.where(rows, w, kept))

    def finish(index: int, loss: float, epochs: int) -> Trained:
        source = weights
        if lowest[index] < loss < np.inf:  # A training that diverged must show it.
            loss, source = lowest[index].item(), best
        own = [
            w[index * count : (index + 1) * count].detach().cpu().double().numpy() for w in source
        ]
        layers = list(zip(own[::2], own[1::2], strict=True))
        return Trained(
            [[Layer(w[c], b[c, 0]) for w, b in layers] for c in range(count)], loss, epochs
        )

    optimiser = torch.optim.Adam(weights, betas=ADAM_BETAS, eps=ADAM_EPSILON, fused=True)
    finished: dict[int, Trained] = {}
    # RReLU draws from torch's global generator, which the caller gets back untouched.
    with torch.random.fork_rng(devices=[device] if device.type == "cuda" else []):
        torch.manual_seed(settings.seed)
        for epoch, rate in enumerate(learning_rates(settings).tolist()):
            current = losses(training=True)
            for index, loss in enumerate(current.tolist()):
                if index not in finished and not loss > settings.target_loss:
                    finished[index] = finish(index, losses(training=False)[index].item(), epoch)
            if len(finished) == len(tasks):
                break
            if epoch >= settings.epochs - COMPARED_EPOCHS:
                # RReLU's training loss is random, so its lowest would only be the luckiest draw.
                keep_if_lower(losses(training=False) if settings.activation == "rrelu" else current)
            optimiser.param_groups[0]["lr"] = rate
            optimiser.zero_grad()
            current.sum().backward()
            optimiser.step()
            if epoch % EPOCHS_A_REPORT == 0:
                progress("Training the networks", epoch / settings.epochs)
    return [
        finished.get(index) or finish(index, loss, settings.epochs)
        for index, loss in enumerate(losses(training=False).tolist())
    ]


def check_device(name: str) -> torch.device:
    device = torch.device(name)
    counts = {"cpu": 1, "cuda": torch.cuda.device_count(), "mps": torch.backends.mps.is_available()}
    if (device.index or 0) >= counts[device.type]:
        raise InputError(
            f"The device {name!r} was asked for, but torch {torch.__version__} finds no such GPU "
            "here. Set device: cpu, or run on a machine with a GPU and a build of torch for it."
        )
    return device


def _forward(weights: Sequence[Tensor], z: Tensor, activation: Callable[..., Tensor]) -> Tensor:
    # The first and last layers are no matrix products, and are much slower written as such.
    z = activation(torch.addcmul(weights[1], z, weights[0]))
    for depth in range(2, len(weights) - 2, 2):
        z = activation(torch.baddbmm(weights[depth + 1], z, weights[depth]))
    return (z * weights[-2].mT).sum(dim=2, keepdim=True) + weights[-1]


def _activation(name: str, training: bool) -> Callable[..., Tensor]:
    if name == "rrelu":
        return lambda z: functional.rrelu(z, training=training)
    return torch.sin if name == "sin" else getattr(functional, name)
