"""What a simulation gives."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from ccpipe.arrays import Array, rms

Status = Literal["ok", "diverged", "step_limit"]


@dataclass(frozen=True, eq=False)
class Run:
    """A simulated trajectory. If the status is not "ok", it is NaN from where it ended."""

    t: Array
    x: Array
    v: Array
    """Absolute, if the base moves. With several sensors, they have a column for each."""
    status: Status
    excursion: float
    """How far it left the training ranges, as a share of their width; 0 if it stayed inside."""
    a: Array
    force: Array
    """The one that was applied, or that an imposed motion needs."""
    z: Array
    """A column for the hidden state of each element with memory."""
    states: Array
    """A column for each state of the equations, then of the memory. They are relative to a base."""

    def rmse(self, x: Array) -> float:
        """The error against a true position; infinite for a run that did not finish."""
        return rms(self.x - x) if self.status == "ok" else np.inf
