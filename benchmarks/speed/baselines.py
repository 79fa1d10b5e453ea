"""What a user would write without ccpipe: a plain torch loop, and LSODA over its networks."""

import math

import numpy as np
import torch
from scipy.integrate import solve_ivp
from torch import nn

from ccpipe.arrays import Array
from ccpipe.paper.systems.excitation import Tone
from ccpipe.preparation.samples import Samples
from ccpipe.regression.nn.network import Network
from ccpipe.regression.settings import NetworkSettings


def as_module(network: Network) -> nn.Module:
    layers: list[nn.Module] = []
    for weights, biases in network:
        linear = nn.Linear(*weights.shape)
        linear.weight.data, linear.bias.data = torch.Tensor(weights.T.copy()), torch.Tensor(biases)
        layers += [linear, nn.ReLU()]
    return nn.Sequential(*layers[:-1])


def train(networks: list[Network], samples: Samples, settings: NetworkSettings) -> float:
    """The paper's training of the velocity family, from given weights. Returns the last loss."""
    damping, restoring = map(as_module, networks)
    x, v, target = (
        torch.tensor(values[:, None], dtype=torch.float32)
        for values in (samples.x, samples.v, samples.force - samples.a)
    )
    optimiser = torch.optim.Adam([*damping.parameters(), *restoring.parameters()], settings.rate)
    for _ in range(settings.epochs):
        optimiser.zero_grad()
        loss = (damping(v) + restoring(x) - target).square().mean()
        loss = loss + settings.gauge_weight * restoring(torch.zeros(1, 1)).square().sum()
        loss.backward()
        optimiser.step()
    return loss.item()


def simulate(
    modules: list[nn.Module], t: Array, force: Tone, start: Array, rtol: float, atol: float
) -> Array:
    """x under a harmonic force, with the networks called in LSODA's right-hand side."""
    damping, restoring = modules
    dtype = next(damping.parameters()).dtype

    def rates(time: float, state: Array) -> tuple[float, float]:
        x, v = torch.tensor(state, dtype=dtype).reshape(2, 1)
        drive = force.amplitude * math.cos(force.frequency * time)
        return state[1], drive - damping(v).item() - restoring(x).item()

    with torch.no_grad():
        return np.array(solve_ivp(rates, t[[0, -1]], start, "LSODA", t, rtol=rtol, atol=atol).y[0])
