"""What a fit learns beside its model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ccpipe.estimation.instruments.phasor import Readout
from ccpipe.model.convergence import SOLVED, Convergence
from ccpipe.model.curve import Range
from ccpipe.model.instrument import Instrument
from ccpipe.model.model import Model
from ccpipe.model.wishes import Wish
from ccpipe.records.record import Record
from ccpipe.records.sweep import Sweep
from ccpipe.selection.options import Candidate


class Rival(NamedTuple):
    """Another account of the records, which is nearly as good as the chosen one."""

    without: tuple[str, ...]
    instead: tuple[str, ...]
    behind: float
    """How much higher its score is, in units of χ²."""


@dataclass(frozen=True)
class Findings:
    score: float | None = None
    candidates: list[Candidate] = field(default_factory=list)
    held_out: list[list[Range]] = field(default_factory=list)
    """For each record."""
    instruments: list[Instrument] = field(default_factory=list)
    rivals: list[Rival] = field(default_factory=list)
    formula: Model | None = None
    """The best law, if a spline was chosen over it."""
    corrected: Sequence[Record] = ()
    """The records as ideal instruments would have taken them, if they were not."""
    convergence: Convergence = SOLVED
    linear_nrmse: float | None = None
    starts: Sequence[Sequence[float]] = ()
    """The first state of each record, if the fit ran through each from its start."""
    biases: Sequence[Sequence[float]] = ()
    """And what each sensor read too much in it."""
    normalised: Sequence[str] = ()
    """The numbers that were taken to be 1, since no force gives their equations a scale."""
    confounded: Sequence[str] = ()
    """The unknowns that the records do not tell apart."""
    wishes: list[Wish] = field(default_factory=list)
    out_of_time: bool = False
    untried: Sequence[str] = ()
    """The options that would widen the search."""
    is_ambient: bool = False
    """Whether it was fitted as a response to a random force."""
    disturbed: Sequence[Sequence[float]] = ()
    """For each record, the time at which each stretch begins that was blanked as disturbed."""
    readout: Callable[[Sweep], Readout] | None = None
    """The instruments that were found for sweeps, at the points of any of them."""
