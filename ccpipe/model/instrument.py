"""How a record was taken. An instrument belongs to a fit, and never to the model that is saved."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Instrument:
    kind: str
    channel: str
    parameters: Mapping[str, float]
    errors: Mapping[str, float] = field(default_factory=dict)
    """The standard errors of the parameters that were fitted."""
