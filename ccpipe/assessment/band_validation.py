"""Score a model in one band. It runs under the whole drive, and its miss is filtered."""

from dataclasses import replace

import numpy as np

from ccpipe.arrays import columns_of, rms, squeezed
from ccpipe.assessment.allowance import EXPLAINED
from ccpipe.assessment.start import fitted_start
from ccpipe.assessment.validation import Validation, run_from, sensed
from ccpipe.estimation.instruments.outside import TERMS, OutsideModes, residual_term
from ccpipe.least_squares import least_squares
from ccpipe.model.curve import Range
from ccpipe.model.instrument import Instrument
from ccpipe.model.model import Model
from ccpipe.preparation.band import Passband
from ccpipe.records.record import Record
from ccpipe.records.sensors import sensors_of


def run_in_band(
    model: Model, record: Record, band: Range, init_samples: int, outside_modes: bool
) -> Validation:
    """The start is fitted to the samples before the first that is scored.

    Those span several swings, over which what lies outside the band averages out.
    """
    passband = Passband.of(record, band)
    run = run_from(model, record, fitted_start(model, record, passband.margin + init_samples))
    predicted, instruments, errors, shares = columns_of(run.predicted).copy(), [], [], []
    for channel, own in zip(sensed(model, record), predicted.T, strict=True):
        narrow = passband.filtered(channel)[init_samples:]
        known = np.isfinite(narrow.signal)
        miss = passband(np.nan_to_num(own))[init_samples:] - narrow.signal
        miss -= np.nanmean(miss)
        if outside_modes and channel.force is not None and not (channel.is_free or channel.imposed):
            terms = np.column_stack([residual_term(narrow, term) for term in TERMS])
            weights = -least_squares(terms[known], miss[known])
            if rms((miss + terms @ weights)[known]) < EXPLAINED * rms(miss[known]):
                miss += terms @ weights
                own[passband.margin + init_samples : own.size - passband.margin] += terms @ weights
                name = sensors_of(channel)[0].name if len(predicted.T) > 1 else channel.measured
                values = dict(zip(TERMS, weights.tolist(), strict=True))
                instruments.append(Instrument(OutsideModes.kind, name, values))
        errors.append(rms(miss[known]) if run.run.status == "ok" else np.inf)
        shares.append(errors[-1] / np.nanstd(narrow.signal))
    return replace(
        run,
        predicted=squeezed(predicted),
        rmse=rms(np.array(errors)),
        nrmse=float(max(shares)),
        instruments=instruments,
    )
