"""What a user can say of the instruments."""

import re
from typing import Annotated, Any, Literal, TypeAlias, TypeVar

import yaml
from pydantic import BeforeValidator, PositiveFloat

from ccpipe.settings import Settings, unknown


def _as_limits(given: Any) -> Any:
    """One number stands for a range that is the same either way."""
    return (-abs(given), abs(given)) if isinstance(given, int | float) else given


Limits = Annotated[tuple[float | None, float | None], BeforeValidator(_as_limits)]


Value = TypeVar("Value")
ByChannel: TypeAlias = Value | dict[str, Value] | None
"""One value for every sensor or input, or one for each that is named."""


class KnownInstruments(Settings):
    """In the record's units. Frequencies are in cycles per unit of time."""

    bias: ByChannel[float] = None
    drift: ByChannel[float] = None
    """The rate at which the response's zero moves."""
    delay: ByChannel[float] = None
    """How much later than the drive the response is logged."""
    actuator_lag: ByChannel[PositiveFloat] = None
    """Its time constant."""
    low_pass: ByChannel[PositiveFloat] = None
    """The cutoff."""
    high_pass: ByChannel[PositiveFloat] = None
    """Likewise."""
    hum: ByChannel[PositiveFloat] = None
    """Its frequency, to 1%."""
    quantisation: ByChannel[PositiveFloat] = None
    clipping: ByChannel[Limits] = None
    """One limit for both sides, or [low, high]."""
    force_clipping: ByChannel[Limits] = None


def _check_instruments(given: Any) -> Any:
    """A command line spells a mapping as delay=2e-3,high_pass=0.5, or as JSON."""
    if not isinstance(given, str) or given in ("auto", "ideal"):
        return KnownInstruments.parse(given, "instruments") if isinstance(given, dict) else given
    if not re.search("[=:]", given):
        raise ValueError(unknown("choice", given, ["auto", "ideal", "KIND=VALUE,..."]))
    try:
        text = re.sub("[=:]", ": ", given.strip())
        spelled = yaml.safe_load(text if text.startswith("{") else f"{{{text}}}")
    except yaml.YAMLError:
        raise ValueError(f"write {given!r} as, for example, delay=2e-3,high_pass=0.5.") from None
    return _check_instruments(spelled)


InstrumentChoice = Annotated[
    Literal["auto", "ideal"] | KnownInstruments, BeforeValidator(_check_instruments)
]
