"""Score a model on a new record, allowing for that record's own instruments."""

import logging
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ccpipe.arrays import columns_of, squeezed
from ccpipe.assessment.validation import (
    INIT_SAMPLES,
    Validation,
    as_sensed,
    by_sensor,
    free_run,
    sensed,
)
from ccpipe.errors import InputError
from ccpipe.estimation.misfit import structured
from ccpipe.model.conditioned import at_conditions, in_order, objection_to
from ccpipe.model.curve import Range
from ccpipe.model.model import Model
from ccpipe.model.prior_odds import IMPERFECTION
from ccpipe.preparation.faults import unwrapped
from ccpipe.records.agreement import in_units, sweep_in_units
from ccpipe.records.record import Record
from ccpipe.records.sweep import Sweep
from ccpipe.selection.instrument_settings import InstrumentChoice
from ccpipe.selection.settings import FitSettings
from ccpipe.threads import one_thread

if TYPE_CHECKING:
    from ccpipe.assessment.sweep_validation import SweepValidation

logger = logging.getLogger(__name__)


@overload
def validate(
    model: Model, record: Record, init_samples: int = ..., instruments: Any = ...
) -> Validation: ...
@overload
def validate(
    model: Model, record: Sweep, init_samples: int = ..., instruments: Any = ...
) -> "SweepValidation": ...


@one_thread()
def validate(
    model: Model,
    record: Record | Sweep,
    init_samples: int = INIT_SAMPLES,
    instruments: Any = "auto",
) -> "Validation | SweepValidation":
    """Fit the start, hidden states too, on the first samples; run free; and score on the rest.

    If flaws of the instruments explain most of what the run misses, they are taken out of the
    record first, and are listed. With `instruments="ideal"` it is scored as it stands.

    A sweep is predicted point by point, in the order measured, and needs no start. A model that
    was fitted in a band is scored in that band, where flaws are sought only if some are given.
    """
    choice = FitSettings.parse({"instruments": instruments}, "validate").instruments
    if isinstance(record, Sweep):
        from ccpipe.assessment.sweep_allowance import validate_on_sweep

        return validate_on_sweep(model, sweep_in_units(record, model.units), choice)
    if not isinstance(record, Record):
        raise InputError("validate takes a Record or a Sweep. Read a file with ccpipe.read.")
    record = in_units(record, model.units)
    if model.conditions:
        own = dict(in_order(model, record.conditions))
        if unused := objection_to(model, record.conditions):
            logger.info(unused)
        if record.has_changing_conditions:
            return free_run(model, record, init_samples)
        model = at_conditions(model, own)
    if model.drive == "base" and not record.has_base:
        logger.info(f"{record.name} has no base, so it is taken to be still. Give --base if not.")
    record = _with_whole_angles(as_sensed(model, record))
    if model.band:
        return _in_band(model, record, model.band, init_samples, choice)
    plain = free_run(model, record, init_samples)
    if choice == "ideal" or (choice == "auto" and not _is_worth_a_search(model, record, plain)):
        return plain
    from ccpipe.assessment.allowance import allowed_for

    # A record that is too short or too uneven to differentiate stands as it is.
    with suppress(InputError, np.linalg.LinAlgError):
        ideal, found = allowed_for(model, record, choice)
        result = free_run(model, ideal, init_samples) if found else plain
        if found and (result.rmse < plain.rmse or choice != "auto"):
            kinds = ", ".join(dict.fromkeys(each.kind for each in found))
            logger.info(
                f"{record.name}: allowed for its instruments: {kinds}. As it stands, its NRMSE is "
                f"{plain.nrmse:.3g}. Give --instruments ideal to score it so."
            )
            pairs = zip(sensed(model, record), sensed(model, ideal), strict=True)
            flaws = squeezed(
                np.nan_to_num(np.column_stack([a.signal - b.signal for a, b in pairs]))
            )
            return replace(result, predicted=result.predicted + flaws, instruments=found)
    return plain


def _in_band(
    model: Model, record: Record, band: Range, init_samples: int, choice: InstrumentChoice
) -> Validation:
    from ccpipe.assessment.allowance import allowed_for
    from ccpipe.assessment.band_validation import run_in_band

    logger.info(f"{record.name}: scored from {band.low:g} to {band.high:g}, the model's band.")
    is_given = choice not in ("auto", "ideal")
    ideal, found = allowed_for(model, record, choice) if is_given else (record, [])
    result = run_in_band(model, ideal, band, init_samples, choice != "ideal")
    return replace(result, instruments=[*found, *result.instruments])


def _with_whole_angles(record: Record) -> Record:
    positions = [] if record.x is None else list(columns_of(record.x).T)
    angles = list(map(unwrapped, positions))
    if all(new is old for new, old in zip(angles, positions, strict=True)):
        return record
    logger.info(f"{record.name}: the angle wraps around at a full turn, and was unwrapped.")
    return record.with_channels({"x": squeezed(np.column_stack(angles))})


def _is_worth_a_search(model: Model, record: Record, plain: Validation) -> bool:
    def misfit(channel: Record, own: Validation) -> float:
        known = ~np.isnan(channel.signal)
        return structured((own.predicted - channel.signal)[known] / np.nanstd(channel.signal))

    return plain.nrmse < np.inf and any(
        misfit(*seen) > IMPERFECTION / 2 for seen in by_sensor(model, record, plain)
    )
