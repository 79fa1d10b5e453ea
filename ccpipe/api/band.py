"""Fit one range of frequency of records in time.

Filtering leaves a linear rig's equation as it is, but not a nonlinear one's: the harmonics go, and
so does some of the drive. So a nonlinear law is fitted once more, under the whole drive, to the
measured band plus its own prediction of the rest. Its residual is then that of the band alone.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from ccpipe.arrays import Array, columns_of
from ccpipe.assessment.validation import Validation, run_from, sensed
from ccpipe.assessment.verdict import Fit
from ccpipe.deadline import out_of_time
from ccpipe.estimation.instruments.outside import OutsideModes, residual_term
from ccpipe.model.curve import Range
from ccpipe.model.file import to_json
from ccpipe.preparation.band import Passband, with_quiet_lead
from ccpipe.preparation.prepare import Prepared
from ccpipe.progress import Progress, part_of
from ccpipe.records.record import Record
from ccpipe.records.sensors import sensors_of, with_signals
from ccpipe.selection.settings import FitSettings

AnyFit = TypeVar("AnyFit", bound=Fit)

NOTICEABLE = 0.3
"""What the filter took from the model's own run, over what that run misses."""


def in_band(records: Sequence[Record], band: Range) -> tuple[list[Record], list[Record]]:
    """Each with the band alone; and on the same times, with all that those can hold."""
    narrow, wide = [], []
    for record in records:
        own = Passband.of(record, band)
        record = with_quiet_lead(record, own.taps)
        narrow.append(replace(own.filtered(record, own.step), is_filtered=True))
        wide.append(own.unaliased.filtered(record, own.step))
    return narrow, wide


def fit_in_band(
    fit_prepared: Callable[[Prepared, FitSettings, Progress], AnyFit],
    prepared: Prepared,
    band: Range,
    settings: FitSettings,
    progress: Progress,
) -> AnyFit:
    narrow, wide = in_band(prepared.records, band)
    settings = settings.model_copy(update={"find_release": False})
    fit = fit_prepared(replace(prepared, records=narrow), settings, part_of(progress, 0, 0.8))
    is_law = fit.model.method == "law" and all(each.run.status == "ok" for each in fit.replays)
    if is_law and not (
        all(each.is_linear for each in fit.model.elements) and fit.model.coordinates
    ):
        parts = zip(fit.replays, narrow, wide, strict=True)
        records, shares = zip(*(_completed(fit, band, *each) for each in parts), strict=True)
        if max(shares) > NOTICEABLE * fit.nrmse and not out_of_time():
            again = settings.model_copy(update={"start": to_json(fit.model), "refit": True})
            outside = [each for each in fit.instruments if each.kind == OutsideModes.kind]
            instruments = [*prepared.instruments, *outside]
            whole = replace(prepared, records=list(records), instruments=instruments)
            fit = fit_prepared(whole, again, part_of(progress, 0.8, 1))
    return replace(fit, model=replace(fit.model, band=band))


def _completed(
    fit: Fit, band: Range, replay: Validation, narrow: Record, wide: Record
) -> tuple[Record, float]:
    """The record with the model's own motion outside the band, and that motion's share of it."""
    passband = Passband.of(wide, band)
    start = replay.run.states[0, wide.imposed * next(iter(fit.model.dynamics.orders.values())) :]
    run = columns_of(np.nan_to_num(run_from(fit.model, wide, start).predicted))
    kept = slice(passband.margin, len(wide) - passband.margin)
    beyond = run[kept] - passband(run)
    measured = [each.signal - _of_outside_modes(fit, each) for each in sensed(fit.model, narrow)]
    signals = np.column_stack(measured)[kept] + beyond
    share = float(np.max(np.std(beyond, axis=0) / np.nanstd(signals, axis=0)))
    return with_signals(wide[kept], list(signals.T)), share


def _of_outside_modes(fit: Fit, channel: Record) -> Array | float:
    names = channel.measured, sensors_of(channel)[0].name
    own = (e for e in fit.instruments if e.kind == OutsideModes.kind and e.channel in names)
    terms = (pair for each in own for pair in each.parameters.items() if channel.force is not None)
    return sum(value * residual_term(channel, term) for term, value in terms)
