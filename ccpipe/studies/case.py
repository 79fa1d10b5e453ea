"""One system's records, on their way through the stages."""

from dataclasses import dataclass, field

from ccpipe.records.record import Record
from ccpipe.systems.excitation import Tones
from ccpipe.systems.system import System


@dataclass(frozen=True)
class Case:
    """Measured records have no `system` and no exact `forces`."""

    name: str
    records: list[Record]
    system: System | None = None
    forces: list[Tones] = field(default_factory=list)
