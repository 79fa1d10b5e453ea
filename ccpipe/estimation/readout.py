"""What each sensor reads of a structure's motion, before any instrument acts on it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ccpipe.errors import InputError
from ccpipe.estimation.parts import Values
from ccpipe.estimation.structure import Pickup, Structure
from ccpipe.model.system import System, output_name, zero_name
from ccpipe.records.record import FORCES, MOTIONS, Record


class SensorReadout(NamedTuple):
    """What a sensor reads in one experiment: Σ gain·quantity + offset."""

    gains: Values
    offset: float
    gain_names: Mapping[str, str]
    offset_name: str
    """These two name the numbers that may move them."""


def bias_name(experiment: int, sensor: int) -> str:
    """Names with a space are the fit's own, since no formula can hold one."""
    return f"zero of sensor {sensor} in run {experiment}"


def readouts_of(
    structure: Structure, system: System, channels: Sequence[Record], experiment: int
) -> list[SensorReadout]:
    """How each sensor reads the state in one experiment.

    A rate's bias, and an integral's constant, are the experiment's own. A zero is shared.
    """
    found = []
    for sensor, channel in enumerate(channels):
        primes = "'" * list(MOTIONS).index(channel.motion)
        own = {p.variable + primes: p for p in structure.pickups if p.sensor == sensor}
        offset = zero_name(sensor) if channel.has_origin else bias_name(experiment, sensor)
        if channel.imposed:
            own, offset = {FORCES[0]: Pickup(sensor, FORCES[0])}, ""
        elif sensor in structure.dynamics.readings:
            own = {output_name(sensor): Pickup(sensor, output_name(sensor))}
        for name in own.keys() - system.lines.keys():
            variable = name.rstrip("'")
            raise InputError(f"{variable} is of first order, so no sensor can read {name}.")
        gains = {name: each.usual + structure.number(each.number) for name, each in own.items()}
        names = {name: each.number for name, each in own.items()}
        found.append(SensorReadout(gains, structure.number(offset), names, offset))
    return found
