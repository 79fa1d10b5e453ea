"""One system's records, on their way through the stages."""

from dataclasses import dataclass, field

from ccpipe.paper.systems.excitation import Tones
from ccpipe.paper.systems.system import System
from ccpipe.records.record import Record


@dataclass(frozen=True)
class Case:
    """Measured records have no `system` and no exact `forces`."""

    name: str
    records: list[Record]
    system: System | None = None
    forces: list[Tones] = field(default_factory=list)
