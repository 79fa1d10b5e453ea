"""Score a model on a new record, allowing for that record's own instruments."""

import logging
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ccpipe.assessment import coupled
from ccpipe.assessment.validation import INIT_SAMPLES, Validation, as_driven, changing_run, free_run
from ccpipe.errors import InputError
from ccpipe.estimation.misfit import BLEMISH, structured
from ccpipe.model.conditioned import ConditionedModel
from ccpipe.model.coupled import CoupledModel
from ccpipe.model.model import Model
from ccpipe.preparation.faults import unwrapped
from ccpipe.records.agreement import in_units
from ccpipe.records.record import Record
from ccpipe.selection.settings import FitSettings, KnownInstruments
from ccpipe.threads import one_thread

logger = logging.getLogger(__name__)


@one_thread()
def validate(
    model: Model, record: Record, init_samples: int = INIT_SAMPLES, instruments: Any = "auto"
) -> Validation:
    """Fit the start, hidden states too, on the first samples; run free; and score on the rest.

    If flaws of the instruments explain most of what the run misses, they are taken out of the
    record first, and are listed. With `instruments="ideal"` it is scored as it stands.
    """
    choice = FitSettings.parse({"instruments": instruments}, "validate").instruments
    record = in_units(record, model.units)
    if isinstance(model, CoupledModel):
        if isinstance(choice, KnownInstruments):
            raise InputError(f"validate: no instruments can be given for {model.description}.")
        return coupled.free_run(model, record, init_samples)
    if isinstance(model, ConditionedModel):
        own = dict(model.in_order(record.conditions))
        if unused := model.objection_to(record.conditions):
            logger.info(unused)
        if record.has_changing_conditions:
            return changing_run(model, record, init_samples)
        model = model.at(own)
    if record.is_multichannel:
        return free_run(model, record, init_samples)
    if model.drive == "base" and not record.has_base:
        logger.info(f"{record.name} has no base, so it is taken to be still. Give --base if not.")
    if record.x is not None and (angle := unwrapped(record.x)) is not record.x:
        logger.info(f"{record.name}: the angle wraps around at a full turn, and was unwrapped.")
        record = record.with_channels({"x": angle})
    plain = free_run(model, record := as_driven(model, record), init_samples)
    if choice == "ideal" or (choice == "auto" and not _is_worth_a_search(record, plain)):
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
            flaws = np.nan_to_num(record.signal - ideal.signal)
            return replace(result, predicted=result.predicted + flaws, instruments=found)
    return plain


def _is_worth_a_search(record: Record, plain: Validation) -> bool:
    miss = (plain.predicted - record.signal)[~np.isnan(record.signal)] / np.nanstd(record.signal)
    return plain.run.status == "ok" and structured(miss) > BLEMISH
