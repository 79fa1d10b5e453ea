"""How a system is set in motion: a force and a start, each fixed or drawn from a range."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from ccpipe.arrays import Array
from ccpipe.settings import Settings


def _check_range(given: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    try:
        value = handler(given)
    except ValueError:
        raise ValueError(f"expected a number or a range [low, high], not {given!r}.") from None
    if isinstance(value, tuple) and value[0] > value[1]:
        raise ValueError(f"the range {list(value)} runs from high to low. Swap its ends.")
    return value


Drawn = Annotated[float | tuple[float, float], WrapValidator(_check_range)]
"""A number, or a range from which one is drawn uniformly."""


def draw(value: Drawn, rng: np.random.Generator) -> float:
    # A fixed value uses a draw too, so fixing one setting leaves the others' values alone.
    share = rng.random()
    return value[0] + share * (value[1] - value[0]) if isinstance(value, tuple) else value


class Tone(NamedTuple):
    """amplitude·cos(phase + frequency·t + sweep·t²/2)."""

    amplitude: float
    frequency: float
    phase: float = 0.0
    sweep: float = 0.0


@dataclass(frozen=True)
class Tones:
    """A force that is known exactly at every time."""

    tones: tuple[Tone, ...]

    def __call__(self, t: Array) -> Array:
        waves = (a * np.cos(p + t * (w + s * t / 2)) for a, w, p, s in self.tones)
        return sum(waves, np.zeros_like(t))

    def at(self, t: float) -> float:
        """The same for one time, many times faster."""
        force = 0.0
        for a, w, p, s in self.tones:
            force += a * math.cos(p + t * (w + s * t / 2))
        return force


class Harmonic(Settings):
    """amplitude·cos(frequency·t + phase). Frequencies are in radians per unit of time."""

    kind: Literal["harmonic"] = "harmonic"
    amplitude: Drawn
    frequency: Drawn
    phase: Drawn = 0.0

    def draw(self, rng: np.random.Generator, duration: float) -> Tones:
        return Tones((Tone(*(draw(v, rng) for v in (self.amplitude, self.frequency, self.phase))),))


class Chirp(Settings):
    """A cosine whose frequency moves evenly from `start` to `end` over the run."""

    kind: Literal["chirp"] = "chirp"
    amplitude: Drawn
    start: Drawn
    end: Drawn

    def draw(self, rng: np.random.Generator, duration: float) -> Tones:
        amplitude, start, end = (draw(v, rng) for v in (self.amplitude, self.start, self.end))
        return Tones((Tone(amplitude, start, sweep=(end - start) / duration),))


class Multisine(Settings):
    """Evenly spaced tones in random phases, with the power of one cosine of this amplitude."""

    kind: Literal["multisine"] = "multisine"
    amplitude: Drawn
    low: Drawn
    high: Drawn
    tones: int = Field(10, ge=1, le=1000)

    def draw(self, rng: np.random.Generator, duration: float) -> Tones:
        amplitude, low, high = (draw(v, rng) for v in (self.amplitude, self.low, self.high))
        each, frequencies = amplitude / math.sqrt(self.tones), np.linspace(low, high, self.tones)
        return Tones(tuple(Tone(each, w, rng.uniform(0, math.tau)) for w in frequencies.tolist()))


class NoForce(Settings):
    kind: Literal["none"] = "none"

    def draw(self, rng: np.random.Generator, duration: float) -> Tones:
        return Tones(())


class Excitation(Settings):
    force: Annotated[Harmonic | Chirp | Multisine | NoForce, Field(discriminator="kind")]
    x0: Drawn = 0.0
    v0: Drawn = 0.0

    def draw(self, rng: np.random.Generator, duration: float) -> tuple[Tones, float, float]:
        """A force, x0 and v0."""
        x0, v0 = draw(self.x0, rng), draw(self.v0, rng)
        return self.force.draw(rng, duration), x0, v0
