"""What a fit learns beside its model."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ccpipe.model.curve import Range
from ccpipe.model.instrument import Instrument
from ccpipe.model.model import Model
from ccpipe.records.record import Record
from ccpipe.selection.options import Candidate


class Rival(NamedTuple):
    """Another account of the records, which is nearly as short as the chosen one."""

    without: tuple[str, ...]
    instead: tuple[str, ...]
    behind: float
    """How much longer its description is, in units of χ²."""


@dataclass(frozen=True)
class Findings:
    candidates: list[Candidate] = field(default_factory=list)
    held_out: list[list[Range]] = field(default_factory=list)
    """For each record."""
    instruments: list[Instrument] = field(default_factory=list)
    rivals: list[Rival] = field(default_factory=list)
    formula: Model | None = None
    """The best law, if a spline was chosen over it."""
    corrected: Sequence[Record] = ()
    """The records as ideal instruments would have taken them, if they were not."""
    unmodelled: float = 0.0
    """The share of a driven record that is further modes, which no run of the model has."""
    linear_nrmse: float | None = None
    starts: Sequence[Sequence[float]] = ()
    """Of a coupled model, the first state of each record."""
    biases: Sequence[Sequence[float]] = ()
    """And what each sensor read too much in it."""
    short_nrmse: float | None = None
    short_misfit: float = 0.0
    """Those of short runs, if long ones could not be kept on the records."""
    confounded: Sequence[str] = ()
    """The unknowns that the records do not tell apart."""
