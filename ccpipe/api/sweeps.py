"""The whole way from sweeps, and any records in time beside them, to an assessed model."""

from collections.abc import Sequence
from dataclasses import replace

from ccpipe.api.band import in_band
from ccpipe.api.fit import Fit
from ccpipe.api.model import Model
from ccpipe.assessment.sweep_verdict import assess_sweeps
from ccpipe.assessment.verdict import assess
from ccpipe.deadline import out_of_time
from ccpipe.model.curve import Range
from ccpipe.preparation.derivatives import estimate_derivatives
from ccpipe.preparation.sensors import prepare_any
from ccpipe.progress import Progress
from ccpipe.records.agreement import sweep_in_units
from ccpipe.records.record import Record
from ccpipe.records.sweep import Sweep
from ccpipe.selection.settings import FitSettings
from ccpipe.selection.sweeps.choice import fit_sweep, usable
from ccpipe.selection.sweeps.together import fit_together
from ccpipe.threads import one_thread


@one_thread()
def fit_sweeps(
    sweeps: Sequence[Sweep], records: Sequence[Record], settings: FitSettings, progress: Progress
) -> Fit:
    earlier = settings.earlier
    units = records[0].units if records else earlier.units if earlier else {}
    units = {**sweep_in_units(sweeps[0], units).units, **units}
    sweeps = [sweep_in_units(each, units) for each in sweeps]
    if band := settings.band and Range(*settings.band):
        sweeps = [own for each in sweeps if len(own := each[each.is_within(*band)])] or [
            sweeps[0][:0]
        ]
    whole, of_records = usable(sweeps, settings), None
    if records:
        prepared = prepare_any(records, settings.find_release, False)
        if band:
            prepared = replace(prepared, records=in_band(prepared.records, band)[0])
        derived = [estimate_derivatives(each, settings.derivatives) for each in prepared.records]
        model, findings = fit_together(whole, prepared.records, derived, settings, progress)
    else:
        model, findings = fit_sweep(whole, settings, progress)
    findings = replace(findings, out_of_time=out_of_time(), untried=settings.untried)
    model = Model.of(replace(model, units=units, band=band))
    progress("Predicting the sweep", 1.0)
    if records:
        of_records = assess(model, prepared, derived, findings, mass_given=True)
    return Fit(**vars(assess_sweeps(model, sweeps, findings, of_records)))
