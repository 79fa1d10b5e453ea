"""A tank, or one above another. Each drains as the root of its level, and may overflow."""

from collections.abc import Iterator, Sequence

import numpy as np

from ccpipe.model.machine import Laws
from ccpipe.model.prior_odds import COMMON, USUAL
from ccpipe.records.record import Record
from ccpipe.selection.machines.form import Form
from ccpipe.selection.machines.response import LagFit

LAWS: Laws = {
    "torricelli": ("damper", ("drain", "floor")),
    "inflow": ("spring", ("fill", "idle")),
    "leak": ("damper", ("leak",)),
    "overflow": ("spring", ("brim", "upper_brim", "spill")),
    "upper_torricelli": ("damper", ("upper_drain",)),
}
NEARLY_FULL = 0.9
"""A first guess of where the upper tank overflows, as a share of the level that it would reach."""


def forms(lags: LagFit, records: Sequence[Record]) -> Iterator[Form]:
    """The upper level is not measured, so it is in units of the inflow times the time."""
    inflow = np.concatenate([each.channels["force"] for each in records])
    level = np.concatenate([each.signal for each in records])
    (slow, fast), flow, height = lags.time_constants, np.nanmean(inflow), np.nanmean(level)
    if not (slow and lags.gain > 0 and flow > 0 and height > 0 and np.nanmin(inflow) > -flow / 2):
        return
    # About a level h, an outflow a·√h has the time constant 2·√h / a.
    drain = 2 * np.sqrt(height) / slow
    guesses = {"drain": drain, "fill": drain * np.sqrt(height) / flow}
    optional = {"floor": COMMON, "idle": COMMON, "leak": USUAL}
    outflow = "outflow = drain*sqrt(x - floor) + leak*x"

    def form(*lines: str, **more: float) -> Form:
        bounds = [f"{name} > 0" for name in (*guesses, *more)]
        return Form(
            "tanks",
            [*lines, outflow, *bounds],
            guesses | more,
            USUAL + COMMON * ("brim" in more),
            LAWS,
            optional,
        )

    if not (fast := fast or lags.dead_time):
        yield form("x' = fill*(force + idle) - outflow")
        return
    upper_drain, between = np.sqrt(2 * flow / fast), "between = upper_drain*sqrt(upper)"
    lines = "x' = fill*between - outflow", "upper' = force + idle - between", between
    yield form(*lines, upper_drain=upper_drain)
    if not np.isnan(level).any():
        return
    # A flat top at the brim is blanked as a clipped reading, so blanks may be an overflow.
    yield form(
        "x' = rising if x < brim else min(rising, 0)",
        "upper' = filling if upper < upper_brim else min(filling, 0)",
        "rising = fill*(between + spill*(0 if upper < upper_brim else max(filling, 0))) - outflow",
        "filling = force + idle - between",
        between,
        upper_drain=upper_drain,
        brim=float(np.nanmax(level)),
        upper_brim=NEARLY_FULL * (np.nanquantile(inflow, 0.97) / upper_drain) ** 2,
        spill=0.5,
    )
