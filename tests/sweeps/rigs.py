"""Sweeps whose answers are known in closed form."""

import numpy as np

from ccpipe import Sweep

HZ = np.linspace(6, 14, 60)
M, C, K = 0.5, 2.0, 2000.0


def receptance(hz=HZ, m=M, c=C, k=K):
    w = 2 * np.pi * hz
    return 1 / (k - m * w**2 + 1j * c * w)


def noisy(response, seed=0, share=0.005):
    noise = np.random.default_rng(seed).normal(size=(response.size, 2)) @ [1, 1j]
    return response + share * np.sqrt(np.mean(np.abs(response) ** 2)) * noise


def sweep_of(response, hz=HZ, **more):
    return Sweep(frequency=hz, amplitude=np.abs(response), phase=np.angle(response), **more)


def duffing(k3=8e6, drives=(0.3, 0.8, 1.5), early=0):
    """Up and down at each drive, by the first harmonic's cubic in the squared amplitude.

    On the way up, the jump comes so many points `early`.
    """
    rising, legs = np.linspace(8.5, 13, 46), []
    for force in drives:
        branches = []
        for w in 2 * np.pi * rising:
            a, b = K - M * w**2, 0.75 * k3
            roots = np.roots([b**2, 2 * a * b, a**2 + (C * w) ** 2, -(force**2)])
            squares = np.sort(roots[np.abs(roots.imag) < 1e-12].real)[[-1, 0]]
            branches.append(force / (a + b * squares + 1j * C * w))
        upper, lower = np.transpose(branches)
        last = np.flatnonzero(upper != lower)[-early:] if early else []
        upper[last] = lower[last]
        legs += [upper, lower[::-1]]
    hz = np.tile(np.append(rising, rising[::-1]), len(drives))
    return np.concatenate(legs), hz, np.repeat(drives, 2 * rising.size)


def laws(fit):
    return sorted(each.law for each in fit.model.elements)


def kinds(fit):
    return sorted(each.kind for each in fit.instruments)
