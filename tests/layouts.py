"""One rig for each layout of a model, solved by LSODA, with the features that it may have."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from scipy.integrate import odeint

from benchmarks.chains import multisine
from ccpipe import Record

T = np.linspace(0, 120, 900)
NOISE = 0.003


def drive(seed):
    return multisine(np.random.default_rng(seed), 0.3, 2.4, 0.25)


@dataclass(frozen=True)
class Rig:
    """M·ẍ + C·ẋ + K·x + link·(cubic + friction) = load·force. The link is a row of shares."""

    masses: list
    damping: list
    stiffness: list
    link: list
    load: list
    sensors: list
    options: dict = field(default_factory=dict)
    """What `identify` is told of the layout."""
    spring: Callable = lambda stretch: 0.4 * stretch**3
    dahl: tuple = (0.0, 1.0)
    """The stiffness and the limit of the link's friction."""

    def positions(self, force, t=T, shaken=False):
        """What the sensors read. If the rig is `shaken`, the force is its base's acceleration."""
        count, (sigma, limit), link = len(self.masses), self.dahl, np.array(self.link)
        load = -np.array(self.masses) if shaken else np.array(self.load)

        def rates(state, time):
            x, v, friction = state[:count], state[count:-1], state[-1]
            net = load * force(time) - self.damping @ v - self.stiffness @ x
            net -= link * (self.spring(link @ x) + friction)
            sliding = sigma * (link @ v - friction / limit * abs(link @ v))
            return [*v, *net / self.masses, sliding]

        states = odeint(rates, np.zeros(2 * count + 1), t, rtol=1e-8, atol=1e-10, mxstep=50_000)
        return states[:, :count] @ np.transpose(self.sensors)


_PAIR = {
    "masses": [1.0, 0.6],
    "damping": np.array([[0.16, -0.06], [-0.06, 0.06]]),
    "stiffness": np.array([[1.8, -0.8], [-0.8, 1.1]]),
    "link": [1, -1],
    "load": [1, 0],
    "sensors": np.eye(2),
}
_ALONE = {"masses": [1.0], "link": [1], "load": [1], "sensors": [[1]]}
EQUATIONS = [
    "m1*p'' + c*p' + k*p + d*(p' - q') + restoring(p - q) = force",
    "m2*q'' + g*q - d*(p' - q') - restoring(p - q) = 0",
]
RIGS = {
    "one mass": Rig(damping=np.array([[0.15]]), stiffness=np.array([[1.2]]), **_ALONE),
    "two masses": Rig(**_PAIR),
    "modes": Rig(
        masses=[1.0, 1.0],
        damping=np.diag([0.12, 0.15]),
        stiffness=np.diag([0.7, 3.6]),
        link=[1, 0],
        load=[1, 1],
        sensors=[[1, 1]],
        options={"coordinates": 2},
    ),
    "own equations": Rig(**_PAIR, options={"equations": EQUATIONS}),
}


def recorded(x, force=None, seed=0, **more):
    """With noise on each sensor."""
    noisy = x + NOISE * x.std(axis=0) * np.random.default_rng(seed).normal(size=x.shape)
    return Record(T, noisy.squeeze(), force, **more)
