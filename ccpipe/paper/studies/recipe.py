"""What is to be simulated. This imports no solver, so a config can be checked at once."""

from typing import Literal

import numpy as np
from pydantic import Field, PositiveFloat, PositiveInt

from ccpipe.paper.systems.excitation import Excitation
from ccpipe.paper.systems.system import System
from ccpipe.settings import Settings

_STREAMS = ("system", "training", "validation")


class Noise(Settings):
    """White noise, as signal-to-noise ratios in decibels."""

    position: float | None = None
    force: float | None = None


class Recipe(Settings):
    """All that one case depends on. It holds its own seed, so batches and cores change nothing."""

    name: str
    seed: int
    number: int
    purpose: Literal["training", "validation"]
    system: System
    excitation: Excitation
    runs: PositiveInt = 1
    duration: PositiveFloat
    samples: int = Field(ge=2)
    noise: Noise = Noise()
    exact_derivatives: bool = True

    def rng(self, stream: str, run: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.seed, self.number, _STREAMS.index(stream), run])
