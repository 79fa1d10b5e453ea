"""Hysteresis from an input to an output with no inertia, as of a piezo far below its resonance.

Its state follows Dahl's law in the input, or Bouc and Wen's if that pays.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ccpipe.model.prior_odds import COMMON
from ccpipe.records.record import Record
from ccpipe.records.spectrum import dominant_period
from ccpipe.selection.machines.form import Form
from ccpipe.selection.machines.response import LagFit

QUICKEST = 1 / 300
"""Of the input's period. The input's rate comes from a lag, and a shorter one only slows a run."""


def forms(lags: LagFit, records: Sequence[Record], is_required: bool) -> Iterator[Form]:
    record = max(records, key=len)
    drive = record.channels["force"]
    period = dominant_period(drive) * np.ptp(record.t) / len(record)
    if 2 * np.pi * sum(lags.time_constants) > period and not is_required:
        return  # A loop turns the phase by less than a lag does at its corner.
    quickest = QUICKEST * period
    yield Form(
        "hysteresis",
        [
            "u' = rate",
            "z' = rate - (abs(rate)*z + skew*rate*abs(z))/width",
            f"rate = (force - u)/({quickest:.2g} + tau)",
            f"{np.ptp(drive) / 100:.2g} < width < {2 * np.ptp(drive):.2g}",
        ],
        {
            "width": float(np.ptp(drive)) / 4,
            "gain": 1.2 * lags.gain,
            "loss": 0.4 * lags.gain,
            "offset": lags.offset,
        },
        COMMON,
        {
            "bouc_wen": ("memory", ("loss", "width", "skew")),
            "gain": ("spring", ("gain", "offset", "square", "cubic")),
            "lag": ("damper", ("tau",)),
        },
        dict.fromkeys(("skew", "square", "cubic", "tau"), COMMON),
        positive=("tau",),
        outputs=["gain*u + square*u^2 + cubic*u^3 - loss*z + offset"],
    )
