"""The instruments that a sweep is given, and those that a search may add."""

from collections.abc import Iterable, Mapping, Sequence

from ccpipe.errors import InputError
from ccpipe.estimation.instruments.phasor import (
    Background,
    BackgroundSlope,
    PhaseOffset,
    SweepBias,
    SweepDelay,
    SweepInstrument,
)
from ccpipe.estimation.structure import Proposal, Structure
from ccpipe.records.sweep import Sweep
from ccpipe.selection.instrument_settings import InstrumentChoice, KnownInstruments


def offered(
    sweep: Sweep, choice: InstrumentChoice, gains: Iterable[type[SweepInstrument]] = ()
) -> list[SweepInstrument]:
    """`gains` are those that something beside the sweep gives a meaning."""
    kinds: list[type[SweepInstrument]] = [*gains, Background]
    if sweep.has_phase.any():
        kinds += [PhaseOffset, SweepDelay, BackgroundSlope, SweepBias]
    return [] if choice == "ideal" else [kind.on_sweep(sweep) for kind in kinds]


def proposals_of(parts: Sequence[SweepInstrument]) -> list[Proposal]:
    return [Proposal(part, dict.fromkeys(part.names, 0.0)) for part in parts]


def with_known(structure: Structure, sweep: Sweep, choice: InstrumentChoice) -> Structure:
    known = choice.model_dump(exclude_none=True) if isinstance(choice, KnownInstruments) else {}
    if others := sorted(known.keys() - {"delay"}) or isinstance(known.get("delay"), dict):
        what = others[0] if isinstance(others, list) else "a delay for each channel"
        raise InputError(f"instruments: a sweep takes one known delay, and not {what}.")
    if "delay" not in known:
        return structure
    delay = SweepDelay.on_sweep(sweep, known["delay"])
    return structure.with_part(delay).with_values({delay.names[0]: known["delay"]})


def with_guesses(
    structure: Structure,
    parts: Sequence[SweepInstrument],
    guesses: Mapping[type[SweepInstrument], Sequence[float]],
) -> Structure:
    """With each of the parts for which there is a guess that is not zero."""
    for part in parts:
        if any(guess := guesses.get(type(part), ())):
            values = dict(zip(part.names, guess, strict=True))
            structure = structure.with_part(part).with_values(values)
    return structure
