"""The instruments of a sweep. The reading is gain·response + background, all of them complex."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

import numpy as np

from ccpipe.arrays import Array, Complex, rms
from ccpipe.estimation.instruments.additive import STRIDE
from ccpipe.estimation.instruments.part import InstrumentPart, Setup
from ccpipe.estimation.instruments.timing import DELAY
from ccpipe.estimation.parts import Parameter, Values
from ccpipe.model.curve import Range
from ccpipe.model.prior_odds import COMMON, LIKELY_TURN, USUAL
from ccpipe.records.record import Record
from ccpipe.records.sweep import Sweep


class Scales(NamedTuple):
    """Of whole sweeps, so that an instrument's numbers mean the same on a part of them."""

    response: float
    drive: float
    frequencies: Range

    @classmethod
    def of(cls, sweep: Sweep) -> Self:
        return cls(rms(sweep.amplitude), rms(sweep.drive), Range.of(sweep.angular_frequency))


@dataclass(frozen=True)
class SweepInstrument(InstrumentPart):
    """It leaves records in time as they are."""

    scales: Scales = field(kw_only=True)

    @classmethod
    def on_sweep(cls, sweep: Sweep, given: float | None = None) -> Self:
        scales = Scales.of(sweep)
        setup = Setup(sweep.motion, "force", 2 * np.pi / scales.frequencies.middle, sources=())
        return cls(setup, given, scales=scales)

    @property
    def rarity(self) -> float:
        return COMMON

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def group(self) -> str:
        return f"{self.kind} of {self.channel}"

    def felt_in(self, record: Record) -> tuple[Parameter, ...]:
        return ()

    def drive_gain(self, values: Values) -> float:
        return 1.0

    def gain(self, sweep: Sweep, values: Values) -> Complex | complex:
        return 1.0

    def background(self, sweep: Sweep, values: Values) -> Complex | complex:
        return 0.0

    def numbers(self, values: Values) -> dict[str, float]:
        raise NotImplementedError

    def describe(self, values: Values, group: Sequence[Self]) -> dict[str, float]:
        return {name: value for part in group for name, value in part.numbers(values).items()}


class PhaseOffset(SweepInstrument):
    """A lock-in's reference has a phase of its own, and a sensor may be wired either way round."""

    kind = "gain"

    @property
    def screened(self) -> tuple[Parameter, ...]:
        return (Parameter("sweep phase", stride=1.0),)

    def gain(self, sweep: Sweep, values: Values) -> complex:
        return complex(np.exp(1j * values[self.names[0]]))

    def numbers(self, values: Values) -> dict[str, float]:
        return {"phase": float(np.angle(np.exp(1j * values[self.names[0]])))}


class SensorGain(SweepInstrument):
    """Against the sensor of other records. Alone, a sweep sets the scale of the position itself."""

    kind = "gain"

    @property
    def screened(self) -> tuple[Parameter, ...]:
        return (Parameter(f"log {self.name}", stride=1.0),)

    def gain(self, sweep: Sweep, values: Values) -> complex:
        return self.numbers(values)["gain"]

    def numbers(self, values: Values) -> dict[str, float]:
        return {"gain": float(np.exp(values[self.names[0]]))}


class DriveGain(SensorGain):
    """The force of a unit of the drive, for a model that is per unit mass."""

    @property
    def channel(self) -> str:
        return "force"

    def gain(self, sweep: Sweep, values: Values) -> complex:
        return 1.0

    def drive_gain(self, values: Values) -> float:
        return self.numbers(values)["gain"]


class SweepDelay(SweepInstrument):
    kind = "delay"

    @property
    def screened(self) -> tuple[Parameter, ...]:
        stride = 1 / self.scales.frequencies.high
        ends = (-np.inf, np.inf) if self.given is None else (self.given, self.given)
        return (Parameter(DELAY, *ends, stride),)

    def gain(self, sweep: Sweep, values: Values) -> Complex:
        return np.exp(-1j * sweep.angular_frequency * values[DELAY])

    def surprise(self, values: Values) -> float:
        return (values[DELAY] * self.setup.frequency / LIKELY_TURN) ** 2

    def numbers(self, values: Values) -> dict[str, float]:
        return {"delay": values[DELAY]}


class Background(SweepInstrument):
    """Some of the drive reaches the sensor directly, or through modes far from the sweep."""

    kind = "background"
    ending = ""

    @property
    def screened(self) -> tuple[Parameter, ...]:
        return tuple(Parameter(f"{self.name} {part}", stride=STRIDE) for part in "xy")

    def basis(self, sweep: Sweep) -> Array:
        return sweep.drive / self.scales.drive

    @property
    def unit(self) -> float:
        """What a weight of 1 is reported as."""
        return self.scales.response / self.scales.drive

    def background(self, sweep: Sweep, values: Values) -> Complex:
        weight = complex(*(values[name] for name in self.names))
        return weight * self.scales.response * self.basis(sweep)

    def numbers(self, values: Values) -> dict[str, float]:
        parts = zip(("in_phase", "quadrature"), self.names, strict=True)
        return {part + self.ending: values[name] * self.unit for part, name in parts}


class BackgroundSlope(Background):
    """Its change with the frequency, about the middle of the sweep."""

    ending = "_slope"

    @property
    def rarity(self) -> float:
        return USUAL

    def basis(self, sweep: Sweep) -> Array:
        span = self.scales.frequencies
        return super().basis(sweep) * (sweep.angular_frequency - span.middle) / span.width

    @property
    def unit(self) -> float:
        return super().unit * 2 * np.pi / self.scales.frequencies.width


class SweepBias(Background):
    """What the sensor shows with no drive: an amplifier's offset, or pick-up of the reference."""

    kind = "bias"

    @property
    def rarity(self) -> float:
        return USUAL

    def basis(self, sweep: Sweep) -> Array:
        return np.ones(len(sweep))

    @property
    def unit(self) -> float:
        return self.scales.response


class Readout(NamedTuple):
    """All of a sweep's instruments, at each of its points."""

    drive: Array
    """What the rig was given."""
    gain: Complex
    """From the phasor of the position, relative to any base, to the reading."""
    background: Complex
    """With the share of a base that moves."""

    @classmethod
    def of(cls, sweep: Sweep, parts: Sequence[InstrumentPart], values: Values) -> Self:
        drive, gain, background = sweep.drive, sweep.per_position, np.zeros(len(sweep), complex)
        for part in (each for each in parts if isinstance(each, SweepInstrument)):
            drive, gain = drive * part.drive_gain(values), gain * part.gain(sweep, values)
            background = background + part.background(sweep, values)
        return cls(drive, gain, background + gain * drive * sweep.base)
